#!/bin/bash
# Usage: csv-mutations.sh [ROWS [FILES [SEED]]]
# Seeded mutations of CSV in six forms: ten million damaged rows within long files, and as many small files damaged anywhere.
# It takes about two hours.
# Fails on a crash, a hang, a heap over 1 GB, or a sound row that is lost or changed.
set -euo pipefail
cd "$(dirname "$0")/../.."
rows=${1:-10000000} files=${2:-10000000}

dotnet build -c Release -v q tests/PmuEdge.Recordings.Tests
PMUEDGE_TEST_CSV_ROWS=$rows PMUEDGE_TEST_CSV_FILES=$files PMUEDGE_TEST_SEED=${3:-1} DOTNET_GCHeapHardLimit=0x40000000 \
  timeout $((300 + rows / 2000 + files / 30)) \
  dotnet run -c Release --no-build --project tests/PmuEdge.Recordings.Tests -- -class '*.Csv.MutationTests' -showLiveOutput -noColor

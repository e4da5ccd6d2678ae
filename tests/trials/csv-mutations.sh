#!/bin/bash
# Usage: csv-mutations.sh [ROWS [FILES [SEED]]]
# Seeded mutations of CSV in six forms: ten million damaged rows within long files, and small files damaged anywhere.
# Fails on a crash, a hang, a heap over 1 GB, or a sound row that is lost or changed.
set -euo pipefail
cd "$(dirname "$0")/../.."
rows=${1:-10000000} files=${2:-200000}

dotnet build -v q tests/PmuEdge.Recordings.Tests
PMUEDGE_TEST_CSV_ROWS=$rows PMUEDGE_TEST_CSV_FILES=$files PMUEDGE_TEST_SEED=${3:-1} DOTNET_GCHeapHardLimit=0x40000000 \
  timeout $((300 + rows / 2000 + files / 30)) \
  dotnet run --no-build --project tests/PmuEdge.Recordings.Tests -- -class '*.Csv.MutationTests' -showLiveOutput -noColor

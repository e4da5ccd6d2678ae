#!/bin/bash
# Usage: comtrade-mutations.sh [FILES [SEED]]
# Seeded mutations of small COMTRADE records, of every revision and type, damaged anywhere.
# Fails on a crash, a hang or a heap over 1 GB.
set -euo pipefail
cd "$(dirname "$0")/../.."
files=${1:-1000000}

dotnet build -c Release -v q tests/PmuEdge.Recordings.Tests
PMUEDGE_TEST_COMTRADE_FILES=$files PMUEDGE_TEST_SEED=${2:-1} DOTNET_GCHeapHardLimit=0x40000000 timeout $((300 + files / 30)) \
  dotnet run -c Release --no-build --project tests/PmuEdge.Recordings.Tests -- -class '*.Comtrade.MutationTests' -showLiveOutput -noColor

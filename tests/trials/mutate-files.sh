#!/bin/bash
# Usage: mutate-files.sh [ROUNDS [SEED [outbox|settings|tree]]]
# Reads ten million damaged copies each of an outbox file, a settings file and a tree. It fails on a crash or a wrong event, on a heap
# over 256 MB, and on a hang: a run that takes over 2 ms a round.
set -euo pipefail
cd "$(dirname "$0")/../.."

rounds=${1:-10000000}
dotnet build tests/PmuEdge.Gateway.Tests -c Release -v q
TMPDIR=/dev/shm DOTNET_GCHeapHardLimit=0x10000000 PMUEDGE_TEST_FILE_MUTATIONS=$rounds PMUEDGE_TEST_SEED=${2:-1} \
  timeout $((rounds / 500 + 120)) dotnet tests/PmuEdge.Gateway.Tests/bin/Release/net10.0/PmuEdge.Gateway.Tests.dll \
  -class '*.FileMutationTests' -method "*damaged_${3:-}*" -showLiveOutput -noColor | sed -u 's/.*\[OUTPUT\] //'

#!/bin/bash
# Usage: wire-mutations.sh [COUNT [SEED]]
# Seeded mutations, ten million each of: live frames, live frames with repaired CRCs, and raw, pcap and pcapng files.
# Fails on a crash, a hang, or memory that grows. The tests run the first ten thousand of each.
set -euo pipefail
cd "$(dirname "$0")/../.."
count=${1:-10000000}

dotnet build -v q --nologo tests/PmuEdge.Gateway.Tests
PMUEDGE_TEST_MUTATIONS=$count PMUEDGE_TEST_SEED=${2:-1} DOTNET_GCHeapHardLimit=0x40000000 timeout $((120 + count / 1000)) \
  dotnet run --no-build --project tests/PmuEdge.Gateway.Tests -- -class '*.MutationTests' -showLiveOutput -noColor |
  sed -u 's/.*\[OUTPUT\] //'

#!/bin/bash
# Usage: never-blind.sh [COUNT [SEED]]
# Ten thousand seeded streams, each mangled in up to five ways, with sags laid in. Fails on a sag that is neither reported nor in an
# unwatched span, on a sound line that is declared unwatched, and on a false event. The tests run the first 150.
set -euo pipefail
cd "$(dirname "$0")/../.."

PMUEDGE_TEST_STREAMS=${1:-10000} PMUEDGE_TEST_SEED=${2:-0} dotnet test tests/PmuEdge.Recordings.Tests --filter NeverBlindTests

#!/bin/bash
# Usage: never-blind.sh [COUNT [SEED]]
# Sends ten thousand seeded streams to the published gateway, each mangled in up to five ways, with sags laid in. Fails on a sag that is
# neither reported nor in an unwatched span, on a sound line that is declared unwatched, and on a false event. Needs Mosquitto.
set -euo pipefail
cd "$(dirname "$0")/../.."

export PMUEDGE_TEST_STRICT=1 PMUEDGE_TEST_ARTIFACTS=${PMUEDGE_TEST_ARTIFACTS:-artifacts}
PMUEDGE_TEST_STREAMS=${1:-10000} PMUEDGE_TEST_SEED=${2:-0} dotnet test tests/PmuEdge.Gateway.Tests --filter NeverBlindTests

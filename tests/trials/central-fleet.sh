#!/bin/bash
# 1,000 connections send 100,000 events through Mosquitto while pmuedge-central is killed midway.
# Fails unless each is stored once and every query of the list then answers within 200 ms.
# Needs mosquitto, 1 GB of disk and 1 GB of memory. Set PMUEDGE_TEST_ARTIFACTS=artifacts to try the published program.
set -euo pipefail
cd "$(dirname "$0")/../.."

# The broker and the test each hold a socket for every gateway.
ulimit -n 4096

PMUEDGE_TEST_STRICT=1 PMUEDGE_TEST_GATEWAYS=${1:-1000} \
  dotnet run --project tests/PmuEdge.Central.Tests -- -class '*.FleetLoadTests' -showLiveOutput -noColor |
  awk '
    { sub(/.*\[OUTPUT\] /, ""); print; fflush() }
    /^GET \/api\/events/ { timed++; if ($4 > 200) slow++ }
    END { if (!timed || slow) { print "FAILED: " timed + 0 " queries of the list were timed, and " slow + 0 " took over 200 ms"; exit 1 } }'

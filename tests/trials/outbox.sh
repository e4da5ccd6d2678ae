#!/bin/bash
# Usage: outbox.sh [KILLS [BACKLOG [SEED]]]
# Kills the published gateway at random amid broker restarts and a swallowing link, and fails unless every stored event arrives in order.
# Then holds a backlog through an outage, and fails unless it is delivered within a minute and peak memory grows by under 1 MB.
# Needs mosquitto, and the gateway that publish.ps1 leaves in artifacts/.
set -euo pipefail
cd "$(dirname "$0")/../.."

export PMUEDGE_TEST_KILLS=${1:-200} PMUEDGE_TEST_BACKLOG=${2:-10000} PMUEDGE_TEST_SEED=${3:-1}
export PMUEDGE_TEST_STRICT=1 PMUEDGE_TEST_ARTIFACTS=${PMUEDGE_TEST_ARTIFACTS:-artifacts}
dotnet run --project tests/PmuEdge.Gateway.Tests -c Release -- -class '*.DurabilityTests' -showLiveOutput -noColor |
  awk '
    { sub(/.*\[OUTPUT\] /, ""); print; fflush() }
    /^delivery_s / { seconds = $2 }
    /^peak_kib / { growth = $(NF - 2) - $2 }
    END {
      if (seconds == "" || seconds > 60 || growth > 1000) {
        print "FAILED: delivery took " seconds " s, and memory grew " growth " KiB"
        exit 1
      }
    }'

#!/bin/bash
# Usage: performance.sh [FOLDER [REFERENCE.py]]
# Every whole-process figure of docs/performance.md, on this machine. It needs no SDK, so it runs on a gateway too.
# FOLDER holds pmuedge and lab/pmuedge-lab, as publish.ps1 leaves them. Exits with 1 if a target is missed.
set -u
trials=$(dirname "$0")
programs=${1:-$trials/../../artifacts/linux-$([ "$(uname -m)" = aarch64 ] && echo arm64 || echo x64)}
if [ ! -x "$programs/pmuedge" ] || [ ! -x "$programs/lab/pmuedge-lab" ]; then
  echo "$programs must hold pmuedge and lab/pmuedge-lab. Make them with: dotnet pwsh publish.ps1" >&2
  exit 2
fi

status=0
"$trials/replay-speed.sh" "$programs" "${2:-}" || status=1
"$trials/csv-speed.sh" "$programs" || status=1
"$trials/footprint" "$programs/pmuedge" --lab "$programs/lab/pmuedge-lab" || status=1
exit $status

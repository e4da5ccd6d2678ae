#!/bin/bash
# Usage: csv-speed.sh [FOLDER]
# Times the published `pmuedge replay` on generated CSV of 100 MB and of 1 GB, with an event every 15 minutes.
# Fails under 200 MB/s, or if the larger file takes a tenth more memory. FOLDER holds pmuedge and lab/pmuedge-lab,
# as publish.ps1 leaves them. Needs GNU time and 1 GB of disk.
set -euo pipefail
programs=${1:-$(dirname "$0")/../../artifacts/linux-$([ "$(uname -m)" = aarch64 ] && echo arm64 || echo x64)}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for hours in 12 120; do
  "$programs/lab/pmuedge-lab" simulate --out "$scratch/line.csv" --duration "${hours}h" --spacing 15m --labels spike,sag,drop,step_up,step_down,oscillation,load 2> /dev/null
  rm -f "$scratch/times"
  for _ in 1 2 3 4 5; do
    /usr/bin/time -a -o "$scratch/times" -f '%e %U %S %M' "$programs/pmuedge" replay "$scratch/line.csv" > "$scratch/events" 2> /dev/null
  done
  echo "$(stat -c %s "$scratch/line.csv") $(wc -l < "$scratch/events") $(sort -n "$scratch/times" | sed -n 3p)"
done | awk '
  {
    speed = $1 / 1e6 / $3; peak[NR] = $6
    printf "%.0f MB, %d events, median of 5: %.0f MB/s by the clock, %.0f MB/s by CPU time, %.1f MB resident at the peak\n",
      $1 / 1e6, $2, speed, $1 / 1e6 / ($4 + $5), $6 * 1024 / 1e6
  }
  END { if (NR != 2 || speed < 200 || peak[2] > 1.1 * peak[1]) { print "FAILED: the targets are 200 MB/s and flat memory"; exit 1 } }'

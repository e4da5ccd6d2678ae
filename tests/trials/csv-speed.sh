#!/bin/bash
# Usage: csv-speed.sh [FOLDER]
# Times the published `pmuedge replay` on generated CSV of 100 MB and of 1 GB, with an event every 15 minutes; the first on one core too.
# Fails under 200 MB/s with every core, or if the larger file takes a tenth more memory. FOLDER holds pmuedge and lab/pmuedge-lab,
# as publish.ps1 leaves them. Needs GNU time and 1 GB of disk.
set -euo pipefail
programs=${1:-$(dirname "$0")/../../artifacts/linux-$([ "$(uname -m)" = aarch64 ] && echo arm64 || echo x64)}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

simulate() {
  "$programs/lab/pmuedge-lab" simulate --out "$scratch/line.csv" --duration "$1" --spacing 15m \
    --labels spike,sag,drop,step_up,step_down,oscillation,load 2> /dev/null
}

# measure [WRAPPER...] prints cores, bytes, events, the peak memory, and the least, median and most of nine times.
measure() {
  rm -f "$scratch/times"
  for _ in $(seq 9); do
    /usr/bin/time -a -o "$scratch/times" -f '%e %M' "$@" "$programs/pmuedge" replay "$scratch/line.csv" > "$scratch/events" 2> /dev/null
  done
  echo "$("$@" nproc) $(stat -c %s "$scratch/line.csv") $(wc -l < "$scratch/events")" \
    "$(sort -n "$scratch/times" | awk '{ time[NR] = $1; if ($2 > peak) peak = $2 } END { print peak, time[1], time[5], time[9] }')"
}

{
  simulate 12h
  measure taskset -c 0
  measure
  simulate 120h
  measure
} | awk '
  {
    mb = $2 / 1e6; speed[NR] = mb / $6; peak[NR] = $4
    printf "%.0f MB, %d events, %d core(s): %.0f MB/s at the median of 9 (%.0f to %.0f), %.1f MB resident at the peak\n",
      mb, $3, $1, speed[NR], mb / $7, mb / $5, $4 * 1024 / 1e6
  }
  END {
    if (NR != 3 || speed[2] < 200 || speed[3] < 200 || peak[3] > 1.1 * peak[2]) {
      print "FAILED: the targets are 200 MB/s and flat memory"
      exit 1
    }
  }'

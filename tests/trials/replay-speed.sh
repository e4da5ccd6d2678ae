#!/bin/bash
# Usage: replay-speed.sh [FOLDER [REFERENCE.py]]
# Times the published `pmuedge replay` on a day of raw two-phasor frames at 30 frames/s, on one core: a quiet day, and one with 100 events.
# FOLDER holds pmuedge and lab/pmuedge-lab, as publish.ps1 leaves them. REFERENCE.py is a plain full refit that takes a CSV file and prints
# a row for each step; given one, this times it too, and fails unless the quiet day's steps are 120 times as quick.
set -euo pipefail
programs=${1:-$(dirname "$0")/../../artifacts/linux-$([ "$(uname -m)" = aarch64 ] && echo arm64 || echo x64)}
reference=${2:-}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export LC_ALL=C

simulate() { "$programs/lab/pmuedge-lab" simulate "$@" 2> /dev/null; }

# median RUNS COMMAND... prints the median time in seconds, and leaves the output in $scratch/out.
median() {
  local runs=$1 began
  shift
  for _ in $(seq "$runs"); do
    began=$EPOCHREALTIME
    taskset -c 0 "$@" > "$scratch/out" 2> /dev/null
    awk "BEGIN { print $EPOCHREALTIME - $began }"
  done | sort -g | sed -n "$(((runs + 1) / 2))p"
}

reference_us=0
if [ -n "$reference" ]; then
  # The difference of two lengths leaves out Python's start, and the first ten minutes, in which the window is short.
  simulate --out "$scratch/short.csv" --duration 10m --labels none
  simulate --out "$scratch/long.csv" --duration 70m --labels none
  short=$(median 3 /usr/bin/python3 "$reference" "$scratch/short.csv")
  long=$(median 3 /usr/bin/python3 "$reference" "$scratch/long.csv")
  reference_us=$(awk "BEGIN { print ($long - $short) * 1e6 / ($(wc -l < "$scratch/out") - 1081) }")
  printf 'The reference: %.0f µs a step\n' "$reference_us"
fi

status=0
for labels in none spike,sag,drop,step_up,step_down,oscillation,frequency,load; do
  simulate --out "$scratch/day.raw" --duration 1d --spacing 864s --labels $labels
  seconds=$(median 7 "$programs/pmuedge" replay "$scratch/day.raw")
  awk -v s="$seconds" -v events="$(wc -l < "$scratch/out")" -v reference="$reference_us" -v labels=$labels 'BEGIN {
    step = s * 1e6 / 172800
    printf "A day with %d events, median of 7: %.2f s, %.1f million frames/s, %.2f µs a step", events, s, 2.592 / s, step
    print reference ? sprintf(", %.0f times the reference", reference / step) : ""
    if (reference && labels == "none" && reference / step < 120) { print "FAILED: the target is 120 times"; exit 1 }
  }' || status=1
done
exit $status

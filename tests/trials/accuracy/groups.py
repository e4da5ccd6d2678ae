#!/usr/bin/python3
"""Judges `pmuedge-lab cluster` on events of the simulator and of the second generator, with their labels removed, and times it.

Purity is the share of events that have their group's commonest true label. Needs what other-generator.py needs.
"""

import argparse
import collections
import importlib
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime

import numpy as np

sys.dont_write_bytecode = True
other = importlib.import_module("other-generator")
TELLING = {"label", "why", "summary", "also", "confidence", "tree"}


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, check=True, timeout=1800).stdout.splitlines()


def seconds(event):
    return datetime.fromisoformat(event["time"]).timestamp()


def simulated(args, site):
    run(args.lab, "simulate", "--out", "site.csv", "--site", "random", "--seed", 1000 * args.seed + site, "--duration", "20m",
        "--spacing", "25s", "--size", "8-1000", "--shuffle")
    with open("site.truth.jsonl") as truth:
        return [(seconds(real), real["label"]) for real in map(json.loads, truth)]


def independent(args, site):
    return [(other.START_S + onset, label) for onset, label in other.write_site(np.random.default_rng([args.seed, site]), "site.csv")]


def found(args, write_site):
    """Each event that answers a true one, without its label, and the true label."""
    for site in range(args.sites):
        truth = write_site(args, site)
        for event in map(json.loads, run(args.pmuedge, "replay", "site.csv")):
            onset, label = min(truth, key=lambda real: abs(seconds(event) - real[0]))
            if "follows" not in event and -2 <= seconds(event) - onset <= 5:
                yield {name: value for name, value in event.items() if name not in TELLING}, label


def judge(args, name, pairs):
    with open("events.jsonl", "w") as file:
        file.writelines(json.dumps(event | {"id": str(i)}) + "\n" for i, (event, _) in enumerate(pairs))
    start, before = time.monotonic(), os.times()
    run(args.lab, "cluster", "--events", "events.jsonl", "--out", "groups.jsonl", "--report", "groups.html")
    took, worked = time.monotonic() - start, sum(os.times()[2:4]) - sum(before[2:4])
    groups = collections.defaultdict(collections.Counter)
    with open("groups.jsonl") as file:
        for line, (_, label) in zip(file, pairs, strict=True):
            groups[json.loads(line)["cluster"]][label] += 1
    purity = sum(max(labels.values()) for labels in groups.values()) / len(pairs)
    print(f"{name}: {len(pairs)} events, {len(groups)} groups, {purity:.1%} pure, in {took:.1f} s ({worked:.1f} s of CPU)", flush=True)
    return len(groups) <= 20 and purity >= 0.9 and worked < 60


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pmuedge", type=os.path.abspath)
    parser.add_argument("lab", type=os.path.abspath)
    parser.add_argument("--sites", type=int, default=15)
    parser.add_argument("--seed", type=int, default=9)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        ours = list(found(args, simulated))
        return not all([
            judge(args, "simulator", ours),
            judge(args, "repeated", list(itertools.islice(itertools.cycle(ours), 100_000))),
            judge(args, "second generator", list(found(args, independent))),
        ])


if __name__ == "__main__":
    sys.exit(main())

#!/usr/bin/python3
"""Judges `pmuedge replay` on events from a second generator, which shares no code or noise model with the simulator.

Its ambient is a random mix of autoregressive sources, and its events are textbook curves drawn straight from the labels'
definitions. The tree never learns from them. Needs Debian's python3-numpy, python3-pandas and python3-scipy.
"""

import argparse
import collections
import json
import pathlib
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
from scipy.signal import lfilter

VOLTAGE, CURRENT, ANGLE, FREQUENCY = range(4)
LABELS = ["spike", "sag", "drop", "step_up", "step_down", "oscillation", "frequency", "load"]
START_S, EVENTS_PER_SITE = 1_750_000_000, 16


def log_between(rng, low, high):
    return low * (high / low) ** rng.random()


def ambient(rng, rate, frames):
    """Four variables about zero, each with a step-to-step deviation of 1."""
    sources = []
    for _ in range(6):
        keep = np.exp(-1 / (rate * log_between(rng, 0.1, 40)))
        sources.append(lfilter([1], [1, -keep], rng.standard_t(rng.choice([6, 50]), frames)))
    radius, turn = np.exp(-rng.uniform(0.15, 0.6) / rate), 2 * np.pi * rng.uniform(0.25, 1.2) / rate
    sources.append(lfilter([1], [1, -2 * radius * np.cos(turn), radius**2], rng.standard_normal(frames)))
    coloured = in_step_noise(np.array(sources).T, rate) @ (np.eye(7, 4) + rng.normal(0, 0.4, (7, 4)))
    return in_step_noise(in_step_noise(coloured, rate) + rng.standard_normal((frames, 4)) * log_between(rng, 0.1, 2.5), rate)


def in_step_noise(values, rate):
    width = rate // 2
    means = values[: len(values) // width * width].reshape(-1, width, values.shape[1]).mean(axis=1)
    return values / np.diff(means, axis=0).std(axis=0)


def disturbance(rng, label, t, rate, hz_noise):
    """What an event adds to each variable, in step-to-step deviations, at the times t since its onset."""
    size, sign, added = log_between(rng, 25, 600), rng.choice([-1, 1]), np.zeros((len(t), 4))
    if label in ("spike", "sag"):
        length = log_between(rng, 2 / rate, 0.8)
        curve = (t < length) * 1.0 if rng.random() < 0.6 else np.exp(-t / (length / 2))
        added[:, VOLTAGE] = size * curve * (1 if label == "spike" else -1)
    elif label == "drop":
        hold = rng.uniform(1.3, 2.8)
        curve = np.exp(-np.maximum(0, t - hold) / rng.uniform(0.1, 2))
        added[:, VOLTAGE] = -size * curve
    elif label in ("step_up", "step_down"):
        overshoot = rng.choice([0, rng.uniform(0.2, 1.2)])
        decay = np.exp(-t / rng.uniform(0.15, 0.55))
        ringing = np.cos(2 * np.pi * rng.uniform(0.7, 3) * t)
        curve = 1 + overshoot * decay * ringing
        added[:, VOLTAGE] = size * curve * (1 if label == "step_up" else -1)
    elif label == "oscillation":
        hz = log_between(rng, 0.3, min(5, rate / 4))
        curve = np.exp(-t * rng.uniform(0.15, 0.55)) * np.sin(2 * np.pi * hz * t)
        added[:, rng.choice([VOLTAGE, VOLTAGE, CURRENT, ANGLE])] = size * curve * sign
    elif label == "frequency":
        curve = np.minimum(1, t / rng.uniform(1, 4.5)) * np.exp(-np.maximum(0, t - 10) / 20)
        added[:, FREQUENCY] = sign * max(25, rng.uniform(0.06, 0.3) / hz_noise) * curve
        added[:, VOLTAGE] = rng.uniform(-40, 40) * curve * (rng.random() < 0.5)
    else:
        curve = np.minimum(1, t / rng.uniform(0.01, 0.3))
        added[:, CURRENT] = sign * min(size, 120) * curve
        added[:, ANGLE] = rng.uniform(-0.3, 0.3) * added[:, CURRENT]
        added[:, VOLTAGE] = rng.uniform(-2, 2) * curve
    if label not in ("frequency", "load") and rng.random() < 0.6:
        added[:, CURRENT] += rng.uniform(-0.6, 0.6) * min(size, 120) * curve
        added[:, FREQUENCY] += rng.uniform(-0.5, 0.5) * min(size, 0.08 / hz_noise) * np.exp(-t / 0.12)
    return added


def write_site(rng, path):
    """Writes a recording, and returns its truth as (seconds, label)."""
    rate, spacing = int(rng.choice([10, 20, 30, 30, 50, 60, 120])), rng.choice([15, 30, 60])
    onsets = rng.uniform(70, 300) + spacing * np.arange(EVENTS_PER_SITE) + rng.random(EVENTS_PER_SITE)
    t = np.arange(int((onsets[-1] + 30) * rate)) / rate
    level = np.array([rng.choice([230, 7200, 132_000]), rng.uniform(100, 900), rng.uniform(-0.4, 0.4), 50 if rate == 50 else 60])
    noise = np.array([
        level[0] * log_between(rng, 4e-5, 2e-4),
        level[1] * log_between(rng, 4e-4, 1.5e-3),
        6e-4,
        log_between(rng, 3e-4, 2e-3),
    ])
    values, truth = ambient(rng, rate, len(t)), list(zip(onsets, rng.permutation(LABELS * (EVENTS_PER_SITE // len(LABELS)))))
    for onset, label in truth:
        values[t >= onset] += disturbance(rng, label, t[t >= onset] - onset, rate, noise[FREQUENCY])
    values = level + values * noise
    pd.DataFrame({
        "Timestamp": START_S * 10**6 + np.round(t * 1e6).astype("int64"), "VoltageMag": values[:, VOLTAGE],
        "VoltageAng [deg]": np.degrees(np.arcsin(values[:, ANGLE])), "CurrentMag": values[:, CURRENT], "CurrentAng [deg]": 0,
        "Frequency": values[:, FREQUENCY],
    }).to_csv(path, index=False, float_format="%.9g")
    return truth


def judge(truth, events, counts, site):
    for onset, label in truth:
        counts["true"] += 1
        event = next((event for event in events if -2 <= event[0] - onset <= 5), None)
        if event:
            events.remove(event)
            counts["found"] += 1
            counts["on time"] += abs(event[0] - onset) <= (1.5 if label == "frequency" else 0.5)
            counts["right"] += event[1] == label
        if not event or event[1] != label:
            print(f"site {site} at {onset:.1f} s: {label} was {event[1] if event else 'missed'}")
    for seconds, label in events:
        counts["extra"] += 1
        print(f"site {site} at {seconds:.1f} s: an extra {label}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pmuedge", help="the executable")
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    args, counts = parser.parse_args(), collections.Counter()
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "site.csv")
        for site in range(args.sites):
            truth = write_site(np.random.default_rng([args.seed, site]), path)
            lines = subprocess.run([args.pmuedge, "replay", path], capture_output=True, check=True, timeout=300).stdout.splitlines()
            firsts = [event for event in map(json.loads, lines) if "follows" not in event]
            events = [(pd.Timestamp(event["time"]).timestamp() - START_S, event["label"]) for event in firsts]
            judge(truth, events, counts, site)
    out_of = {"found": "true", "on time": "found", "right": "found", "extra": "true"}
    shares = {name: counts[name] / counts[whole] for name, whole in out_of.items()}
    print(f"{counts['true']} events: " + ", ".join(f"{name} {counts[name]} ({share:.1%})" for name, share in shares.items()))
    return shares["found"] < 0.99 or shares["on time"] < 0.99 or shares["right"] < 0.97 or shares["extra"] >= 0.01


if __name__ == "__main__":
    sys.exit(main())

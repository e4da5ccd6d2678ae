#!/usr/bin/python3
"""Fault types and durations, on faults that owe nothing to the product's own simulator.

A small network is solved phase by phase, with and without each fault. The change is turned into waves, with the current's decaying
offset, and sampled through the P or M class filter of C37.118.1, annex C. Exits with 1 if a target is missed.
"""
import argparse
import collections
import datetime
import json
import subprocess
import sys
import tempfile

import numpy as np

TYPES = "AG BG CG AB BC CA ABG BCG CAG ABC".split()
START = 1_800_000_000
FIRST_S, SPACING_S = 75, 20
WAVE_SAMPLES_PER_CYCLE = 24

# By nominal frequency and frame rate: the M class filter's reference frequency, and its length in seconds.
M_CLASS = {(50, 25): (4.355, 0.4225), (50, 50): (7.75, 0.1775), (50, 100): (14.1, 0.0825),
           (60, 30): (5.02, 0.3188), (60, 60): (8.19, 0.1708), (60, 120): (16.25, 0.0729)}


def impedance(ohms, x_over_r, zero_ratio):
    positive = ohms * np.exp(1j * np.arctan(x_over_r))
    return positive * (np.eye(3) + (zero_ratio - 1) / 3)


def fault_admittance(kind, arc_ohms, ground_ohms):
    """Each faulted phase reaches a common point through its arc, and that point may reach the ground."""
    arcs = np.array([1 / arc_ohms if phase in kind else 0 for phase in "ABC"])
    return np.diag(arcs) - np.outer(arcs, arcs) / (arcs.sum() + (1 / ground_ohms if kind.endswith("G") else 0))


class Site:
    """A source, the PMU's bus, and a line to a load or to a second source. Another feeder leaves the bus behind the PMU."""

    def __init__(self, random, rate, hz):
        self.random, self.rate, self.hz = random, rate, hz
        self.order = random.choice(["abc", "acb"])
        self.filter = random.choice(["P", "M"])
        self.sends = random.choice(["phases", "beside", "voltages"], p=[0.6, 0.25, 0.15])
        self.volts = random.choice([7200, 66_400, 132_800, 230_900])
        self.off_hz = random.uniform(-0.08, 0.08)
        ohms = self.volts / random.uniform(3000, 20_000)
        self.emf = self.volts * np.exp((-1 if self.order == "abc" else 1) * 2j * np.pi / 3 * np.arange(3))
        self.emf *= 1 + random.normal(0, 0.003, 3)
        self.source = impedance(ohms, random.uniform(4, 20), random.uniform(0.6, 3))
        self.line = impedance(ohms * random.uniform(1.5, 8), random.uniform(2, 12), random.uniform(2.5, 3.5))
        self.meshed = random.random() < 0.5
        self.far = (impedance(ohms * random.uniform(1, 5), 10, random.uniform(0.8, 3)) if self.meshed
                    else impedance(ohms * random.uniform(30, 150), random.uniform(0.1, 0.6), random.uniform(1, 50)))
        self.far_emf = self.emf * np.exp(1j * random.choice([-1, 1]) * random.uniform(0.08, 0.3)) * self.meshed
        self.ohms = ohms

    def solve(self, fault, ahead, along):
        """The bus's voltages and the line's currents. The second node is on the line, and the third on the other feeder."""
        near, rest = np.linalg.inv(self.line * along), np.linalg.inv(self.line * (1 - along) + self.far)
        source, none = np.linalg.inv(self.source), np.zeros((3, 3))
        nodes = np.block([[source + 2 * near, -near, -near],
                          [-near, near + rest + fault * ahead, none],
                          [-near, none, near + fault * (not ahead)]])
        volts = np.linalg.solve(nodes, np.concatenate([source @ self.emf, rest @ self.far_emf, np.zeros(3)]))
        return np.concatenate([volts[:3], near @ (volts[:3] - volts[3:6])])

    def weights(self):
        step = 1 / (self.hz * WAVE_SAMPLES_PER_CYCLE)
        if self.filter == "P":
            weights = np.bartlett(2 * WAVE_SAMPLES_PER_CYCLE + 1)
        else:
            cutoff, seconds = M_CLASS[self.hz, self.rate]
            half = round(seconds / step / 2)
            weights = np.sinc(4 * cutoff * step * np.arange(-half, half + 1)) * np.hamming(2 * half + 1)
        return weights / weights.sum(), step

    def add(self, phasors, change, onset, seconds):
        weights, step = self.weights()
        first = int((onset - 0.5) * self.rate)
        frames = np.arange(first, first + int((seconds + 1) * self.rate))
        time = frames[:, None] / self.rate + step * (np.arange(len(weights)) - len(weights) // 2)
        omega, lasts = 2 * np.pi * (self.hz + self.off_hz), (time >= onset) & (time < onset + seconds)
        decay = np.exp(-np.maximum(time - onset, 0) / self.random.uniform(0.01, 0.05))
        for channel, phasor in enumerate(change):
            wave = (phasor * np.exp(1j * omega * time)).real - (channel >= 3) * (phasor * np.exp(1j * omega * onset)).real * decay
            phasors[frames, channel] += 2 * (wave * lasts * np.exp(-2j * np.pi * self.hz * time)) @ weights

    def record(self, count):
        random = self.random
        time = np.arange((FIRST_S + count * SPACING_S) * self.rate) / self.rate
        quiet = self.solve(0, True, 0.5)
        phasors = quiet * np.exp(2j * np.pi * self.off_hz * time)[:, None]
        faults = []
        while len(faults) < count:
            kind, ahead = TYPES[len(faults) % 10], random.random() < 0.6
            arcs = fault_admittance(kind, self.ohms * random.uniform(0.005, 0.3), self.ohms * 10 ** random.uniform(-2, 0.4))
            during = self.solve(arcs, ahead, random.uniform(0.05, 0.95))
            if min(abs(during[:3] / quiet[:3])) < 0.9:
                seconds = random.choice([random.uniform(3, 5) / self.rate, random.uniform(3 / self.rate, 0.6)])
                faults.append((FIRST_S + len(faults) * SPACING_S + random.random(), kind, "ahead" if ahead else "behind", seconds))
                self.add(phasors, during - quiet, faults[-1][0], seconds)
        wander = np.cumsum(random.normal(0, 2e-5 / self.rate ** 0.5, (len(time), 2)), axis=0) * [1, 20]
        noise = random.normal(0, 1, (*phasors.shape, 2)) @ [1, 1j] * np.repeat([1e-4, 1e-3], 3) * random.uniform(0.5, 3)
        return time, phasors * (1 + np.repeat(wander, 3, axis=1)) + noise * abs(quiet), faults

    def write(self, path, time, phasors):
        turn = np.exp((1 if self.order == "abc" else -1) * 2j * np.pi / 3 * np.arange(3)) / 3
        columns = dict(zip(["VA", "VB", "VC", "IA", "IB", "IC"][:3 if self.sends == "voltages" else 6], phasors.T))
        if self.sends == "beside":
            columns = {"V1": phasors[:, :3] @ turn, "I1": phasors[:, 3:] @ turn, **columns}
        hz = self.hz + np.gradient(np.unwrap(np.angle(phasors[:, :3] @ turn))) * self.rate / (2 * np.pi)
        parts = [part for phasor in columns.values() for part in (abs(phasor), np.degrees(np.angle(phasor)))]
        names = ",".join(f"{name} Magnitude,{name} Angle" for name in columns)
        np.savetxt(path, np.column_stack([START + time, *parts, hz]), "%.6f", ",", header=f"Time,{names},Frequency", comments="")


def judge(site, faults, events, counts):
    for onset, kind, side, seconds in faults:
        near = [event for event in events if abs(datetime.datetime.fromisoformat(event["time"][:-1] + "+00:00").timestamp()
                                                 - START - onset) < 0.5]
        event = near[0] if near else {}
        fault, frames_out = event.get("fault", {}), abs(event.get("duration_s", np.inf) - seconds) * site.rate
        outcome = {"faults": True, "typed": bool(fault), "right": fault.get("type") == kind, "timed": frames_out <= 2,
                   "could side": bool(fault) and site.sends != "voltages", "sided": "side" in fault,
                   "side right": fault.get("side") == side}
        counts.update(name for name, holds in outcome.items() if holds)
        counts["worst frames"] = max(counts["worst frames"], frames_out if np.isfinite(frames_out) else 0)
        if not (outcome["right"] and outcome["timed"]) or outcome["sided"] != outcome["side right"]:
            print(f"{kind} {side} for {seconds:.3f} s at {onset:.2f} s, {site.rate} frames/s, {site.filter} class, {site.order}, "
                  f"{site.sends}: {event.get('label')} {fault} {event.get('duration_s')} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gateway", help="the pmuedge executable")
    parser.add_argument("--sites", type=int, default=120, help="each has 20 faults")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    counts = collections.Counter()
    for number in range(options.sites):
        hz, rate = list(M_CLASS)[number % len(M_CLASS)]
        site = Site(np.random.default_rng([options.seed, number]), rate, hz)
        time, phasors, faults = site.record(20)
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            site.write(file.name, time, phasors)
            output = subprocess.run([options.gateway, "replay", file.name], check=True, capture_output=True, timeout=120).stdout
        judge(site, faults, [event for event in map(json.loads, output.splitlines()) if "follows" not in event], counts)
    print(f"{counts['faults']} faults: {counts['typed']} typed, {counts['right']} of them rightly; {counts['timed']} timed within two "
          f"frames, the worst by {counts['worst frames']:.1f}; {counts['sided']} of {counts['could side']} with currents given a side, "
          f"{counts['side right']} of them rightly")
    met = (counts["typed"] >= 0.95 * counts["faults"] and counts["right"] >= 0.99 * counts["typed"]
           and counts["timed"] == counts["faults"] and counts["side right"] >= 0.99 * counts["sided"])
    sys.exit(0 if met else 1)


main()

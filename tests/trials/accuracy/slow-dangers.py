#!/usr/bin/python3
"""Judges `pmuedge replay` on slow dangers from a generator that shares no code or noise model with the simulator.

The ambient is shaped in the frequency domain, or resampled from a real recording. Some trials are fixed cases, and the rest are drawn
widely. What was sent by a given time is learned by replaying the file cut at that time. Needs Debian's python3-numpy, python3-pandas
and python3-scipy.
"""

import argparse
import collections
import dataclasses
import json
import pathlib
import re
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
from scipy.signal import detrend, lfilter

VOLTAGE, CURRENT, ANGLE, FREQUENCY = range(4)
START_S, ONSET_S, AFTER_S, SENDING_S = 1_750_000_000, 600, 300, 5
HEADER = "Timestamp,VoltageMag,CurrentMag,VoltageAng [deg],Frequency,CurrentAng [deg]\n"
MARKS = ["found", "in time", "named", "once", "frequency", "ended", "end in time", "duration", "follow-ups"]


def log_between(rng, low, high):
    return low * (high / low) ** rng.random()


def ramp(t, start, seconds):
    return np.clip((t - start) / max(seconds, 1e-9), 0, 1)


def grace(hz):
    return max(30, 5 / hz) if hz else 30


class ShapedSite:
    """Noise with a power-law spectrum, two broad humps for the grid's modes, and a white floor. It is in shares of V and A, rad and Hz."""

    def __init__(self, rng, least_rate):
        self.rate = int(rng.choice([rate for rate in (10, 25, 30, 30, 50, 60) if rate >= least_rate]))
        nominal_hz = 50 if self.rate % 25 == 0 else 60
        self.level = np.array([rng.choice([7200, 79_700, 231_000]), rng.uniform(100, 900), rng.uniform(-0.4, 0.4), nominal_hz])

    def ambient(self, rng, frames):
        hz = np.fft.rfftfreq(frames, 1 / self.rate)
        humps = [(rng.uniform(0.2, 0.6), rng.uniform(0.1, 0.25)), (rng.uniform(0.6, 1.6), rng.uniform(0.1, 0.25))]
        sources = []
        for _ in range(4):
            knee, slope = log_between(rng, 0.001, 0.02), rng.uniform(0.6, 1.1)
            shape = (1 + (hz / knee) ** 2) ** (-slope / 2)
            for centre, width in humps:
                shape *= 1 + rng.uniform(0, 2) * np.exp(-0.5 * (np.log(np.maximum(hz, 1e-9) / centre) / width) ** 2)
            source = np.fft.irfft(shape * np.fft.rfft(rng.standard_normal(frames)), frames)
            sources.append((source - source.mean()) / source.std())
        mixed = np.array(sources).T @ (np.eye(4) + rng.normal(0, 0.25, (4, 4)))
        mixed += rng.laplace(size=(frames, 4)) * log_between(rng, 0.01, 0.15)
        return mixed * [log_between(rng, low, high) for low, high in ((1e-4, 1e-3), (2e-3, 0.015), (1e-3, 6e-3), (3e-3, 0.015))]


class RecordedSite:
    """Blocks of a recording, from random places and with either sign, under overlapping sine windows that keep the variance."""

    BLOCK_S = 40
    COLUMNS = ("time", "volt.*mag", "curr.*mag", "volt.*ang", "curr.*ang", "freq")

    def __init__(self, path, from_s, to_s):
        table = pd.read_csv(path)
        names = [next((name for name in table if re.search(pattern, name, re.I)), None) for pattern in self.COLUMNS]
        if None in names:
            sys.exit(f"{path} needs columns such as Timestamp (with a date), VoltageMag, VoltageAng, CurrentMag, CurrentAng, Frequency.")
        stamps = pd.to_datetime(table[names[0]])
        seconds = (stamps - stamps[0]).dt.total_seconds()
        self.rate = round(1 / seconds.diff().clip(upper=2 * seconds.diff().median()).mean())
        volts, amperes, volts_deg, amperes_deg, hz = table[seconds.between(from_s, to_s)][names[1:]].dropna().to_numpy(float).T
        if len(volts) < 2 * self.BLOCK_S * self.rate:
            sys.exit(f"{path} has under {2 * self.BLOCK_S} s of data in that span. Give a longer one with --quiet.")
        values = np.array([volts, amperes, np.unwrap(np.radians(volts_deg - amperes_deg)), hz]).T
        self.level = values.mean(axis=0)
        self.values = values / [self.level[VOLTAGE], self.level[CURRENT], 1, 1]

    def ambient(self, rng, frames):
        block = self.BLOCK_S * self.rate
        window = np.sin(np.pi * (np.arange(block) + 0.5) / block)[:, None]
        made = np.zeros((frames + 2 * block, 4))
        for at in range(0, frames + block, block // 2):
            start = rng.integers(len(self.values) - block)
            made[at:at + block] += rng.choice([-1, 1]) * window * detrend(self.values[start:start + block], axis=0)
        return made[block:block + frames]


@dataclasses.dataclass
class Danger:
    """Times are seconds from the onset. A mark is not given where what it needs is None."""

    labels: tuple       # the right last labels; none if nothing should be reported
    added: object       # from times and the ambient to what is added, in the ambient's units
    seconds: float      # how long the recording must go on
    due: float = None   # when it reaches the size by which it must be found
    recovery: float = None
    end: float = None
    hz: float = None
    onset: float = ONSET_S
    at_once: bool = False
    doublings: int = None
    settings: str = ""


def swing(rng, hz, envelope, recovery, fade=0, current=10, **more):
    """The envelope is a share of the voltage."""
    parts, phases = np.array([1, current, rng.uniform(0, 2), min(2, hz * rng.uniform(0, 1))]), rng.uniform(0, 2 * np.pi, 4)

    def added(t, _):
        size = (t >= 0) * envelope(np.clip(t, 0, recovery)) * (1 - ramp(t, recovery, fade))
        return size[:, None] * parts * np.sin(2 * np.pi * hz * t[:, None] + phases)

    seconds = np.arange(recovery + 1)
    reached = seconds[np.argmax(envelope(seconds) * np.ones(len(seconds)) >= 0.005)]
    due = max(reached, grace(hz) + (60 if more.get("onset") == 0 else 0))
    return Danger(("oscillation",), added, recovery + fade, due, recovery, recovery + fade, hz, **more)


def steady(rng, hz, seconds, **more):
    share = log_between(rng, 0.006, 0.04)
    return swing(rng, hz, lambda t: share, seconds, **{"at_once": True, **more})


def growing(rng, hz, time_constant, peak, **more):
    first = 5e-5
    rise = time_constant * np.log(peak / first)
    doublings = int(np.log2(peak / 0.005)) - 1
    return swing(rng, hz, lambda t: np.minimum(peak, first * np.exp(t / time_constant)), rise + 60 + grace(hz), doublings=doublings, **more)


def slide(rng, variable, depth, seconds):
    recovery = seconds + rng.uniform(90, 300)
    back = log_between(rng, 30, 400)
    parts = np.eye(4)[variable] + np.eye(4)[CURRENT] * (rng.uniform(-1, 1) if variable == VOLTAGE else 0)

    # The limits are 5 % within 10 minutes, a minute at 10 %, and 0.5 Hz. A little more allows for the ambient's own wander.
    rate = abs(depth) / seconds
    if variable == FREQUENCY:
        label, due = "frequency", max(20, 0.53 / rate)
    else:
        label, due = "voltage_low" if depth < 0 else "voltage_high", 0.053 / rate if rate * 600 > 0.06 else 0.103 / rate + 60

    def added(t, _):
        return np.outer(depth * (ramp(t, 0, seconds) - ramp(t, recovery, back)), parts)

    return Danger((label,), added, recovery + back, due, recovery, recovery + back)


def voltage_slide(rng, sign):
    depth = rng.uniform(0.07, 0.2 if sign < 0 else 0.15)
    return slide(rng, VOLTAGE, sign * depth, log_between(rng, 30, 2400 if depth > 0.12 else 500))


def mode(rng, rate, damping):
    """Noise drives a resonance whose damping goes from 12 % to that given, and back. At first it is about as large as the rest."""
    hz, end = log_between(rng, 0.2, 1.5), 1500

    def added(t, ambient):
        drive, state, parts = rng.standard_normal(len(t)), np.zeros(2), []
        for ratio, span in ((0.12, t < 0), (damping, (t >= 0) & (t < end)), (0.12, t >= end)):
            pole = np.exp(2 * np.pi * hz * (-ratio + 1j * np.sqrt(1 - ratio**2)) / rate)
            part, state = lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], drive[span], zi=state)
            parts.append(part)
        half = rate // 2
        usual = np.diff(ambient[: len(t) // half * half].reshape(-1, half, 4).mean(axis=1), axis=0).std(axis=0)
        return np.outer(np.concatenate(parts) / parts[0].std(), usual * rng.uniform(0.3, 1, 4) * rng.choice([-1, 1], 4))

    return Danger(("low_damping",), added, end + 600, 900, end, end, hz) if damping < 0.03 else Danger((), added, end + 600)


def sudden(labels, parts, curve, **more):
    return Danger(labels, lambda t, _: np.outer((t >= 0) * curve(np.maximum(t, 0)), parts), 120, due=0.5, **more)


def slow_recovery(rng):
    fault, held = rng.uniform(0.4, 0.7), rng.uniform(0.12, 0.25)
    return sudden(("sag", "drop", "step_down", "voltage_low"), [-1, 0.8, 0, 0],
                  lambda t: np.where(t < 0.1, fault, held * (1 - ramp(t, 0, 20))), recovery=15, end=20, at_once=True)


def regulator_overshoot(rng):
    size, hz, overshoot = rng.choice([-1, 1]) * rng.uniform(0.01, 0.03), rng.uniform(0.12, 0.3), rng.uniform(0.2, 0.5)
    return sudden(("step_up" if size > 0 else "step_down",), [size, -size, 0, 0],
                  lambda t: 1 + overshoot * np.exp(-2.5 * hz * t) * np.cos(2 * np.pi * hz * t))


def generator_trip(rng):
    fall = rng.uniform(0.15, 0.4)
    return sudden(("frequency",), [0, 0, 0, -fall], lambda t: 0.6 * (1 - np.exp(-t / 7) * np.cos(2 * np.pi * t / 13)))


def small_sag(sensitivity):
    sag = sudden(("sag",) if sensitivity == 1 else (), [-0.02, 0, 0, 0], lambda t: t < 0.4)
    return dataclasses.replace(sag, settings=f"[detector]\nsensitivity = {sensitivity}\n")


def any_hz(rng, rate):
    return log_between(rng, 0.05, 0.45 * rate)


def any_growing(rng, rate):
    hz = any_hz(rng, rate)
    return growing(rng, hz, log_between(rng, max(20, 4 / hz), 400), log_between(rng, 0.006, 0.05), current=log_between(rng, 0.5, 10))


def any_steady(rng, rate, **more):
    hz = any_hz(rng, rate)
    return steady(rng, hz, 60 + grace(hz) + log_between(rng, 30, 900), current=log_between(rng, 0.5, 10), fade=rng.choice([0, 20]), **more)


CASES = {
    "0.7 Hz, e^(t/300 s) to 5 %": lambda rng, rate: growing(rng, 0.7, 300, 0.05),
    "a swing of 900 s": lambda rng, rate: steady(rng, log_between(rng, 0.2, 3), 900),
    "8 Hz for a minute": lambda rng, rate: steady(rng, 8, 60),
    "0.1 Hz for a minute": lambda rng, rate: steady(rng, 0.1, 60),
    "0.2 Hz for a minute": lambda rng, rate: steady(rng, 0.2, 60),
    "voltage -15 % in 15 min": lambda rng, rate: slide(rng, VOLTAGE, -0.15, 900),
    "frequency -0.8 Hz in 3 min": lambda rng, rate: slide(rng, FREQUENCY, -0.8, 180),
    "a fault, 20 s to recover": lambda rng, rate: slow_recovery(rng),
    "a trip that rebounds": lambda rng, rate: generator_trip(rng),
    "a regulator's overshoot": lambda rng, rate: regulator_overshoot(rng),
    "a 2 % sag, sensitivity 1": lambda rng, rate: small_sag(1),
    "a 2 % sag, sensitivity 0.001": lambda rng, rate: small_sag(0.001),
    "any growing swing": any_growing,
    "any lasting swing": any_steady,
    "any swing from the start": lambda rng, rate: any_steady(rng, rate, onset=0, at_once=False),
    "any slide down": lambda rng, rate: voltage_slide(rng, -1),
    "any slide up": lambda rng, rate: voltage_slide(rng, 1),
    "any frequency move": lambda rng, rate: slide(rng, FREQUENCY, rng.choice([-1, 1]) * rng.uniform(0.6, 1.5), log_between(rng, 20, 600)),
    "damping 12 % to 1.5 %": lambda rng, rate: mode(rng, rate, 0.015),
    "damping 12 % to 8 %": lambda rng, rate: mode(rng, rate, 0.08),
}


class Recording:
    def __init__(self, rng, site, danger, pmuedge, folder):
        self.rate, self.onset, self.path = site.rate, danger.onset + rng.random() * (danger.onset > 0), folder / "site.csv"
        (folder / "site.toml").write_text(danger.settings)
        self.command = [pmuedge, "replay", self.path, "--config", folder / "site.toml"]
        t = np.arange(int((danger.onset + danger.seconds + AFTER_S) * site.rate)) / site.rate
        ambient = site.ambient(rng, len(t))
        values = site.level + (ambient + danger.added(t - self.onset, ambient)) * [site.level[VOLTAGE], site.level[CURRENT], 1, 1]
        values[:, ANGLE] = np.degrees(values[:, ANGLE])
        self.values = values
        stamps = START_S * 10**6 + np.round(t * 1e6).astype("int64")
        self.rows = ["%d,%.9g,%.8g,%.7g,%.9g,0\n" % (stamp, *row) for stamp, row in zip(stamps.tolist(), values.tolist())]

    def replay(self, until=None):
        """The disturbances, each a list of its messages, from the recording cut that long after the onset."""
        self.path.write_text(HEADER + "".join(self.rows[: None if until is None else int((self.onset + until) * self.rate) + 1]))
        lines = subprocess.run(self.command, capture_output=True, check=True, timeout=300).stdout.splitlines()
        disturbances = collections.defaultdict(list)
        for message in map(json.loads, lines):
            disturbances[message.get("follows") or message["id"]].append(message)
        return list(disturbances.values())


def has_recovered(messages):
    return messages[-1].get("follow_up") == "recovered"


def judge(danger, recording):
    """The marks that apply, and the messages behind them."""
    reported = recording.replay()
    if not danger.labels:
        return {"once": not reported}, reported
    main = next((one for one in reported if any(message["label"] in danger.labels for message in one)), reported[0] if reported else [{}])
    last_word = [message for message in main if message.get("label") != "ended"][-1]
    early = recording.replay(danger.due + SENDING_S)
    marks = {
        "found": bool(reported),
        "in time": any(one[0]["id"] == main[0].get("id") and not one[0].get("truncated") for one in early),
        "named": last_word.get("label") in danger.labels,
        "once": len(reported) == 1 and "repeats" not in main[0],
    }
    if danger.hz:
        marks["frequency"] = abs(last_word.get("oscillation", {}).get("frequency_hz", 0) - danger.hz) <= 0.05 * danger.hz
    if danger.end is not None:
        def is_over(until):
            return any(one[0]["id"] == main[0]["id"] and has_recovered(one) for one in recording.replay(until))

        least, slack = danger.recovery - (0 if danger.at_once else danger.due), grace(danger.hz)
        marks["ended"] = has_recovered(main)
        marks["end in time"] = marks["ended"] and is_over(danger.end + slack) and not is_over(danger.recovery)
        marks["duration"] = least - slack <= main[-1].get("duration_s", -np.inf) <= danger.end + slack
    if danger.doublings is not None:
        marks["follow-ups"] = sum(message.get("follow_up") == "worse" for message in main) >= danger.doublings and len(main) <= 12
    return marks, reported


def describe(messages, onset):
    def word(message):
        hz = message.get("oscillation", {}).get("frequency_hz")
        name = message["follow_up"] if message["label"] == "ended" else message["label"]
        return f"{name}{f' {hz:.3g} Hz' if hz else ''} at {pd.Timestamp(message['time']).timestamp() - START_S - onset:.0f} s"

    return ", ".join(word(message) for message in messages if message.get("follow_up") != "worse")


def run_case(number, name, args, recorded, folder):
    tally = collections.defaultdict(list)
    for trial in range(args.trials):
        rng = np.random.default_rng([args.seed, number, trial])
        site = recorded or ShapedSite(rng, least_rate=20 if name.startswith("8 Hz") else 10)
        danger = CASES[name](rng, site.rate)
        recording = Recording(rng, site, danger, args.pmuedge, folder)
        marks, reported = judge(danger, recording)
        for mark, right in marks.items():
            tally[mark].append(bool(right))
        if not all(marks.values()):
            wrong = ", ".join(mark for mark, right in marks.items() if not right)
            facts = ", ".join(f"{field} {getattr(danger, field):.4g}" for field in ("hz", "due", "end") if getattr(danger, field))
            said = " | ".join(describe(one, recording.onset) for one in reported[:4])
            print(f"{name}, trial {trial} ({site.rate} frames/s; {facts}): not {wrong}. {len(reported)} reported: {said}", flush=True)
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pmuedge", help="the executable")
    parser.add_argument("--trials", type=int, default=15, help="of each case")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="run the cases whose names hold this text")
    parser.add_argument("--ambient", metavar="FILE.csv", help="resample the ambient from this recording, with its angles in degrees")
    parser.add_argument("--quiet", nargs=2, type=float, default=(0, np.inf), metavar=("FROM", "TO"), help="its seconds that hold no event")
    args = parser.parse_args()
    recorded = RecordedSite(args.ambient, *args.quiet) if args.ambient else None
    chosen = [(number, name) for number, name in enumerate(CASES) if args.only in name]
    if not chosen or args.trials < 1:
        parser.error(f"there is nothing to run. The cases are: {'; '.join(CASES)}")
    with tempfile.TemporaryDirectory() as folder:
        tallies = {name: run_case(number, name, args, recorded, pathlib.Path(folder)) for number, name in chosen}
    print(f"\nRight, of {args.trials}. Where nothing should be reported, `once` counts the trials that were silent.")
    print(f"{'':30}" + "".join(f"{mark:>12}" for mark in MARKS))
    for name, tally in tallies.items():
        print(f"{name:30}" + "".join(f"{sum(tally[mark]) if mark in tally else '-':>12}" for mark in MARKS))
    return not all(all(marks) for tally in tallies.values() for marks in tally.values())


if __name__ == "__main__":
    sys.exit(main())

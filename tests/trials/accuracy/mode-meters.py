#!/usr/bin/python3
"""Compares ways to warn of a poorly damped mode: mode-meters.py PMUEDGE [TRIALS]

Each rival fits the last ten minutes once a minute, and warns once a mode from 0.15 to 2 Hz has been under 3 % three times running.
The sites are those of slow-dangers.py, and it needs the same packages.
"""

import importlib
import pathlib
import sys
import tempfile

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import detrend, lfilter, resample_poly

sys.dont_write_bytecode = True
slow = importlib.import_module("slow-dangers")
WINDOW_S, LIMIT = 600, 0.03


def var_roots(x, order):
    past = np.hstack([x[order - lag:-lag] for lag in range(1, order + 1)])
    companion = np.eye(past.shape[1], k=-x.shape[1])
    companion[:x.shape[1]] = np.linalg.lstsq(past, x[order:], rcond=None)[0].T
    return np.linalg.eigvals(companion)


def yule_walker_roots(x, order):
    def roots(channel):
        lagged = np.array([channel[lag:] @ channel[:len(channel) - lag] for lag in range(order + 1)])
        return np.roots(np.r_[1, -solve_toeplitz(lagged[:-1], lagged[1:])])

    return np.concatenate([roots(channel) for channel in x.T])


# Samples a second, the method, and its order.
RIVALS = {
    "the detector's own VAR(1), 2/s": (2, var_roots, 1),
    "VAR(10), 5/s": (5, var_roots, 10),
    "Yule-Walker AR(24), 5/s": (5, yule_walker_roots, 24),
}


def rival_warns(values, frame_rate, rate, method, order):
    x, run = resample_poly(values - values.mean(axis=0), rate, frame_rate, axis=0), 0
    for end in range(WINDOW_S * rate, len(x), 60 * rate):
        window = detrend(x[end - WINDOW_S * rate:end], axis=0)
        poles = np.log(method(window / window.std(axis=0), order) + 0j) * rate
        poles = poles[(poles.imag > 0.3 * np.pi) & (poles.imag < min(4, 0.9 * rate) * np.pi)]
        run = run + 1 if np.any(-poles.real / abs(poles) < LIMIT) else 0
        if run == 3:
            return True
    return False


def danger_of(rng, rate, after, tone, seconds):
    """A mode goes from 12 % to that damping. A tone, in the mode's deviations, may begin beside it."""
    hz = slow.log_between(rng, 0.2, 1.5)

    def added(t, ambient):
        drive, state, parts = rng.standard_normal(len(t)), np.zeros(2), []
        for ratio, span in ((0.12, t < 0), (after, t >= 0)):
            pole = np.exp(2 * np.pi * hz * (-ratio + 1j * np.sqrt(1 - ratio**2)) / rate)
            part, state = lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], drive[span], zi=state)
            parts.append(part)
        swing = np.concatenate(parts) / parts[0].std() + tone * (t >= 0) * np.sin(2 * np.pi * 1.03 * hz * t)
        return np.outer(swing, (ambient[rate // 2:] - ambient[:-(rate // 2)]).std(axis=0) * rng.uniform(0.3, 1, 4))

    return slow.Danger((), added, seconds - slow.AFTER_S)


CASES = {"1.5 %, 15 min": (0.015, 0, 900), "8 %, 3 h": (0.08, 0, 10_800), "8 % and a tone, 1 h": (0.08, 3, 3600)}


def main(pmuedge, trials):
    warned = {name: dict.fromkeys(CASES, 0) for name in [*RIVALS, "pmuedge"]}
    with tempfile.TemporaryDirectory() as folder:
        for number, (case, settings) in enumerate(CASES.items()):
            for trial in range(trials):
                rng = np.random.default_rng([number, trial])
                site = slow.ShapedSite(rng, least_rate=10)
                recording = slow.Recording(rng, site, danger_of(rng, site.rate, *settings), pmuedge, pathlib.Path(folder))
                warned["pmuedge"][case] += any(message["label"] == "low_damping" for one in recording.replay() for message in one)
                for name, rival in RIVALS.items():
                    warned[name][case] += rival_warns(recording.values, site.rate, *rival)
    print(f"{f'Warnings in {trials} trials':32}" + "".join(f"{case:>22}" for case in CASES))
    for name, counts in warned.items():
        print(f"{name:32}" + "".join(f"{count:>22}" for count in counts.values()))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 40)

"""Leaves out each row and each condition of the default's plans, and prints what that changes.

python bench/ablation.py [PATTERN ...] [--seed N] [--times K] [--parts REGEX] [--jobs J]

"linear 7" is the seventh row of that plan, and "linear 7.2" is its second condition. A part is
left out only on the problems where the row ran or the condition failed, cheapest family first,
until one family gets clearly worse. Effort is the core's count of work, which is free of noise.
"""

import argparse
import multiprocessing
import re
import secrets
import signal
import time
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from scoreboard import chosen_families, leaving_out

LEAST_EFFORT = 1.15  # a smaller ratio of work counts as no change
LOWER_IS_BETTER = ("×", "degrees")
BASELINES = {}  # family's label -> its unit, and each trial with its outcome; workers inherit it


@dataclass
class Outcome:
    quality: float | bool
    success: bool
    work: float
    seconds: float
    effects: dict


@contextmanager
def time_limit(seconds):
    def give_up(*_):
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def run(trial, part=""):
    with leaving_out(part) as ablation:
        start = time.perf_counter()
        result = trial.solve()
        seconds = time.perf_counter() - start
    quality = trial.quality(result)
    return Outcome(quality, result.success, ablation.work, seconds, ablation.effects)


def gain_in_quality(unit, before, after):
    """In units of the least change that counts."""
    old, new = (np.array([o.quality for o in outcomes], float) for outcomes in (before, after))
    if not unit:
        return np.sum(new - old) / 2
    if unit == "dB":  # beyond 100, a fit is exact
        return np.mean(np.minimum(new, 100) - np.minimum(old, 100)) / 0.25
    if unit.startswith(LOWER_IS_BETTER):
        return np.mean(np.log((old + 1e-3) / (new + 1e-3))) / 0.03
    return np.mean(new - old) / 0.01


def changes(unit, before, after):
    """Each clear change of one family, as its text and whether it is for the worse."""
    if abs(gain := gain_in_quality(unit, before, after)) >= 0.5:
        yield f"quality {gain:+.1f}", gain <= -1
    if lost := sum(o.success for o in before) - sum(o.success for o in after):
        yield f"successes {-lost:+d}", lost >= 2
    ratio = sum(o.work + 1e4 for o in after) / sum(o.work + 1e4 for o in before)
    if not 1 / LEAST_EFFORT < ratio < LEAST_EFFORT:
        yield f"work ×{ratio:.2f}", ratio > LEAST_EFFORT**2 and gain < 0.5


def ablate(part):
    """The part's line in the report."""
    notes, tried, is_needed = [], 0, False
    for label, (unit, trials) in BASELINES.items():
        before, after = [outcome for _, outcome in trials], []
        for trial, outcome in trials:
            tried += part in outcome.effects
            try:
                with time_limit(1 + 5 * outcome.seconds):
                    after.append(run(trial, part) if part in outcome.effects else outcome)
            except (TimeoutError, ValueError) as error:
                return f"needed  {label}: {error!r}"
        for text, is_worse in changes(unit, before, after):
            notes.append(f"{label}: {text}")
            is_needed |= is_worse
        if is_needed:
            return "needed  " + "; ".join(notes)
    return f"{'UNCLEAR' if notes else 'IDLE'} in {tried} trials  " + "; ".join(notes)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("patterns", nargs="*", help="run only the families that these match")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="the first seed")
    parser.add_argument("--times", type=float, default=1, help="multiplies the number of trials")
    parser.add_argument("--parts", default="", help="leave out only the parts that this matches")
    parser.add_argument("--jobs", type=int, default=2, help="the number of processes")
    arguments = parser.parse_args()
    print(f"On seeds from {arguments.seed}. A part that is not listed never had an effect.")
    measured, effects = {}, {}
    for label, family in chosen_families(arguments.patterns):
        count = max(1, round(family.count * arguments.times))
        trials = [family.make(arguments.seed + k) for k in range(count)]
        measured[label] = family.unit, [(trial, run(trial)) for trial in trials]
        for _, outcome in measured[label][1]:
            effects |= outcome.effects
    BASELINES.update(sorted(measured.items(), key=lambda f: sum(o.seconds for _, o in f[1][1])))
    parts = [part for part in effects if re.search(arguments.parts, part)]
    parts.sort(key=lambda part: [word.zfill(2) for word in re.split("[ .]", part)])
    with multiprocessing.get_context("fork").Pool(arguments.jobs) as pool:
        for part, line in zip(parts, pool.imap(ablate, parts), strict=True):
            print(f"{part:<16} {effects[part][:36]:<36} {line}", flush=True)


if __name__ == "__main__":
    main()

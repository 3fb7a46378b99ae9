"""Prints quality, work and time of the default method for each family of problems.

python bench/scoreboard.py [PATTERN ...] [--seed N | --fresh] [--times K] [--without PART]
                           [--record FILE | --compare FILE]
"""

import argparse
import pickle
import pkgutil
import re
import secrets
import sys
import time
from collections import Counter
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from statistics import median

import numpy as np

sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("workloads", "examples")]

import families
import sparseroot as sr
from board import duration
from sparseroot._runtime.native import core
from sparseroot._solving.methods import SEARCHES

ROW = "{:<54} {:>17} {:>9} {:>7} {:>6} {:>9} {:>9}  {}"


def chosen_families(patterns):
    for module in pkgutil.iter_modules(families.__path__):
        for family in getattr(import_module(f"families.{module.name}"), "FAMILIES", []):
            label = f"{module.name}: {family.name}"
            if not patterns or any(re.search(pattern, label) for pattern in patterns):
                yield label, family


def difference(results, recorded):
    """From an earlier run on the same seeds, whose x and searches were recorded."""
    pairs = list(zip(map(outline, results), recorded, strict=True))
    moves = [np.linalg.norm(x - y) / (np.linalg.norm(y) or 1) for (x, _), (y, _) in pairs]
    others = sum(ours != theirs for (_, ours), (_, theirs) in pairs)
    return f"; x differs by {max(moves):.0e}, and {others} traces differ"


def outline(result):
    return result.x, [(line["search"], line["nonzeros"]) for line in result.trace]


def score(label, family, seeds):
    """The family's line, and its results."""
    qualities, results, seconds = [], [], []
    for seed in seeds:
        trial = family.make(seed)
        start = time.perf_counter()
        results.append(trial.solve())
        seconds.append(time.perf_counter() - start)
        qualities.append(trial.quality(results[-1]))
    if isinstance(qualities[0], bool | np.bool_):
        quality, spread = f"{sum(qualities)} of {len(qualities)}", ""
    else:
        quality = f"{median(qualities):.3g} {family.unit}"
        spread = f"{min(qualities):.3g} to {max(qualities):.3g}; "
    statuses = Counter(result.status.name.lower() for result in results)
    statuses.update(f"by {result.found_by}" for result in results)
    line = ROW.format(
        label,
        quality,
        *(f"{median(result[key] for result in results):.0f}" for key in ("nfev", "njev", "nit")),
        duration(median(seconds)),
        duration(max(seconds)),
        spread + ", ".join(f"{count} {name}" for name, count in statuses.most_common()),
    )
    return line, results


@contextmanager
def leaving_out(part):
    """Runs the default without a plan's row, such as "linear 7", or a condition, "linear 7.2"."""
    sr.Auto._ablation = core.Ablation(part)
    try:
        yield sr.Auto._ablation
    finally:
        sr.Auto._ablation = None


def leave_out(search):
    """Makes the families' calls of the default run without this search."""
    solve, others = sr.solve, [name for name in SEARCHES if name != search]

    def solve_without(system, method=None, **options):
        return solve(system, replace(method or sr.Auto(), searches=others), **options)

    sr.solve = solve_without


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("patterns", nargs="*", help="run only the families that these match")
    seeding = parser.add_mutually_exclusive_group()
    seeding.add_argument("--seed", type=int, default=0, help="the first seed")
    seeding.add_argument("--fresh", action="store_true", help="draw the first seed at random")
    parser.add_argument("--times", type=float, default=1, help="multiplies the number of trials")
    parser.add_argument(
        "--without", help='leave out a search, a row ("linear 7") or a condition ("linear 7.2")'
    )
    keeping = parser.add_mutually_exclusive_group()
    keeping.add_argument("--record", type=Path, help="save each x and trace to this file")
    keeping.add_argument("--compare", type=Path, help="say how they differ from those saved")
    arguments = parser.parse_args()
    records = pickle.loads(arguments.compare.read_bytes()) if arguments.compare else {}
    part = None if arguments.without in SEARCHES else arguments.without
    if arguments.without in SEARCHES:
        leave_out(arguments.without)
    elif part and not re.fullmatch(r"[a-z]+ \d+(\.\d)?", part):
        parser.error(f"{part!r} is neither a search nor a part of a plan")
    first = secrets.randbelow(10**9) if arguments.fresh else arguments.seed
    start = time.perf_counter()
    print(f"Medians, on seeds from {first}.")
    print(ROW.format("family", "quality", "nfev", "njev", "nit", "time", "longest", "outcomes"))
    for label, family in chosen_families(arguments.patterns):
        count = max(1, round(family.count * arguments.times))
        try:
            with leaving_out(part) if part else nullcontext():
                line, results = score(label, family, range(first, first + count))
            print(
                line + (difference(results, records[label]) if label in records else ""), flush=True
            )
            records[label] = [outline(result) for result in results]
        except (TypeError, ValueError, MemoryError) as error:  # one refusal must not hide the rest
            print(f"{label}: {error!r}", flush=True)
    if arguments.record:
        arguments.record.write_bytes(pickle.dumps(records))
    print(f"{time.perf_counter() - start:.0f} s in all")


if __name__ == "__main__":
    main()

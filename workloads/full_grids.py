"""Power grids with every possible meter and no noise, where the answer can be exact."""

from typing import Any, NamedTuple

import numpy as np

from power_grid import Meter, Network
from scada import solved_case


class Grid(NamedTuple):
    A: Any
    b: Any
    readings: np.ndarray  # the last is the reference angle's
    voltages: np.ndarray
    flat: np.ndarray

    def corrupt(self, rng, fraction=0.02, noise=0.0):
        """Readings of which that fraction is off by 0.2 to 1 per unit, and which those are."""
        meters = len(self.readings) - 1
        count = round(fraction * meters)
        corrupted = np.sort(rng.choice(meters, count, replace=False))
        readings = self.readings.copy()
        readings[corrupted] += rng.choice([-1, 1], count) * rng.uniform(0.2, 1, count)
        readings[:meters] += noise * rng.standard_normal(meters)
        return readings, corrupted


def load_grid(buses):
    return _metered(*solved_case(buses))


def joined_grid(copies=10):
    """A chain of 300-bus networks, each joined to the next by three lines."""
    case, voltages = solved_case(300)
    offsets = 10_000 * np.arange(copies)
    buses = [case["bus"] + offset * np.eye(1, case["bus"].shape[1]) for offset in offsets]
    ends = np.arange(case["branch"].shape[1]) < 2
    branches = [case["branch"] + offset * ends for offset in offsets]
    ties = np.zeros((3 * copies - 3, len(ends)))
    ties[:, 0] = (offsets[:-1, None] + case["bus"][::100, 0]).ravel()
    ties[:, 1], ties[:, [2, 3, 10]] = ties[:, 0] + 10_000, [0.005, 0.05, 1]  # r, x, in service
    turns = np.exp(0.02j * (np.arange(copies) % 2))  # so that power flows in them
    joined = case | {"bus": np.vstack(buses), "branch": np.vstack([*branches, ties])}
    return _metered(joined, np.outer(turns, voltages).ravel())


def _metered(case, voltages):
    network, rows = Network(case), range(1, len(case["branch"]) + 1)
    places = [(kind, at) for kind in ("vm", "p", "q") for at in network.numbers]
    places += [(kind, at) for kind in ("pf", "qf", "pt", "qt") for at in rows]
    meters = [Meter("", *place, 0.0, 1.0) for place in places]
    values = network.readings(meters, voltages)
    A, b, c, _ = network.arrays([m._replace(value=v) for m, v in zip(meters, values, strict=True)])
    return Grid(A, b, -c, np.r_[voltages.real, voltages.imag], np.repeat([1.0, 0.0], network.size))

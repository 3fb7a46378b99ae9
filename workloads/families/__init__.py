"""Seeded families of problems, for the scoreboard and the tests. Each module lists `FAMILIES`."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Trial:
    solve: Callable  # () -> Result; the only part that is timed
    quality: Callable  # Result -> a number, or True or False


@dataclass(frozen=True)
class Family:
    name: str
    make: Callable  # seed -> Trial
    count: int  # trials in a usual run
    unit: str = ""  # of a quality that is a number

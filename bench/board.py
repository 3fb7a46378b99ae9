"""Collects what the benchmarks measure, and renders it as Markdown beside the targets."""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import median

from targets import RATIOS


@dataclass
class Entry:
    megabytes: float
    seconds: list = field(default_factory=list)
    errors: list = field(default_factory=list)

    @property
    def time(self):
        return median(self.seconds)


def duration(seconds):
    unit, size = next(
        (u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= s
    )
    return f"{seconds / (size or 1e-9):.3g} {unit}"


def figure(name, value, least, unit):
    verdict = "met" if value >= least else "MISSED"
    return [name, f"{value:.3g} {unit}", f"at least {least:g}: {verdict}"]


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


class Board:
    def __init__(self):
        self.races = defaultdict(dict)  # case -> contender -> Entry
        self.rates = defaultdict(dict)  # case -> column -> text
        self.grids = defaultdict(dict)  # the same
        self.figures = []  # what, value, target

    def render(self):
        parts = [self._races(), self._ratios(), _cells("recovery", self.rates)]
        parts.append(_cells("precision, recall, error ratio", self.grids))
        if self.figures:
            parts.append(table(["figure", "measured", "target"], self.figures))
        return "\n".join(part for part in parts if part)

    def _races(self):
        rows = []
        for case, entries in self.races.items():
            ours = next(iter(entries.values())).time
            for place, (name, entry) in enumerate(entries.items()):
                error = f"{median(entry.errors):.0e}" if entry.errors else ""
                ratio, memory = f"{entry.time / ours:.3g}", f"{entry.megabytes:.0f}"
                rows.append(
                    ["" if place else case, name, duration(entry.time), ratio, error, memory]
                )
        header = ["case", "contender", "time", "ratio", "error", "peak MB"]
        return rows and table(header, rows)

    def _ratios(self):
        rows = []
        for case, ours, peers, least in RATIOS:
            entries = self.races.get(case, {})
            if ours in entries and (times := [entries[p].time for p in peers if p in entries]):
                ratio = min(times) / entries[ours].time
                verdict = "met" if ratio >= least else "MISSED"
                rows.append([f"{case}: {ours}", f"{ratio:.3g}", f"{least:.3g}", verdict])
        return rows and table(["speed against the best peer", "ratio", "target", ""], rows)


def _cells(title, cases):
    columns = list(dict.fromkeys(name for row in cases.values() for name in row))
    rows = [[case, *(row.get(name, "") for name in columns)] for case, row in cases.items()]
    return rows and table([title, *columns], rows)

"""What a solve has tried."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparseroot._solving.display import Rows, as_html, as_text

_COLUMNS = ("search", "nonzeros", "residual_norm", "score", "seconds", "note")
_TYPES = ("U16", float, float, float, float, "U80")


class Trace(list[dict[str, Any]]):
    """One dict for each attempt, in order. It prints as a table."""

    def _rows(self) -> Rows:
        return [_COLUMNS, *([_cell(line[name]) for name in _COLUMNS] for line in self)]

    def __repr__(self) -> str:
        return as_text(self._rows(), (0, len(_COLUMNS) - 1))

    def _repr_html_(self) -> str:
        return as_html("", self._rows())

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)  # a pickle names no private class


def as_records(trace: list[dict[str, Any]]) -> NDArray[Any]:
    """For files of plain arrays, with NaN where an attempt has no outcome."""
    rows = [tuple(math.nan if v is None else v for v in map(line.get, _COLUMNS)) for line in trace]
    return np.array(rows, list(zip(_COLUMNS, _TYPES, strict=True)))


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.3g}" if isinstance(value, float) else str(value)

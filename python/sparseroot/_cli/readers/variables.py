"""The variables read from a file, and messages about them in the file's own notation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

NAMES_SHOWN = 12


@dataclass(frozen=True)
class Variables:
    """Each value is an array, a sparse matrix, or a list of those for a cell array."""

    path: Path
    values: dict[str, Any]
    held: list[str]
    is_matlab: bool

    def __contains__(self, name: str) -> bool:
        return any(stored.lower() == name.lower() for stored in self.values)

    def __getitem__(self, name: str) -> Any:
        for stored, value in self.values.items():
            if stored.lower() == name.lower():
                return value
        raise ValueError(f"{self.path} has no variable {name}. {self.contents()}")

    def finite(self, name: str) -> Any:
        """A variable, checked for NaN and infinity while its axes are still the file's."""
        value = self[name]
        if isinstance(value, list):
            for number, cell in enumerate(value, start=1):
                self._check_finite(f"{name}{{{number}}}", cell)
        else:
            self._check_finite(name, value)
        return value

    def vector(self, name: str) -> NDArray[Any]:
        """A row, a column or a cell array of numbers, as a 1-D array."""
        return as_vector(name, self.finite(name))

    def entry(self, name: str, index: Iterable[int]) -> str:
        """How the file's language writes an entry, such as A(1, 3) or A[0, 2]."""
        if self.is_matlab:
            return f"{name}({', '.join(str(i + 1) for i in index)})"
        return f"{name}[{', '.join(map(str, index))}]"

    def contents(self) -> str:
        if not self.held:
            return "It holds no variables."
        more = ", ..." if len(self.held) > NAMES_SHOWN else ""
        return f"It holds: {', '.join(self.held[:NAMES_SHOWN])}{more}"

    def _check_finite(self, name: str, matrix: Any) -> None:
        entries = None if isinstance(matrix, np.ndarray) else matrix.tocoo()
        values = np.atleast_1d(matrix) if entries is None else entries.data
        finite = np.isfinite(values)
        if finite.all():
            return
        first = np.unravel_index(np.argmin(finite), values.shape)
        index = first if entries is None else (entries.row[first], entries.col[first])
        where = self.entry(name, map(int, index))
        raise ValueError(f"{name} must be finite, but {where} is {values[first]}")


def as_vector(name: str, value: Any) -> NDArray[Any]:
    if isinstance(value, list):
        if any(cell.shape != (1, 1) for cell in value):
            raise ValueError(f"{name} must be a vector, got a cell array of matrices")
        value = np.array([cell.sum() for cell in value])
    if 0 in value.shape:
        raise ValueError(f"{name} must not be empty, got shape {value.shape}")
    if sum(length > 1 for length in value.shape) > 1:
        raise ValueError(f"{name} must be a row or column vector, got shape {value.shape}")
    return np.ravel(value if isinstance(value, np.ndarray) else value.toarray())

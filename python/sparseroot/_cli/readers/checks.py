"""The checks that every format's reader makes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sparseroot._runtime.memory import require_memory


class RefusedFileError(ValueError):
    """A fault that a reader recognised, as opposed to whatever a parser raises on damaged data."""


def select_names(held: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The names in the file that are wanted, whatever their case."""
    selected = []
    for name in dict.fromkeys(name.lower() for name in wanted):
        matches = [candidate for candidate in held if candidate.lower() == name]
        if len(matches) > 1:
            raise RefusedFileError(
                f"it holds both {matches[0]} and {matches[1]}, and names are read in either case; "
                "keep only one"
            )
        selected += matches
    return selected


def check_declared_size(names: Sequence[str], nbytes: int) -> None:
    """Refuse, before anything is allocated, variables that cannot fit in memory."""
    require_memory(
        nbytes,
        f"reading {', '.join(names)} at the size that the file declares",
        "check that the file is intact, or solve from a memory map in Python with copy=False",
    )


def cells_in_order(name: str, cells: Any) -> list[Any]:
    if sum(length > 1 for length in cells.shape) > 1:
        raise RefusedFileError(
            f"{name} must be one row or column of cells, got shape {cells.shape}"
        )
    return list(cells.flat)


def checked_sparse(matrix: Any) -> Any:
    """Compiled code would follow a damaged index out of bounds."""
    matrix.check_format(full_check=True)
    # SciPy skips this part when the last pointer says that there are no entries.
    if np.any(np.diff(matrix.indptr) < 0):
        raise ValueError("the column pointers of a sparse matrix decrease")
    return matrix


def not_numeric(name: str, found: str) -> RefusedFileError:
    return RefusedFileError(f"{name} must hold numbers, got {found}")

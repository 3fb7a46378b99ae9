"""Read MAT-files of versions 5 to 7 with SciPy."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sparseroot._cli.readers.checks import cells_in_order, check_declared_size, checked_sparse
from sparseroot._cli.readers.entry import CELLS, NUMBERS, STRUCT, Entry
from sparseroot._cli.readers.matlab5_structure import Declaration, declarations
from sparseroot._runtime.extras import require


@contextmanager
def open_matlab5(path: Path) -> Iterator[dict[str, Entry]]:
    with path.open("rb") as file:
        entries: dict[str, Entry] = {}
        for variable in declarations(file):
            # MATLAB keeps the data of objects in a variable without a name.
            if variable.name:
                entries.setdefault(variable.name, _entry(variable, file))
        yield entries


def _entry(variable: Declaration, file: BinaryIO | None) -> Entry:
    """A struct's field comes without the file."""
    if variable.holds in (NUMBERS, CELLS):
        return Entry(variable.holds, variable.shape, partial(_read, variable, file))
    if variable.holds != STRUCT:
        return Entry(variable.holds)
    return Entry(
        STRUCT, fields=lambda: {name: _entry(field, None) for name, field in variable.fields()}
    )


def _read(variable: Declaration, file: BinaryIO | None, name: str) -> Any:
    loadmat = require("scipy.io", "matlab").loadmat
    size = variable.checked_size(name)
    if file is not None:
        check_declared_size(name, size)
        file.seek(0)
        return _variable(name, loadmat(file, variable_names=[variable.name])[variable.name])
    # SciPy reads a struct only whole, with fields that are unchecked and may be huge.
    check_declared_size(name, 2 * size)
    return _variable(name, loadmat(io.BytesIO(variable.alone_in_a_cell()))["x"][0, 0])


def _variable(name: str, value: Any) -> Any:
    if value.dtype.kind == "O":
        return [_matrix(cell) for cell in cells_in_order(name, value)]
    return _matrix(value)


def _matrix(value: Any) -> Any:
    return value if isinstance(value, np.ndarray) else checked_sparse(value)

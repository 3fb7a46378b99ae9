"""Read MAT-files of versions 5 to 7 with SciPy."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sparseroot._cli.readers.checks import (
    cells_in_order,
    check_declared_size,
    checked_sparse,
    select_names,
)
from sparseroot._cli.readers.matlab5_structure import declarations
from sparseroot._runtime.extras import require


def read_matlab5(path: Path, wanted: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    scipy_io = require("scipy.io", "matlab")
    with path.open("rb") as file:
        # MATLAB keeps the data of objects in a variable without a name.
        declared = [variable for variable in declarations(file) if variable.name]
        held = [variable.name for variable in declared]
        names = select_names(held, wanted)
        size = sum(variable.checked_size() for variable in declared if variable.name in names)
        check_declared_size(names, size)
        loaded = scipy_io.loadmat(file, variable_names=names)
    return {name: _variable(name, loaded[name]) for name in names}, held


def _variable(name: str, value: Any) -> Any:
    if value.dtype.kind == "O":
        return [_matrix(cell) for cell in cells_in_order(name, value)]
    return _matrix(value)


def _matrix(value: Any) -> Any:
    return value if isinstance(value, np.ndarray) else checked_sparse(value)

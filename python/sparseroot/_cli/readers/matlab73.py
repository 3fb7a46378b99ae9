"""Read MAT-files of version 7.3, which are HDF5 files with the axes reversed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sparseroot._cli.readers.checks import (
    RefusedFileError,
    cells_in_order,
    check_declared_size,
    checked_sparse,
    not_numeric,
    select_names,
)
from sparseroot._runtime.extras import require

NUMERIC_CLASSES = ("double", "single", "int", "uint", "logical")
SPARSE_PARTS = ("data", "ir", "jc")


def read_matlab73(path: Path, wanted: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    with require("h5py", "matlab").File(path, "r", locking=False) as file:
        held = [name for name in file if not name.startswith("#")]
        names = select_names(held, wanted)
        nodes = {name: _nodes(name, _member(file, name)) for name in names}
        matrices = [
            node
            for entry in nodes.values()
            for node in (entry if isinstance(entry, list) else [entry])
        ]
        check_declared_size(names, sum(map(_declared_size, matrices)))
        return {name: _variable(name, entry) for name, entry in nodes.items()}, held


def _member(group: Any, name: str) -> Any:
    if not isinstance(group.get(name, getlink=True), require("h5py", "matlab").HardLink):
        raise RefusedFileError(f"{name} is missing or is a link, which MATLAB does not write")
    return group[name]


def _nodes(name: str, node: Any) -> Any:
    """The node of a matrix, or a list of them for a cell array."""
    if _is_group(node) or node.dtype.kind != "O" or _matlab_class(node) not in ("cell", ""):
        return node
    check_declared_size([name], _declared_size(node))
    return [node.file[reference] for reference in cells_in_order(name, _array(node))]


def _variable(name: str, entry: Any) -> Any:
    if isinstance(entry, list):
        return [_matrix(f"each cell of {name}", node) for node in entry]
    return _matrix(name, entry)


def _matrix(name: str, node: Any) -> Any:
    if node.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    matlab_class = _matlab_class(node)
    if matlab_class and not matlab_class.startswith(NUMERIC_CLASSES):
        raise not_numeric(name, f"the MATLAB class {matlab_class}")
    if _is_group(node) and "MATLAB_sparse" not in node.attrs:
        raise not_numeric(name, "a struct or an object")
    matrix = _sparse(node) if _is_group(node) else _array(node)
    if matrix.dtype.kind not in "biufc":
        raise not_numeric(name, f"dtype {matrix.dtype}")
    return matrix


def _sparse(group: Any) -> Any:
    # MATLAB leaves out the values and their rows when there are none.
    data, rows, pointers = (
        _array(_member(group, part)).ravel() if part in group else np.empty(0)
        for part in SPARSE_PARTS
    )
    shape = (int(group.attrs["MATLAB_sparse"]), pointers.size - 1)
    matrix = require("scipy.sparse", "matlab").csc_array(
        (data, rows.astype(np.int64), pointers.astype(np.int64)), shape=shape
    )
    return checked_sparse(matrix)


def _array(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise RefusedFileError(f"{dataset.name} keeps its data in another file")
    values = np.asarray(dataset[()])
    if values.dtype.names == ("real", "imag"):
        values = values["real"] + 1j * values["imag"]
    return values.T


def _declared_size(node: Any) -> int:
    if _is_group(node):
        parts = [_member(node, part) for part in SPARSE_PARTS if part in node]
        return sum(_declared_size(part) for part in parts if not _is_group(part))
    return int(math.prod(node.shape) * node.dtype.itemsize)


def _is_group(node: Any) -> bool:
    return not hasattr(node, "dtype")


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)

"""Read MAT-files of version 7.3, which are HDF5 files with the axes reversed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sparseroot._cli.readers.checks import (
    RefusedFileError,
    cells_in_order,
    check_declared_size,
    checked_sparse,
    not_numeric,
)
from sparseroot._cli.readers.entry import CELLS, NUMBERS, STRUCT, TEXT, Entry
from sparseroot._cli.readers.hdf5 import dataset_bytes, entries_of, is_group, is_stored, values_of
from sparseroot._runtime.extras import require

NUMERIC_CLASSES = ("double", "single", "int", "uint", "logical")
SPARSE_PARTS = ("data", "ir", "jc")


@contextmanager
def open_matlab73(path: Path) -> Iterator[dict[str, Entry]]:
    with require("h5py", "matlab").File(path, "r", locking=False) as file:
        yield entries_of(file, _entry)


def _entry(node: Any) -> Entry:
    matlab_class = _matlab_class(node)
    read = partial(_read, node)
    if matlab_class == "char":
        return Entry(TEXT)
    if matlab_class == "struct" and is_group(node):
        return Entry(STRUCT, fields=partial(entries_of, node, _entry))
    if matlab_class and not matlab_class.startswith((*NUMERIC_CLASSES, "cell")):
        return Entry(f"the MATLAB class {matlab_class}")
    if node.attrs.get("MATLAB_empty"):
        return Entry(NUMBERS, (0, 0), lambda name: np.empty((0, 0)))
    if not is_group(node):
        return Entry(CELLS if node.dtype.kind == "O" else NUMBERS, (node.shape or ())[::-1], read)
    if "MATLAB_sparse" in node.attrs:
        shape = (int(node.attrs["MATLAB_sparse"]), _member(node, "jc").size - 1)
        return Entry(NUMBERS, shape, read)
    return Entry(STRUCT, fields=partial(entries_of, node, _entry))


def _read(node: Any, name: str) -> Any:
    check_declared_size(name, _declared_size(node))
    if is_group(node) or node.dtype.kind != "O":
        return _matrix(name, node)
    cells = [node.file[reference] for reference in cells_in_order(name, _array(node))]
    check_declared_size(name, sum(map(_declared_size, cells)))
    return [_matrix(f"each cell of {name}", cell) for cell in cells]


def _member(group: Any, name: str) -> Any:
    if not is_stored(group, name):
        raise RefusedFileError(f"{name} is missing or is a link, which MATLAB does not write")
    return group[name]


def _matrix(name: str, node: Any) -> Any:
    if node.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    matlab_class = _matlab_class(node)
    if matlab_class and not matlab_class.startswith(NUMERIC_CLASSES):
        raise not_numeric(name, f"the MATLAB class {matlab_class}")
    if is_group(node) and "MATLAB_sparse" not in node.attrs:
        raise not_numeric(name, "a struct or an object")
    matrix = _sparse(node) if is_group(node) else _array(node)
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
    return values_of(dataset).T


def _declared_size(node: Any) -> int:
    if is_group(node):
        parts = [_member(node, part) for part in SPARSE_PARTS if part in node]
        return sum(_declared_size(part) for part in parts if not is_group(part))
    return dataset_bytes(node)


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)

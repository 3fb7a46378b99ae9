"""Read plain HDF5, and what MAT-files of version 7.3 share with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sparseroot._cli.readers.checks import RefusedFileError, check_declared_size
from sparseroot._cli.readers.entry import NUMBERS, STRUCT, TEXT, Entry
from sparseroot._runtime.extras import require

LINK = "a link, which is not followed"


@contextmanager
def open_hdf5(path: Path) -> Iterator[dict[str, Entry]]:
    with require("h5py", "hdf5").File(path, "r", locking=False) as file:
        yield entries_of(file, _entry)


def entries_of(group: Any, describe: Callable[[Any], Entry]) -> dict[str, Entry]:
    return {
        name: describe(group[name]) if is_stored(group, name) else Entry(LINK)
        for name in group
        if not name.startswith("#")
    }


def _entry(node: Any) -> Entry:
    if is_group(node):
        return Entry(STRUCT, fields=partial(entries_of, node, _entry))
    is_numeric = node.dtype.kind in "biufc" or node.dtype.names == ("real", "imag")
    if not is_numeric or getattr(node, "shape", None) is None:
        return Entry(TEXT if node.dtype.kind in "OSU" else f"dtype {node.dtype}")
    return Entry(NUMBERS, node.shape, partial(_read, node))


def _read(dataset: Any, name: str) -> Any:
    check_declared_size(name, dataset_bytes(dataset))
    return values_of(dataset)


def is_stored(group: Any, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), require("h5py", "hdf5").HardLink)


def is_group(node: Any) -> bool:
    return not hasattr(node, "dtype")


def dataset_bytes(dataset: Any) -> int:
    return int(math.prod(dataset.shape) * dataset.dtype.itemsize)


def values_of(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise RefusedFileError(f"{dataset.name} keeps its data in another file")
    values = np.asarray(dataset[()])
    return (
        values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
    )

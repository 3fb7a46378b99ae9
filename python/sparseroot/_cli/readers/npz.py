"""Read NumPy's .npy and .npz files, without ever unpickling."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from sparseroot._cli.readers.checks import RefusedFileError, check_declared_size, checked_sparse
from sparseroot._cli.readers.entry import NUMBERS, ONLY_ARRAY, STRUCT, TEXT, Entry
from sparseroot._runtime.extras import require

PICKLED = (
    "pickled Python objects, which are never loaded; save dense arrays (leave b out if it is "
    "None), or sparse matrices in a .mat file"
)
SAVE_NPZ_ALWAYS = {"format", "shape", "data"}
SAVE_NPZ_OTHERS = {"indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}


@contextmanager
def open_npz(path: Path) -> Iterator[dict[str, Entry]]:
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        held = [member.removesuffix(".npy") for member in members if member.endswith(".npy")]
        if members and not held:
            raise RefusedFileError("it is a zip archive without NumPy arrays; unpack it first")
        entries = {
            name: _array(partial(archive.open, member), archive.getinfo(member).file_size)
            for name, member in ((name, f"{name}.npy") for name in held)
        }
        if set(held) - SAVE_NPZ_OTHERS == SAVE_NPZ_ALWAYS:  # one matrix, from SciPy's save_npz
            size = sum(member.file_size for member in archive.infolist())
            entries = {ONLY_ARRAY: Entry(NUMBERS, read=partial(_sparse, path, size))}
        yield entries


@contextmanager
def open_npy(path: Path) -> Iterator[dict[str, Entry]]:
    yield {ONLY_ARRAY: _array(lambda: path.open("rb"), path.stat().st_size)}


def _sparse(path: Path, size: int, name: str) -> Any:
    check_declared_size(name, size)
    matrix = require("scipy.sparse", "sparse").load_npz(path)
    return checked_sparse(matrix) if hasattr(matrix, "indptr") else matrix


def _array(open_file: Callable[[], IO[bytes]], size: int) -> Entry:
    with open_file() as file:
        is_version_1 = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        stored = size - file.tell()

    def read(name: str) -> Any:
        declared = math.prod(shape) * dtype.itemsize
        if declared != stored:
            raise RefusedFileError(
                f"it is truncated or damaged: {name} declares the shape {shape}, a size of "
                f"{declared:,} bytes, but {stored:,} are stored"
            )
        check_declared_size(name, declared)
        with open_file() as file:
            return npy.read_array(file, allow_pickle=False)

    return _entry(shape, dtype, read)


def _entry(shape: tuple[int, ...], dtype: np.dtype[Any], read: Callable[[str], Any]) -> Entry:
    if dtype.hasobject:
        return Entry(PICKLED)
    if dtype.names:
        fields = {
            field: _entry(
                shape + dtype[field].shape, dtype[field].base, partial(_field, read, field)
            )
            for field in dtype.names
        }
        return Entry(STRUCT, fields=fields.copy)
    if dtype.kind in "biufc":
        return Entry(NUMBERS, shape, read)
    return Entry(TEXT if dtype.kind in "SU" else f"dtype {dtype}")


def _field(read: Callable[[str], Any], field: str, name: str) -> Any:
    return read(name)[field]

"""Read MAT-files of version 4, a run of bare matrices, with SciPy."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from sparseroot._cli.readers.checks import check_declared_size
from sparseroot._cli.readers.entry import NUMBERS, TEXT, Entry
from sparseroot._runtime.extras import require

HEADER_BYTES = 20
LONGEST_NAME = 256
PRECISIONS = ("f8", "f4", "i4", "i2", "u2", "u1")
FULL, CHARACTERS, SPARSE = range(3)


class _Header(NamedTuple):
    dtype: np.dtype[Any]
    form: int
    shape: tuple[int, int]
    parts: int
    name_bytes: int

    @property
    def data_bytes(self) -> int:
        return self.dtype.itemsize * self.shape[0] * self.shape[1] * self.parts


def _header(data: bytes) -> _Header | None:
    if len(data) < HEADER_BYTES:
        return None
    for machine, order in enumerate("<>"):
        code, rows, columns, imaginary, name_bytes = struct.unpack_from(order + "5I", data)
        precision, form = divmod(code - 1000 * machine, 10)
        is_known = 0 <= precision < len(PRECISIONS) and form <= SPARSE and imaginary <= 1
        if is_known and 1 < name_bytes <= LONGEST_NAME:
            dtype = np.dtype(order + PRECISIONS[precision])
            parts = 1 if form == SPARSE else 1 + imaginary
            return _Header(dtype, form, (rows, columns), parts, name_bytes)
    return None


def is_matlab4(head: bytes) -> bool:
    """The format has no signature, so the first header must make sense."""
    return _header(head) is not None


@contextmanager
def open_matlab4(path: Path) -> Iterator[dict[str, Entry]]:
    with path.open("rb") as file:
        size, start = file.seek(0, os.SEEK_END), 0
        entries: dict[str, Entry] = {}
        while start < size:
            file.seek(start)
            if (header := _header(file.read(HEADER_BYTES))) is None:
                raise ValueError(f"no variable starts at byte {start:,}")
            name = file.read(header.name_bytes).strip(b"\0").decode("latin-1")
            start += HEADER_BYTES + header.name_bytes + header.data_bytes
            if start > size:
                raise ValueError(f"it ends at byte {size:,}, inside a variable")
            entries.setdefault(name, _entry(file, name, header))
        yield entries


def _entry(file: BinaryIO, name: str, header: _Header) -> Entry:
    """With the file at the variable's data."""
    if header.form == CHARACTERS:
        return Entry(TEXT)
    shape = header.shape
    if header.form == SPARSE:
        # It is a table of row, column and value, whose last line is the shape.
        start, item = file.tell(), header.dtype.itemsize
        sizes = []
        for column in (1, 2):
            file.seek(start + (column * shape[0] - 1) * item)
            sizes.append(int(np.frombuffer(file.read(item), header.dtype)[0]))
        shape = (sizes[0], sizes[1])
    return Entry(NUMBERS, shape, partial(_read, file, name, header))


def _read(file: BinaryIO, name: str, header: _Header, label: str) -> Any:
    check_declared_size(label, 2 * header.data_bytes)
    file.seek(0)
    with np.errstate(invalid="ignore"):
        return require("scipy.io", "matlab").loadmat(file, variable_names=[name])[name]

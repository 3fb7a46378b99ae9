"""Walk the tags of a MAT-file of version 5 to 7, without keeping its data.

SciPy's reader trusts them: a wrong type code crashes the interpreter, it allocates whatever a
cell declares, and it skips over variables without noticing that the file ends inside one.
"""

from __future__ import annotations

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

from sparseroot._cli.readers.checks import not_numeric
from sparseroot._cli.readers.entry import CELLS, NUMBERS, STRUCT, TEXT
from sparseroot._cli.readers.matlab5_elements import CHUNK_BYTES, Elements

HEADER_BYTES = 128
TAG_BYTES = 8
VERSION, BYTE_ORDER_MARK = 0x0100, 0x4D49

# The format's codes for the types of elements, and for the classes of arrays.
INT8_TYPE, INT32_TYPE, UINT32_TYPE, MATRIX_TYPE, COMPRESSED_TYPE = 1, 5, 6, 14, 15
CELL_CLASS, STRUCT_CLASS, SPARSE_CLASS, DOUBLE_CLASS, OPAQUE_CLASS = 1, 2, 5, 6, 17
HOLDS = {CELL_CLASS: CELLS, STRUCT_CLASS: STRUCT, 4: TEXT} | dict.fromkeys(range(5, 16), NUMBERS)
COMPLEX_FLAG = 0x800


class Declaration:
    """The header of the next array. `reopen` starts the stream of `elements` anew."""

    def __init__(self, elements: Elements, reopen: Callable[[], Elements]) -> None:
        self._reopen, self._start = reopen, elements.offset
        element_type, self._size = elements.unpack("2I")
        if element_type != MATRIX_TYPE:
            raise ValueError(f"expected an array, found an element of type {element_type}")
        self._flags, self.name = DOUBLE_CLASS, ""
        self.shape: tuple[int, ...] = (0, 0)
        if self._size:  # an unassigned cell or field has no header at all
            _, _, self._flags, _ = elements.unpack("4I")
            shape = b"" if self._flags & 0xFF == OPAQUE_CLASS else elements.content()
            self.shape = elements.unpack(f"{len(shape) // 4}I", shape)
            self.name = elements.content().decode("latin-1")
        self._data_start = elements.offset
        self.holds = HOLDS.get(self._flags & 0xFF, "an object")
        if self.holds == STRUCT and math.prod(self.shape) != 1:
            self.holds = f"an array of {math.prod(self.shape)} structs"

    def checked_size(self, name: str) -> int:
        """Check that it holds numbers, or cells of them, and return the bytes that they need."""
        elements = self._at(self._data_start)
        if self.holds != CELLS:
            return self._matrix_size(elements, name)
        cells = (Declaration(elements, self._reopen) for _ in range(math.prod(self.shape)))
        return sum(cell._matrix_size(elements, f"each cell of {name}") for cell in cells)

    def fields(self) -> Iterator[tuple[str, Declaration]]:
        elements = self._at(self._data_start)
        (width,) = elements.unpack("I", elements.content())
        names = elements.content()
        for first in range(0, len(names), max(width, 1)):
            field = Declaration(elements, self._reopen)
            end = field._start + TAG_BYTES + field._size
            if end < elements.offset:
                raise ValueError("a field is shorter than its own header")
            elements.skip_to(end)
            yield names[first : first + width].partition(b"\0")[0].decode("latin-1"), field

    def alone_in_a_cell(self) -> bytes:
        """A MAT-file whose only variable, x, is a cell that holds this array."""
        elements = self._at(self._start)
        pack = partial(_packed, elements.byte_order)
        flags, shape = pack("4I", UINT32_TYPE, 8, CELL_CLASS, 0), pack("4I", INT32_TYPE, 8, 1, 1)
        cell = flags + shape + pack("2I", INT8_TYPE, 1) + b"x".ljust(8, b"\0")
        header = b"MATLAB 5.0".ljust(HEADER_BYTES - 4) + pack("2H", VERSION, BYTE_ORDER_MARK)
        tag = pack("2I", MATRIX_TYPE, len(cell) + TAG_BYTES + self._size)
        return b"".join([header, tag, cell, *elements.take(TAG_BYTES + self._size)])

    def _at(self, offset: int) -> Elements:
        elements = self._reopen()
        elements.skip_to(offset)
        return elements

    def _matrix_size(self, elements: Elements, name: str) -> int:
        if not self._size:
            return 0
        if self.holds != NUMBERS:
            raise not_numeric(name, self.holds)
        parts = 2 if self._flags & COMPLEX_FLAG else 1
        if self._flags & 0xFF == SPARSE_CLASS:
            # Row indices and column pointers come before the values.
            return sum(elements.skip_numbers() for _ in range(2 + parts))
        stored = sum(elements.skip_numbers() for _ in range(parts))
        return max(stored, 8 * parts * math.prod(self.shape))


def declarations(file: BinaryIO) -> Iterator[Declaration]:
    """The file's variables."""
    file_size = file.seek(0, os.SEEK_END)
    file.seek(HEADER_BYTES - 2)
    byte_order = {b"IM": "<", b"MI": ">"}.get(file.read(2))
    if byte_order is None:
        raise ValueError("its header has no byte-order mark")
    start = HEADER_BYTES
    while start < file_size:
        file.seek(start)
        element_type, size = struct.unpack(byte_order + "2I", file.read(TAG_BYTES).ljust(TAG_BYTES))
        end = start + TAG_BYTES + size
        if end > file_size:
            raise ValueError(f"it ends at byte {file_size:,}, inside a variable")
        reopen = partial(_stream, file, start, end, byte_order, element_type == COMPRESSED_TYPE)
        yield Declaration(reopen(), reopen)
        start = end


def _packed(byte_order: str, layout: str, *values: int) -> bytes:
    return struct.pack(byte_order + layout, *values)


def _stream(file: BinaryIO, start: int, end: int, byte_order: str, is_compressed: bool) -> Elements:
    if not is_compressed:
        return Elements(_chunks(file, start, end), byte_order)
    chunks = map(zlib.decompressobj().decompress, _chunks(file, start + TAG_BYTES, end))
    return Elements(chunks, byte_order)


def _chunks(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    for position in range(start, end, CHUNK_BYTES):
        file.seek(position)
        yield file.read(min(CHUNK_BYTES, end - position))

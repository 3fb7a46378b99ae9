"""Walk the tags of a MAT-file of version 5 to 7, without keeping its data.

SciPy's reader trusts them: a wrong type code crashes the interpreter, it allocates whatever a
cell declares, and it skips over variables without noticing that the file ends inside one.
"""

from __future__ import annotations

import math
import os
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from sparseroot._cli.readers.checks import not_numeric

HEADER_BYTES = 128
TAG_BYTES = 8
CHUNK_BYTES = 8192

# The format's codes for the types of elements, and for the classes of arrays.
NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
MATRIX_TYPE, COMPRESSED_TYPE = 14, 15
CELL_CLASS, SPARSE_CLASS, OPAQUE_CLASS = 1, 5, 17
DENSE_CLASSES = range(6, 16)
OTHER_CLASSES = {CELL_CLASS: "a nested cell array", 2: "a struct", 4: "text"}
COMPLEX_FLAG = 0x800


class _Elements:
    """Reads tagged elements from chunks. Skipping costs nothing until the next read."""

    def __init__(self, chunks: Iterator[bytes], byte_order: str) -> None:
        self._chunks = chunks
        self._byte_order = byte_order
        self._buffer = b""
        self._position = 0

    def unpack(self, layout: str, data: bytes | None = None) -> tuple[int, ...]:
        if data is None:
            data = self._read(struct.calcsize(self._byte_order + layout))
        return struct.unpack(self._byte_order + layout, data)

    def content(self) -> bytes:
        """A name or a shape."""
        _, size, padding = self._tag()
        if size > CHUNK_BYTES:
            raise ValueError(f"a name or a shape claims to take {size:,} bytes")
        return self._read(size + padding)[:size]

    def skip_numbers(self) -> int:
        """Return their size in bytes."""
        element_type, size, padding = self._tag()
        if element_type not in NUMBER_TYPES:
            raise ValueError(f"expected numbers, found an element of type {element_type}")
        self._position += size + padding
        return size

    def _tag(self) -> tuple[int, int, int]:
        (word,) = self.unpack("I")
        # Up to four bytes can be stored in the tag, with their count in its upper half.
        if small_size := word >> 16:
            if small_size > 4:
                raise ValueError(f"a tag claims to hold {small_size} bytes")
            return word & 0xFFFF, small_size, 4 - small_size
        (size,) = self.unpack("I")
        return word, size, -size % 8

    def _read(self, size: int) -> bytes:
        while self._position + size > len(self._buffer):
            chunk = next(self._chunks, None)
            if chunk is None:
                raise ValueError("a variable ends early")
            consumed = min(self._position, len(self._buffer))
            self._buffer = self._buffer[consumed:] + chunk
            self._position -= consumed
        self._position += size
        return self._buffer[self._position - size : self._position]


class Declaration:
    """The header of an array, whose data are the next elements."""

    def __init__(self, elements: _Elements, size: int) -> None:
        self._elements = elements
        # An unassigned cell has no header at all.
        self._is_unassigned = size == 0
        if self._is_unassigned:
            self.name = ""
            return
        _, _, self._flags, _ = elements.unpack("4I")
        self._class = self._flags & 0xFF
        shape = b"" if self._class == OPAQUE_CLASS else elements.content()
        self._entries = math.prod(elements.unpack(f"{len(shape) // 4}I", shape))
        self.name = elements.content().decode("latin-1")

    def checked_size(self) -> int:
        """Check that it holds numbers, or cells of them, and return the bytes that they need."""
        if self._class != CELL_CLASS:
            return self._matrix_size(self.name)
        cells = (_next_declaration(self._elements) for _ in range(self._entries))
        return sum(cell._matrix_size(f"each cell of {self.name}") for cell in cells)

    def _matrix_size(self, name: str) -> int:
        if self._is_unassigned:
            return 0
        parts = 2 if self._flags & COMPLEX_FLAG else 1
        if self._class == SPARSE_CLASS:
            # Row indices and column pointers come before the values.
            return sum(self._elements.skip_numbers() for _ in range(2 + parts))
        if self._class not in DENSE_CLASSES:
            raise not_numeric(name, OTHER_CLASSES.get(self._class, "an object"))
        stored = sum(self._elements.skip_numbers() for _ in range(parts))
        return max(stored, 8 * parts * self._entries)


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
        if element_type == COMPRESSED_TYPE:
            chunks = map(zlib.decompressobj().decompress, _chunks(file, start + TAG_BYTES, end))
            yield _next_declaration(_Elements(chunks, byte_order))
        else:
            yield _next_declaration(_Elements(_chunks(file, start, end), byte_order))
        start = end


def _next_declaration(elements: _Elements) -> Declaration:
    element_type, size = elements.unpack("2I")
    if element_type != MATRIX_TYPE:
        raise ValueError(f"expected an array, found an element of type {element_type}")
    return Declaration(elements, size)


def _chunks(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    for position in range(start, end, CHUNK_BYTES):
        file.seek(position)
        yield file.read(min(CHUNK_BYTES, end - position))

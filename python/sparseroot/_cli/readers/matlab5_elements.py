"""The tagged elements that a MAT-file of version 5 to 7 is made of."""

from __future__ import annotations

import struct
from collections.abc import Iterator

CHUNK_BYTES = 8192
LONGEST_CONTENT = 1 << 22
NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}


class Elements:
    """Reads tagged elements from chunks. Skipping costs nothing until the next read."""

    def __init__(self, chunks: Iterator[bytes], byte_order: str) -> None:
        self._chunks = chunks
        self.byte_order = byte_order
        self._buffer = b""
        self._position = 0
        self._dropped = 0

    @property
    def offset(self) -> int:
        return self._dropped + self._position

    def skip_to(self, offset: int) -> None:
        self._position = offset - self._dropped

    def take(self, size: int) -> Iterator[bytes]:
        for done in range(0, size, CHUNK_BYTES):
            yield self._read(min(CHUNK_BYTES, size - done))

    def unpack(self, layout: str, data: bytes | None = None) -> tuple[int, ...]:
        if data is None:
            data = self._read(struct.calcsize(self.byte_order + layout))
        return struct.unpack(self.byte_order + layout, data)

    def content(self) -> bytes:
        """Names or a shape."""
        _, size, padding = self._tag()
        if size > LONGEST_CONTENT:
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
            self._dropped += consumed
        self._position += size
        return self._buffer[self._position - size : self._position]

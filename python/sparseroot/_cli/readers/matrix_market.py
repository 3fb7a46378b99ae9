"""Read a Matrix Market file, which holds one dense or sparse matrix."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sparseroot._cli.readers.checks import check_declared_size
from sparseroot._cli.readers.entry import NUMBERS, ONLY_ARRAY, Entry
from sparseroot._runtime.extras import require
from sparseroot._tables.cells import decode

BYTES_PER_ENTRY = 32


@contextmanager
def open_matrix_market(path: Path) -> Iterator[dict[str, Entry]]:
    scipy_io = require("scipy.io", "sparse")
    check_declared_size("it", 4 * path.stat().st_size)
    lines = map(str.strip, decode(path.read_bytes()).splitlines())
    plain = "".join(f"{line}\n" for line in lines if line).encode()
    rows, columns, entries, *_ = scipy_io.mminfo(io.BytesIO(plain))

    def read(name: str) -> Any:
        check_declared_size(name, BYTES_PER_ENTRY * entries)
        return scipy_io.mmread(io.BytesIO(plain))

    yield {ONLY_ARRAY: Entry(NUMBERS, (rows, columns), read)}

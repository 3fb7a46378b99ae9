"""Read NumPy's .npz archives, without ever unpickling."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.lib import format as npy

from sparseroot._cli.readers.checks import (
    RefusedFileError,
    check_declared_size,
    not_numeric,
    select_names,
)


def read_npz(path: Path, wanted: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        held = [member.removesuffix(".npy") for member in members if member.endswith(".npy")]
        if members and not held:
            raise RefusedFileError("it is a zip archive without NumPy arrays; unpack it first")
        names = select_names(held, wanted)
        check_declared_size(names, sum(_declared_size(archive, name) for name in names))
        values = {}
        for name in names:
            with archive.open(f"{name}.npy") as member:
                values[name] = npy.read_array(member, allow_pickle=False)
    return values, held


def _declared_size(archive: zipfile.ZipFile, name: str) -> int:
    with archive.open(f"{name}.npy") as member:
        is_version_1 = npy.read_magic(member) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(member)
        stored = archive.getinfo(member.name).file_size - member.tell()
    if dtype.hasobject:
        raise not_numeric(
            name,
            "pickled Python objects, which are never loaded; save dense arrays (leave b out if "
            "it is None), or sparse matrices in a .mat file",
        )
    if dtype.kind not in "biufc":
        raise not_numeric(name, f"dtype {dtype}")
    declared = math.prod(shape) * dtype.itemsize
    if declared != stored:
        raise RefusedFileError(
            f"it is truncated or damaged: {name} declares the shape {shape}, a size of "
            f"{declared:,} bytes, but {stored:,} are stored"
        )
    return declared

"""Recognise a file by its content, and hand it to the reader of its format."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sparseroot._cli.readers.checks import RefusedFileError
from sparseroot._cli.readers.matlab5 import read_matlab5
from sparseroot._cli.readers.matlab73 import read_matlab73
from sparseroot._cli.readers.npz import read_npz
from sparseroot._cli.readers.variables import Variables

# A reader returns the wanted variables, and the names of all that the file holds.
Reader = Callable[[Path, Sequence[str]], tuple[dict[str, Any], list[str]]]

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
HDF5_OFFSET_IN_MATLAB = 512
OTHER_FORMATS = {
    b"\x93NUMPY": "it is a .npy file, which holds one array; use numpy.savez(file, A=A, y=y)",
    b"# Created by Octave": "it is in Octave's text format; save it with the option -v7",
    b"Octave-1-": "it is in Octave's binary format; save it with the option -v7",
    HDF5_SIGNATURE: "it is plain HDF5, not a MAT-file; save it as .npz, or with -v7 or -v7.3",
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
    b"version https://git-lfs": "it is a Git LFS pointer; fetch the file with 'git lfs pull'",
}


def read_variables(path: Path, wanted: Sequence[str]) -> Variables:
    """Read those of the wanted variables that the file holds, and no others."""
    try:
        with path.open("rb") as file:
            head = file.read(HDF5_OFFSET_IN_MATLAB + len(HDF5_SIGNATURE))
    except OSError as error:
        raise OSError(f"cannot read {path}: {error.strerror}") from error
    try:
        reader = _reader_for(head)
        values, held = reader(path, wanted)
    except RefusedFileError as error:
        raise ValueError(f"cannot read {path}: {error}") from error
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        # The parsers raise a dozen unrelated types on damaged data.
        cause = str(error) or type(error).__name__
        raise ValueError(f"cannot read {path}: it is truncated or damaged ({cause})") from error
    return Variables(path, values, held, is_matlab=reader is not read_npz)


def _reader_for(head: bytes) -> Reader:
    if not head:
        raise RefusedFileError("it is empty")
    if head.startswith(b"PK"):
        return read_npz
    if head.startswith(b"MATLAB 7.3") or head[HDF5_OFFSET_IN_MATLAB:] == HDF5_SIGNATURE:
        return read_matlab73
    if head.startswith(b"MATLAB") or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return read_matlab5
    for signature, advice in OTHER_FORMATS.items():
        if head.startswith(signature):
            raise RefusedFileError(advice)
    raise RefusedFileError("it is neither a NumPy .npz file nor a MATLAB .mat file (v5 to v7.3)")

"""Recognise a file by its content, and hand it to the reader of its format."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from sparseroot._cli.readers.checks import RefusedFileError, blaming_damage
from sparseroot._cli.readers.entry import Entry
from sparseroot._cli.readers.matlab4 import is_matlab4, open_matlab4
from sparseroot._cli.readers.matlab5 import open_matlab5
from sparseroot._cli.readers.matlab73 import open_matlab73
from sparseroot._cli.readers.npz import open_npz
from sparseroot._cli.readers.text import advice_for_text
from sparseroot._cli.readers.variables import Variables

# A reader lists a file's variables, which can be read while it is open.
Reader = Callable[[Path], AbstractContextManager[dict[str, Entry]]]

HEAD_BYTES = 4096
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
HDF5_OFFSET_IN_MATLAB = 512
OTHER_FORMATS = {
    b"\x93NUMPY": "it is a .npy file, which holds one array; use numpy.savez(file, A=A, y=y)",
    b"Octave-1-": "it is in Octave's binary format; save it with the option -v7",
    HDF5_SIGNATURE: "it is plain HDF5, not a MAT-file; save it as .npz, or with -v7 or -v7.3",
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
}


@contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    """The file's variables, of which only those asked for are read."""
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise OSError(f"cannot read {path}: {error.strerror}") from error
    with ExitStack() as stack:
        with blaming_damage(path):
            reader = _reader_for(head, path.suffix)
            entries = stack.enter_context(reader(path))
        yield Variables(path, entries, is_matlab=reader is not open_npz)


def _reader_for(head: bytes, suffix: str) -> Reader:
    if not head:
        raise RefusedFileError("it is empty")
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return open_npz
    if is_matlab4(head):
        return open_matlab4
    if head.startswith(b"MATLAB 7.3") or head.startswith(HDF5_SIGNATURE, HDF5_OFFSET_IN_MATLAB):
        return open_matlab73
    if head.startswith(b"MATLAB") or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return open_matlab5
    for signature, advice in OTHER_FORMATS.items():
        if head.startswith(signature):
            raise RefusedFileError(advice)
    raise RefusedFileError(
        advice_for_text(head, suffix)
        or "it is neither a NumPy .npz file nor a MATLAB .mat file (v4 to v7.3)"
    )

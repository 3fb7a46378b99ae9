"""Say what a text file is and how to convert it, since none holds a whole system."""

from __future__ import annotations

import re

NUMBER = re.compile(r"(?<![a-z_\d])\d", re.IGNORECASE)
TO_MAT = "scipy.io.savemat('system.mat', {'A': A, 'y': y})"
TO_NPZ = "numpy.savez('system.npz', A=A, y=y)"
OPENINGS = {
    "%%matrixmarket": (
        "it is a Matrix Market file, which holds one matrix; read it with scipy.io.mmread, and "
        f"save it with its right-hand side: {TO_MAT}"
    ),
    "# created by octave": "it is in Octave's text format; save it with the option -v7",
    "version https://git-lfs": "it is a Git LFS pointer; fetch the file with 'git lfs pull'",
    "<": "it is HTML or XML, as a failed download often is",
    "{": f"it is JSON; read it with json.load, and save the system with {TO_NPZ}",
    "[[": f"it is JSON; read it with json.load, and save the system with {TO_NPZ}",
}
TABLE = (
    "it is a CSV file or another text table, which holds one array; read it with numpy.loadtxt or "
    f"pandas.read_csv, and save the system with {TO_NPZ}"
)


def advice_for_text(head: bytes, suffix: str) -> str | None:
    # Dropping all but ASCII leaves enough of any encoding, with or without a byte-order mark.
    text = head.replace(b"\0", b"").decode("ascii", "ignore").lstrip().lower()
    if not "".join(text.split()).isprintable():
        return None
    for opening, advice in OPENINGS.items():
        if text.startswith(opening):
            return advice
    return TABLE if suffix.lower() in (".csv", ".tsv") or len(NUMBER.findall(text)) > 1 else None

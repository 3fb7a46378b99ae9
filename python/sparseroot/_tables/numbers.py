"""Numbers as they are written, with either decimal mark."""

import cmath
import re
from collections.abc import Iterable
from typing import TypeAlias

Cell: TypeAlias = str | float

_SPACERS = " '’\u00a0\u202f\u2009"
_WORDS = {"true": 1.0, "false": 0.0}
_PLAIN = re.compile(r"[-+\d.eE]+", re.ASCII)


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{grouping}{_SPACERS}]\d{{3}})+)"
    size = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)([ed][-+]?\d+)?"
    return re.compile(rf"\(?[-+]?{size}([ij]|[-+]{size}[ij])?\)?", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", "d": "e", "i": "j"} | dict.fromkeys(other + _SPACERS))
    for mark, other in (".,", ",.")
}


def parse(cell: Cell, decimal: str) -> complex | None:
    """None unless it is a finite number."""
    if not isinstance(cell, str):
        return cell if cmath.isfinite(cell) else None
    text = cell.lower().replace("−", "-")
    # An accountant's (12) is no complex number.
    if not _PATTERNS[decimal].fullmatch(text) or (text[0] == "(") != text.endswith(("j)", "i)")):
        return _WORDS.get(text)
    try:
        value = complex(text.translate(_TO_PYTHON[decimal]))
    except ValueError:
        return None
    return (value if value.imag else value.real) if cmath.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def are_plain(cells: Iterable[Cell]) -> bool:
    """Whether NumPy would read them as `parse` does with a decimal point, if at all."""
    return bool(_PLAIN.fullmatch("0" + "".join(cell for cell in cells if isinstance(cell, str))))


def decimal_mark(cells: Iterable[Cell], delimiter: str) -> str | None:
    """From the first cell that only one mark can read. None if the table leaves it open."""
    is_open = False
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            with_point, with_comma = parse(cell, "."), parse(cell, ",")
            if (with_point is None) != (with_comma is None):
                return "," if with_point is None else "."
            # Those who write 1.234 for a thousand and more separate cells by semicolons.
            is_open |= with_point != with_comma and ("," in cell or delimiter == ";")
    return None if is_open else "."

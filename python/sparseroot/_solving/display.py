"""Short tables, as text and for notebooks."""

from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Rows: TypeAlias = Sequence[Sequence[str]]
_MOST_SHOWN = 20


def entry_name(names: list[Any], index: Any) -> str:
    """The name of its row of x, and then the number of any signal."""
    return str(names[index[0]]) + "".join(f"[{signal}]" for signal in index[1:])


def entry_rows(chosen: NDArray[np.bool_], names: list[Any] | None, *values: NDArray[Any]) -> Rows:
    """A name and values for each chosen entry of x; of many, for the largest in the first."""
    places = np.flatnonzero(chosen)
    largest = np.argsort(-abs(values[0].flat[places]), kind="stable")[:_MOST_SHOWN]
    rows = []
    for place in places[np.sort(largest)]:
        index = np.unravel_index(place, chosen.shape)
        name = f"x[{', '.join(map(str, index))}]"
        if names is not None:
            name = entry_name(names, index)
        rows.append([name, *(f"{column[index]:.6g}" for column in values)])
    if len(places) > len(rows):
        rows.append([f"{len(places) - len(rows)} smaller", *("…" for _ in values)])
    return rows


def as_text(rows: Rows, on_the_left: Collection[int] = (0,)) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place in on_the_left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def as_html(summary: str, rows: Rows) -> str:
    """The first row is the header."""
    from html import escape  # its table of entities would slow every import

    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for row, tag in zip(rows, ["th", *["td"] * (len(rows) - 1)], strict=True)
    )
    return f"<p>{escape(summary)}</p><table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"

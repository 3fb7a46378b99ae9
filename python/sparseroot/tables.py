"""CSV, TSV and xlsx tables, as people save them."""

import os
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparseroot._tables import numbers
from sparseroot._tables.cells import Grid, check_count, text_grid, workbook_grid
from sparseroot._tables.header import find_start
from sparseroot._tables.numbers import Cell

__all__ = ["Table", "read_table"]

_NAMES_SHOWN = 12


class Table:
    """What `read_table` returns. A column is asked for by its name, in any letter case.

    Attributes
    ----------
    names : list of str
        Of the columns, in order. Without a header they are "1", "2" and so on.
    has_header : bool
    notes : list of str
        What was left out: other sheets, a title, or a column that only numbers the rows.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sparseroot.tables import read_table
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "doses.csv")
    >>> _ = path.write_text("Site,Dose\\nnorth,2.5\\nsouth,4\\n")
    >>> table = read_table(path)
    >>> table.text("site"), table.numbers("dose")
    (['north', 'south'], array([2.5, 4. ]))
    >>> folder.cleanup()
    """

    def __init__(self, path: Path, grid: Grid, decimal: str | None, header: bool | None) -> None:
        start, self.has_header = find_start(grid.rows, header)
        self._path, self._rows = path, grid.rows[start + self.has_header :]
        if not self._rows:
            raise ValueError(f"{path} has a header and no rows below it")
        self.notes = [
            *grid.notes,
            *[f"skipped the lines above row {grid.rows[start].number}"] * (start > 0),
        ]
        width = max(len(row.cells) for row in grid.rows[start:])
        self._columns = list(
            zip(*(row.cells + [""] * (width - len(row.cells)) for row in self._rows), strict=True)
        )
        self._places = self._named(grid.rows[start].cells if self.has_header else None)
        self.names = list(self._places)
        cells = (cell for row in self._rows for cell in row.cells)
        self._decimal = decimal or numbers.decimal_mark(cells, grid.delimiter)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return _folded(name) in map(_folded, self.names)

    def name_of(self, name: str) -> str:
        """The table's own spelling of a name."""
        if name in self._places:
            return name
        found = [own for own in self.names if _folded(own) == _folded(name)]
        if len(found) > 1:
            raise ValueError(f"{name!r} may be {found[0]!r} or {found[1]!r}; give its exact case")
        if not found:
            more = ", …" * (len(self.names) > _NAMES_SHOWN)
            listed = ", ".join(map(repr, self.names[:_NAMES_SHOWN]))
            raise ValueError(f"{self._path} has no column {name!r}; it has {listed}{more}")
        return found[0]

    def text(self, name: str) -> list[str]:
        """A column's cells, none of which may be empty."""
        cells = self._columns[self._places[name := self.name_of(name)]]
        if "" in cells:
            raise self._fault(cells.index(""), name, "is empty")
        return list(map(_as_text, cells))

    def numbers(self, name: str) -> NDArray[Any]:
        """A column's cells, each of which must be a finite number."""
        cells = self._columns[self._places[name := self.name_of(name)]]
        if self._decimal == "." and numbers.are_plain(cells):
            with suppress(ValueError):
                if np.isfinite(values := np.array(cells, float)).all():
                    return values
        return np.array([self._number(cell, row, name) for row, cell in enumerate(cells)])

    def _number(self, cell: Cell, row: int, name: str) -> complex:
        value = numbers.parse(cell, self._decimal or ".")
        if self._decimal is None and value != numbers.parse(cell, ","):
            raise self._fault(row, name, f"holds {cell!r}; say whether the decimal mark is , or .")
        if value is not None:
            return value
        if numbers.is_number(cell):
            raise self._fault(row, name, f"holds {cell!r}, but the decimal mark is {self._decimal}")
        raise self._fault(
            row,
            name,
            f"holds {cell!r:.40}, which is no finite number" if cell != "" else "is empty",
        )

    def _fault(self, row: int, name: str | int, fault: str) -> ValueError:
        return ValueError(f"in {self._path}, row {self._rows[row].number}, column {name!r} {fault}")

    def _named(self, header: Sequence[Cell] | None) -> dict[str, int]:
        places: dict[str, int] = {}
        given = [_as_text(cell) for cell in header or ()] + [""] * len(self._columns)
        given[0] = given[0].removeprefix("# ")  # as numpy.savetxt writes it
        for place, (name, cells) in enumerate(zip(given, self._columns, strict=False)):
            if not name and cells.count("") == len(cells):
                continue
            if header is None:
                name = str(len(places) + 1)
            elif not name and not places and _counts_rows(cells):
                self.notes.append(f"skipped column {place + 1}, which only numbers the rows")
                continue
            elif not name:
                row = next(row for row, cell in enumerate(cells) if cell != "")
                raise self._fault(row, place + 1, f"holds {cells[row]!r:.40}, under no name")
            if name in places:
                raise ValueError(
                    f"in {self._path}, columns {places[name] + 1} and {place + 1} are both {name!r}"
                )
            places[name] = place
        return places


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _counts_rows(cells: Sequence[Cell]) -> bool:
    given = list(map(_as_text, cells))
    return any(given == list(map(str, range(first, first + len(given)))) for first in (0, 1))


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> Table:
    """Read a text table or an xlsx workbook, working out how it was saved.

    Empty rows, stray spaces and a title above the header are passed over. Where the file is
    ambiguous, a `ValueError` says so.

    Parameters
    ----------
    path
        A workbook needs the ``excel`` extra.
    sheet
        Its name, if several hold numbers.
    decimal : {".", ","}, optional
        By default, the mark that the numbers show.
    encoding
        By default UTF-8, UTF-16 or else Windows-1252.
    header
        Whether the first row names the columns. By default it does unless it is all numbers.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sparseroot.tables import read_table
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "trial.csv")
    >>> _ = path.write_text("Second trial\\n\\ndose;yield\\n0,5;1,25\\n1;2,5\\n")
    >>> read_table(path).numbers("Yield")
    array([1.25, 2.5 ])
    >>> folder.cleanup()
    """
    path = Path(path)
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}")
    with path.open("rb") as file:
        is_workbook = file.read(4) == b"PK\x03\x04"
    try:
        if (encoding if is_workbook else sheet) is not None:
            raise ValueError("only text has an encoding, and only a workbook has sheets")
        grid = workbook_grid(path, sheet) if is_workbook else text_grid(path, encoding, decimal)
        if not grid.rows:
            raise ValueError("it is empty")
        check_count(len(grid.rows) * max(len(row.cells) for row in grid.rows))
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from error
    return Table(path, grid, decimal, header)

"""Read CSV, TSV and xlsx tables, as people save them."""

import os
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparseroot._tables import decimals, numbers
from sparseroot._tables.body import Body, listed
from sparseroot._tables.cells import Cell, Formula, as_text
from sparseroot._tables.text import text_grid
from sparseroot._tables.workbook import workbook_grid

__all__ = ["Table", "read_table"]

_MARK_NAMES = {".": "point", ",": "comma"}


class Table:
    """The table that `read_table` returns.

    Ask for a column by its name, in any letter case. ``len(table)`` is the number of data rows,
    and ``print(table)`` shows how the file was read.

    Attributes
    ----------
    names : list of str
        The names of the columns, in order. Without a header they are "1", "2" and so on.
    has_header : bool
        Whether a row of the file names the columns.
    notes : list of str
        What the reader skipped, such as a title, comments, a totals row or other sheets, and
        what it had to guess. The list is empty for a tidy file.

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

    def __init__(self, path: Path, body: Body, decimal: str | None) -> None:
        self._path, self._body, self._decimal = path, body, decimal
        if decimal is None and not decimals.may_be_comma(body.cells.flat, body.delimiter):
            self._decimal = "."
        self._ignored: set[str] = set()  # columns that say nothing of the others' decimal mark
        self.names = list(body.places)
        self.has_header = body.header_number is not None
        self.notes = body.notes

    def __len__(self) -> int:
        return len(self._body.cells)

    def __contains__(self, name: str) -> bool:
        return name in self._body.places or _folded(name) in map(_folded, self.names)

    def __str__(self) -> str:
        return "\n  ".join([f"Read {self._path} as {self._body.source}", *self._body.describe()])

    def name_of(self, name: str) -> str:
        """Return the table's own spelling of a column's name."""
        if name in self._body.places:
            return name
        found = [own for own in self.names if _folded(own) == _folded(name)]
        if len(found) > 1:
            raise ValueError(f"{name!r} may be {found[0]!r} or {found[1]!r}; give its exact case")
        if not found:
            names = listed(list(map(repr, self.names)))
            raise ValueError(f"{self._path} has no column {name!r}; it has {names}")
        return found[0]

    def text(self, name: str) -> list[str]:
        """Return a column as strings. An empty cell raises a `ValueError`."""
        cells = self._column(name := self.name_of(name))
        for row, cell in enumerate(cells):
            if cell == "" or isinstance(cell, Formula):
                raise self._fault(row, name, _what_is_wrong(cell, None))
        return list(map(as_text, cells))

    def numbers(self, name: str) -> NDArray[Any]:
        """Return a column as an array. A cell that is no finite number raises a `ValueError`."""
        cells = self._column(name := self.name_of(name))
        delimiter = self._body.delimiter
        mark = self._decimal or decimals.decimal_mark(cells, delimiter, lambda: self._marks)
        if mark and (values := numbers.parse_reals(cells, mark)) is not None:
            return values
        known: dict[Cell, complex] = {}
        for row, cell in enumerate(cells):
            if cell not in known:
                value = numbers.parse(cell, mark or ".")
                if value is None or (mark is None and value != numbers.parse(cell, ",")):
                    raise self._fault(row, name, _what_is_wrong(cell, mark))
                known[cell] = value
        return np.array([known[cell] for cell in cells])

    def _leave_out(self, names: Iterable[str]) -> list[str]:
        """Return the names of the other columns, which from now on decide the decimal mark."""
        self._ignored = set(names)
        vars(self).pop("_marks", None)
        return self._kept()

    def _kept(self) -> list[str]:
        return [name for name in self.names if name not in self._ignored]

    def _column(self, name: str) -> list[Cell]:
        cells: list[Cell] = self._body.cells[:, self._body.places[name]].tolist()
        return cells

    @cached_property
    def _marks(self) -> decimals.TableMarks:
        return decimals.table_marks(map(self._column, self._kept()), self._body.delimiter)

    def _fault(self, row: int, name: str, fault: str) -> ValueError:
        return ValueError(
            f"in {self._path}, row {self._body.numbers[row]}, column {name!r} {fault}"
        )


def _what_is_wrong(cell: Cell, mark: str | None) -> str:
    if cell == "":
        return "is empty"
    if isinstance(cell, Formula):
        return (
            f"holds the formula {cell:.40}, which was never computed; open the workbook in a "
            "spreadsheet program, recalculate it and save it"
        )
    if not numbers.is_number(cell):
        return f"holds {cell!r:.40}, which is no finite number"
    if mark is None:
        return f"holds {cell!r}; say whether the decimal mark is , or ."
    return f"holds {cell!r}, but the decimal mark is {mark} (a {_MARK_NAMES[mark]})"


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> Table:
    """Read a text table or an xlsx workbook, and work out how it was saved.

    The reader skips a title, comments, empty rows and a totals row. Print the table to see how it
    was read. If the file is faulty or ambiguous, a `ValueError` names the cause.

    Parameters
    ----------
    path
        The file to read. A workbook needs the ``excel`` extra.
    sheet
        The name of the sheet to read. It is needed if several sheets hold numbers.
    delimiter
        The character between the cells of a text file. A space stands for any run of spaces and
        tabs. The default is the tab, semicolon, vertical bar, comma or space that gives the most
        consistent table.
    decimal : {".", ","}, optional
        The decimal mark. It is needed if the numbers leave it open, as 1,234 does.
    encoding
        The encoding of a text file. By default it may be UTF-8, UTF-16 or Windows-1252.
    header
        Whether a row names the columns. By default, the header is the row of text above the
        numbers, or the row 0, 1, 2, ... that pandas writes above unnamed columns.

    Returns
    -------
    Table
        Its `numbers` and `text` methods return the columns.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sparseroot.tables import read_table
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "trial.csv")
    >>> _ = path.write_text("Second trial\\n\\ndose;yield\\n0,5;1,25\\n1;2,5\\n")
    >>> table = read_table(path)
    >>> table.numbers("Yield")
    array([1.25, 2.5 ])
    >>> table.notes
    ["skipped row 1 above the table: 'Second trial'"]
    >>> folder.cleanup()
    """
    path = Path(path)
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}")
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n\0'
    ):
        raise ValueError(
            "delimiter must be one character, and not a quotation mark or a line break; "
            f"got {delimiter!r}"
        )
    with path.open("rb") as file:
        is_workbook = file.read(4) == b"PK\x03\x04"
    try:
        if is_workbook and (encoding, delimiter) != (None, None):
            raise ValueError("it is a workbook, and only text has an encoding or a delimiter")
        if not is_workbook and sheet is not None:
            raise ValueError("it is text, and only a workbook has sheets")
        if is_workbook:
            grid = workbook_grid(path, sheet)
        else:
            grid = text_grid(path, encoding, delimiter, decimal)
        if not grid:
            raise ValueError("it is empty")
        return Table(path, Body(grid, header), decimal)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from error

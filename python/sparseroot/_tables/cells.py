"""From a text file or a workbook to its rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from sparseroot._runtime.extras import require
from sparseroot._tables.numbers import Cell, is_number

MOST_TEXT_BYTES = 256_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_CELLS = 20_000_000
_MOST_SHEET_ROWS = 2**20  # Excel's own limit
SAMPLED_ROWS = 200
_DELIMITERS = "\t;|, "  # the rarer a mark is within cells, the earlier
_TOO_LARGE = "save the arrays as .npy, .npz or HDF5"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]


class Grid(NamedTuple):
    """The rows that are not empty."""

    rows: list[Row]
    delimiter: str = ""
    notes: tuple[str, ...] = ()


def decode(data: bytes, encoding: str | None = None, errors: str = "strict") -> str:
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 3 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", errors)
    except LookupError:
        raise ValueError(f"there is no encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(f"it is not in the encoding {encoding}: {error.reason}") from None
        text = data.decode("cp1252", "replace")
    return text.lstrip("\ufeff").rstrip("\x1a")


def text_grid(path: Path, encoding: str | None, decimal: str | None) -> Grid:
    with path.open("rb") as file:
        data = file.read(MOST_TEXT_BYTES + 1) if path.stat().st_size <= MOST_TEXT_BYTES else None
    if data is None or len(data) > MOST_TEXT_BYTES:
        raise ValueError(f"a text table may have {MOST_TEXT_BYTES:,} bytes at most; {_TOO_LARGE}")
    text = decode(data, encoding).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError("it is not text")
    if hint := re.match(r'"?sep=(.)"?.*', text):  # Excel's
        delimiter, text = hint[1], text[hint.end() :]
    else:
        delimiter = _delimiter(text, decimal)
    check_count(text.count(delimiter) * (delimiter != " ") + text.count("\n"))
    rows, count = [], 0
    for row in _split(text, delimiter):
        rows.append(row)
        check_count(count := count + len(row.cells))
    return Grid(rows, delimiter)


def check_count(cells: int) -> None:
    if cells > MOST_CELLS:
        raise ValueError(f"a table may have {MOST_CELLS:,} cells at most; {_TOO_LARGE}")


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines = map(str.strip, io.StringIO(text)) if delimiter == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for number, fields in enumerate(reader, start=1):
            if any(cells := [field.strip() for field in fields]):
                yield Row(number, list(cells))
    except csv.Error as error:
        raise ValueError(
            f"line {reader.line_num}: {error}; is a quotation mark unpaired?"
        ) from None


def _delimiter(text: str, decimal: str | None) -> str:
    """The first that splits most rows."""
    lines = list(islice(filter(str.strip, io.StringIO(text[: 1 << 21])), SAMPLED_ROWS))
    for delimiter in _DELIMITERS:
        splits = Counter(delimiter in line.strip("\n" + " " * (delimiter == " ")) for line in lines)
        if splits[True] <= splits[False] or (delimiter == "," and _is_one_column(lines, decimal)):
            continue
        return delimiter
    return ";"


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Of numbers with decimal commas, which look like two columns of whole numbers."""
    if decimal == "." or not all(map(_DECIMAL_COMMA.fullmatch, lines[1:])):
        return False
    if decimal is None and _DECIMAL_COMMA.fullmatch(lines[0]):
        raise ValueError(
            f"{lines[0].strip()!r} may be one number or two; say whether the decimal mark is , or ."
        )
    return decimal == "," or "," not in lines[0]


def workbook_grid(path: Path, sheet: str | None) -> Grid:
    openpyxl = require("openpyxl", "excel")
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MOST_UNPACKED_BYTES:
            raise ValueError(
                f"it unpacks to {unpacked:,} bytes, and a workbook may have "
                f"{MOST_UNPACKED_BYTES:,} at most; {_TOO_LARGE}"
            )
        # Opened here, as openpyxl would go by the name's ending. It warns of styles that it skips.
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                chosen = _chosen_sheet(book.worksheets, sheet)
                notes = (f"read only the sheet {chosen.title!r}",) * (len(book.worksheets) > 1)
                return Grid(list(_sheet_rows(chosen)), notes=notes)
    except (ValueError, MemoryError):
        raise
    except Exception as error:  # the parsers raise a dozen unrelated types
        raise ValueError(f"it is truncated or damaged ({error})") from error


def _chosen_sheet(sheets: list[Any], name: str | None) -> Any:
    if name is None:
        found = [sheet for sheet in sheets if next(_sheet_rows(sheet), None)] or sheets[:1]
        found = list(filter(_has_numbers, found)) or found
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    if len(found) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise ValueError(f"its sheets are {titles}; say which sheet to read")
    return found[0]


def _has_numbers(sheet: Any) -> bool:
    rows = islice(_sheet_rows(sheet), SAMPLED_ROWS)
    return any(is_number(cell) for row in rows for cell in row.cells)


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare wrong ones
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if number > _MOST_SHEET_ROWS:
            raise ValueError(f"a sheet may have {_MOST_SHEET_ROWS:,} rows at most")
        check_count(count := count + len(values))
        if values.count(None) < len(values):
            cells = list(map(_cell, values))
            if cells.count("") < len(cells):
                yield Row(number, cells)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float):
        return float(value)
    return "" if value is None else str(value).strip()

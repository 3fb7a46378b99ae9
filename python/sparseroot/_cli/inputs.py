"""Read one file or two as the variables of a system."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from sparseroot._cli.pairing import check_pairing, settle_headers
from sparseroot._cli.readers import Entry, Variables, is_table, open_variables
from sparseroot._cli.readers.entry import NUMBERS, ONLY_ARRAY
from sparseroot._cli.solve_flags import number_or_name
from sparseroot._tables.body import listed
from sparseroot.tables import Table, read_table

READING_FLAGS = ("sheet", "delimiter", "decimal", "encoding")
TABLE_FLAGS = ("target", "drop", "header", *READING_FLAGS)
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    table = parser.add_argument_group("reading a table")
    table.add_argument(
        "--target",
        action="append",
        metavar="COLUMN",
        help="the column that holds y; repeat it for several (default: the column called y)",
    )
    table.add_argument(
        "--drop",
        action="append",
        metavar="COLUMN",
        help="leave this column out; repeat it for several",
    )
    table.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook to read")
    table.add_argument(
        "--delimiter",
        type=lambda text: DELIMITER_NAMES.get(text.lower(), text),
        metavar="CHARACTER",
        help="the character between cells, or the word tab, space, comma or semicolon "
        "(default: the one that gives the most consistent table)",
    )
    table.add_argument(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark, which is . or , (default: the one that the numbers show)",
    )
    table.add_argument(
        "--encoding",
        metavar="NAME",
        help="the encoding of a text file (default: UTF-8, UTF-16 or Windows-1252)",
    )
    table.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="say whether a row names the columns (default: decide from the cells)",
    )


@contextmanager
def open_inputs(arguments: argparse.Namespace) -> Iterator[Variables]:
    paths = [path for path in (arguments.file, arguments.y_file) if path is not None]
    given = [flag for flag in TABLE_FLAGS if vars(arguments)[flag] is not None]
    has_table = any(map(is_table, paths))
    if given and not has_table:
        raise ValueError(f"--{given[0]} is for a CSV, TSV or xlsx table, but {paths[0]} is not one")
    if has_table or len(paths) == 2:
        if arguments.names:
            raise ValueError("--names is for one file of variables; for a table, use --target")
        yield _Reader(arguments).variables()
        return
    with open_variables(arguments.file) as variables:
        if ONLY_ARRAY in variables.entries:
            raise ValueError(f"{arguments.file} holds one array; give y as a second file")
        yield variables


class _Reader:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self._values: dict[str, Any] = {}
        self._columns: dict[str, list[str]] = {}
        self._undropped = set(arguments.drop or ())

    def variables(self) -> Variables:
        arguments = self._arguments
        if arguments.y_file is None:
            table = self._table(arguments.file, arguments.header)
            _show([table])
            self._split(table)
        else:
            self._join([arguments.file, arguments.y_file])
        if self._undropped:
            raise ValueError(f"--drop names {min(self._undropped)!r}, but no column has that name")
        entries = {name: _held(value) for name, value in self._values.items()}
        return Variables(arguments.file, entries, False, self._columns)

    def _table(self, path: Path, header: bool | None) -> Table:
        options = {flag: vars(self._arguments)[flag] for flag in READING_FLAGS}
        return read_table(path, header=header, **options)

    def _kept(self, table: Table) -> list[str]:
        dropped = {
            name: table.name_of(name) for name in self._arguments.drop or () if name in table
        }
        self._undropped -= dropped.keys()
        return table._leave_out(dropped.values())

    def _join(self, paths: list[Path]) -> None:
        header, targets = self._arguments.header, self._arguments.target
        if targets and not is_table(paths[1]):
            raise ValueError(f"--target names a column of y, but {paths[1]} is not a table")
        sources = [
            self._table(path, header) if is_table(path) else _only_array(path, role)
            for path, role in zip(paths, "Ay", strict=True)
        ]
        try:
            settle_headers(sources, lambda k, has_header: self._table(paths[k], has_header))
        finally:
            _show(sources)
        check_pairing(*sources)
        for source, role in zip(sources, "Ay", strict=True):
            if not isinstance(source, Table):
                self._values[role] = source
            elif role == "y" and targets:
                self._take(source, role, list(map(source.name_of, targets)))
            else:
                self._take(source, role, self._kept(source))

    def _split(self, table: Table) -> None:
        if not self._arguments.target and "y" not in table:
            raise ValueError(
                f"{self._arguments.file} has no column y; name the one to explain with --target, "
                f"or give y as a second file. Its columns are {listed(table.names)}"
            )
        kept = self._kept(table)
        others = [table.name_of(name) for name in self._arguments.target or ["y"]]
        self._take(table, "y", others)
        if (sigma := self._arguments.sigma) is not None and isinstance(number_or_name(sigma), str):
            self._arguments.sigma, self._values["sigma"] = "sigma", table.numbers(sigma)
            others = [*others, table.name_of(sigma)]
        self._take(table, "A", [name for name in kept if name not in others])

    def _take(self, table: Table, role: str, names: list[str]) -> None:
        if not names:
            raise ValueError(f"no column of the table is left for {role}")
        try:
            self._values[role] = np.column_stack([table.numbers(name) for name in names])
        except ValueError as error:
            hint = ". To leave the column out, use --drop" * (role == "A")
            raise ValueError(f"{error}{hint}") from None
        if table.has_header:
            self._columns[role] = names


def _show(sources: list[Any]) -> None:
    """Say how each table was read, before any error that this may explain."""
    # A closed pipe must not stop the result from being saved.
    with suppress(BrokenPipeError):
        for source in sources:
            if isinstance(source, Table):
                print(source, flush=True)


def _only_array(path: Path, role: str) -> Any:
    with open_variables(path) as variables:
        numeric = [name for name, entry in variables.entries.items() if entry.is_numeric]
        return variables[numeric[0] if len(numeric) == 1 else role]


def _held(value: Any) -> Entry:
    return Entry(NUMBERS, getattr(value, "shape", ()), lambda name: value)

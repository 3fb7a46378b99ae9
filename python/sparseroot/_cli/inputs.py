"""One file or two, as the variables of a system."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sparseroot._cli.readers import Entry, Variables, is_table, open_variables
from sparseroot._cli.readers.entry import NUMBERS, ONLY_ARRAY
from sparseroot._cli.solve_flags import number_or_name
from sparseroot.tables import Table, read_table

TABLE_FLAGS = ("target", "drop", "sheet", "decimal", "encoding", "header")


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    table = parser.add_argument_group("reading a table")
    table.add_argument(
        "--target", action="append", metavar="COLUMN", help="the column to explain; default: y"
    )
    table.add_argument("--drop", action="append", metavar="COLUMN", help="a column to leave out")
    table.add_argument("--sheet", metavar="NAME", help="of a workbook that has several")
    table.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    table.add_argument("--encoding", metavar="NAME", help="default: UTF-8, UTF-16 or Windows-1252")
    table.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns"
    )


@contextmanager
def open_inputs(arguments: argparse.Namespace) -> Iterator[Variables]:
    paths = [path for path in (arguments.file, arguments.y_file) if path is not None]
    given = [flag for flag in TABLE_FLAGS if vars(arguments)[flag] is not None]
    has_table = any(map(is_table, paths))
    if given and not has_table:
        raise ValueError(f"--{given[0]} is for a CSV, TSV or xlsx table, and {paths[0]} is none")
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
        self._notes: list[str] = []
        self._undropped = set(arguments.drop or ())

    def variables(self) -> Variables:
        arguments = self._arguments
        if arguments.y_file is None:
            self._split(self._table(arguments.file))
        else:
            if arguments.target and not is_table(arguments.y_file):
                raise ValueError(
                    f"--target names a column of y, and {arguments.y_file} is no table"
                )
            self._read_whole(arguments.file, "A")
            self._read_whole(arguments.y_file, "y")
        if self._undropped:
            raise ValueError(f"--drop names {min(self._undropped)!r}, which is no column")
        entries = {name: _held(value) for name, value in self._values.items()}
        return Variables(arguments.file, entries, False, self._columns, self._notes)

    def _table(self, path: Path) -> Table:
        table = read_table(path, **{flag: vars(self._arguments)[flag] for flag in TABLE_FLAGS[2:]})
        self._notes += [f"In {path}, {note}." for note in table.notes]
        return table

    def _kept(self, table: Table) -> list[str]:
        dropped = {
            name: table.name_of(name) for name in self._arguments.drop or () if name in table
        }
        self._undropped -= dropped.keys()
        return [name for name in table.names if name not in dropped.values()]

    def _split(self, table: Table) -> None:
        if not self._arguments.target and "y" not in table:
            listed = ", ".join(table.names[:12]) + ", ..." * (len(table.names) > 12)
            raise ValueError(
                f"{self._arguments.file} has no column y; name the one to explain with --target, "
                f"or give y as a second file. Its columns are {listed}"
            )
        others = [table.name_of(name) for name in self._arguments.target or ["y"]]
        self._take(table, "y", others)
        if (sigma := self._arguments.sigma) is not None and isinstance(number_or_name(sigma), str):
            self._arguments.sigma, self._values["sigma"] = "sigma", table.numbers(sigma)
            others = [*others, table.name_of(sigma)]
        self._take(table, "A", [name for name in self._kept(table) if name not in others])

    def _take(self, table: Table, role: str, names: list[str]) -> None:
        if not names:
            raise ValueError(f"no column of the table is left for {role}")
        try:
            self._values[role] = np.column_stack([table.numbers(name) for name in names])
        except ValueError as error:
            hint = ". --drop leaves a column out" * (role == "A")
            raise ValueError(f"{error}{hint}") from None
        if table.has_header:
            self._columns[role] = names

    def _read_whole(self, path: Path, role: str) -> None:
        if is_table(path):
            table, targets = self._table(path), self._arguments.target if role == "y" else None
            self._take(
                table, role, [*map(table.name_of, targets)] if targets else self._kept(table)
            )
            return
        with open_variables(path) as variables:
            numeric = [name for name, entry in variables.entries.items() if entry.is_numeric]
            self._values[role] = variables[numeric[0] if len(numeric) == 1 else role]


def _held(value: Any) -> Entry:
    return Entry(NUMBERS, getattr(value, "shape", ()), lambda name: value)

"""Parse the command line, run a command, and turn its failure into a line and an exit code."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from typing import NoReturn

import sparseroot as sr
from sparseroot._cli import demo, reproduce, solve
from sparseroot._cli.solve_flags import shield_negative_numbers

BAD_INPUT = 2
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"sparseroot: error: {message} (see '{self.prog} --help')\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in ``argv``, or in ``sys.argv``, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Messages hold mathematical symbols, which a legacy code page cannot encode.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(
        shield_negative_numbers(sys.argv[1:] if argv is None else argv)
    )
    try:
        return int(arguments.run(arguments))
    except (ValueError, TypeError, OSError, MemoryError, ImportError) as error:
        message = " ".join(str(error).split()) or type(error).__name__
        print(f"sparseroot: error: {message}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("sparseroot: interrupted", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sparseroot", description="Find sparse solutions of systems of equations."
    )
    parser.add_argument("--version", action="version", version=f"sparseroot {sr.__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for name, module in [("demo", demo), ("solve", solve), ("reproduce", reproduce)]:
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser

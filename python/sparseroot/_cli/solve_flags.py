"""The flags that stand for keywords of ``solve``."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sparseroot._cli.argument_types import integer_from
from sparseroot._cli.readers import Variables, as_columns

FORWARDED = ("tol", "atol", "max_iter", "max_time", "rng", "threads")
SWITCHES = ("nonnegative", "outliers", "progress")
NEGATIVE_NUMBER = re.compile(r"-(inf|infinity|[\d.]+(e[-+]?\d+)?)", re.IGNORECASE)


def add_solve_flags(parser: argparse.ArgumentParser) -> None:
    problem = parser.add_argument_group("the solution sought")
    problem.add_argument("--x0", metavar="NAME", help="the variable in FILE to start from")
    problem.add_argument("--dual0", metavar="NAME", help="the same for a Bregman method's dual")
    free = problem.add_mutually_exclusive_group()
    free.add_argument("--free", action="store_true", help="expect no unknown to be zero")
    free.add_argument(
        "--free-mask",
        metavar="NAME",
        help="the variable in FILE that is 1 for each unknown not expected to be zero, else 0",
    )
    problem.add_argument("--intercept", action="store_true", help="add a free column of ones to A")
    problem.add_argument("--nonnegative", action="store_true", help="require x >= 0")
    problem.add_argument(
        "--bounds",
        nargs=2,
        metavar=("LOWER", "UPPER"),
        help="limits on x, each a number, inf or -inf, or a variable in FILE",
    )
    problem.add_argument(
        "--groups",
        metavar="NAME",
        help="the variable in FILE that labels each unknown; a group is zero or not as a whole",
    )
    problem.add_argument(
        "--sigma",
        metavar="NUMBER|NAME",
        help="the noise's standard deviation, or the variable or column with one per equation",
    )
    problem.add_argument(
        "--outliers", action="store_true", help="allow a few grossly wrong equations"
    )

    running = parser.add_argument_group("running")
    running.add_argument("--tol", type=float, help="residual norm to reach, relative to |f(0)|")
    running.add_argument("--atol", type=float, help="the same, absolute: the norm of the noise")
    running.add_argument("--max-iter", type=int, metavar="N", help="limit on the iterations")
    running.add_argument("--max-time", type=float, metavar="SECONDS", help="limit on the time")
    running.add_argument(
        "--seed", "--rng", dest="rng", type=integer_from(0), metavar="N", help="default: 0"
    )
    running.add_argument("--threads", type=integer_from(1), metavar="N", help="default: all cores")
    running.add_argument("--progress", action="store_true", help="show a progress bar")


def shield_negative_numbers(argv: Sequence[str]) -> list[str]:
    """argparse takes -inf and -1e3 for flags, but not after a space, which float() ignores."""
    return [
        f" {word}"
        if "--bounds" in argv[max(0, i - 2) : i] and NEGATIVE_NUMBER.fullmatch(word)
        else word
        for i, word in enumerate(argv)
    ]


def solve_options(arguments: argparse.Namespace, variables: Variables) -> dict[str, Any]:
    """The keywords for ``solve``: only those given, so that its defaults stay the only ones."""
    flags = vars(arguments)
    options = {name: flags[name] for name in FORWARDED + SWITCHES if flags[name] is not None}
    for start in ("x0", "dual0"):
        if flags[start] is not None:
            options[start] = as_columns(flags[start], variables.finite(flags[start]))
    if arguments.bounds is not None:
        options["bounds"] = [_number_or_variable(side, variables) for side in arguments.bounds]
    if arguments.sigma is not None:
        options["sigma"] = _number_or_variable(arguments.sigma, variables)
    if arguments.groups is not None:
        options["groups"] = variables.vector(arguments.groups)
    if arguments.free:
        options["free"] = True
    elif arguments.free_mask is not None:
        mask = variables.vector(arguments.free_mask)
        if not np.isin(mask, (0, 1)).all():
            raise ValueError(f"--free-mask {arguments.free_mask} must hold only zeros and ones")
        options["free"] = mask.astype(bool)
    return options


def number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _number_or_variable(text: str, variables: Variables) -> Any:
    """Infinity is allowed in either."""
    given = number_or_name(text)
    return as_columns(text, variables[text]) if isinstance(given, str) else given

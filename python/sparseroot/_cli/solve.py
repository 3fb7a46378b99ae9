"""``sparseroot solve``: solve the system in a file."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import sparseroot as sr
from sparseroot._cli import layout
from sparseroot._cli.argument_types import integer_from
from sparseroot._cli.method_flags import add_method_flags, chosen_method
from sparseroot._cli.output import check_result_path, save_result
from sparseroot._cli.readers import Variables, open_variables
from sparseroot._cli.roles import KINDS, assign_roles, parse_names

SUMMARY = "solve the system in a .npz or MATLAB .mat file"
NOT_CONVERGED = 1
ENTRIES_SHOWN = 20
FORWARDED = ("tol", "atol", "max_iter", "max_time", "rng", "threads")
SWITCHES = ("nonnegative", "outliers", "progress")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit code is 0 on success, 1 without convergence and 2 on bad input."
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="holds A, b, c (quadratic) or A and y or b (linear)"
    )
    parser.add_argument(
        "--out", type=Path, metavar="RESULT.npz", help="save the result, as .npz or .mat"
    )

    file = parser.add_argument_group("reading the file")
    file.add_argument("--system", choices=KINDS, help="default: linear if A is a matrix")
    file.add_argument(
        "--names",
        type=parse_names,
        action="extend",
        metavar="A=Phi,y=data.obs",
        help="the file's own names for A, b, c or y; a dot leads into a struct",
    )
    file.add_argument(
        "--equation-axis",
        choices=layout.AXES,
        help="needed when m = n: first for A (m, n, n) and b (m, n); "
        "last for A (n, n, m) and b (n, m)",
    )
    file.add_argument(
        "--b-equation-axis", choices=layout.AXES, help="the same for b, if it differs from A"
    )

    add_method_flags(parser)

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
    problem.add_argument("--nonnegative", action="store_true", help="require x >= 0")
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


def run(arguments: argparse.Namespace) -> int:
    method = chosen_method(arguments)
    if arguments.out is not None:
        if arguments.out.resolve() == arguments.file.resolve():
            raise ValueError(f"--out would overwrite the input, {arguments.file}")
        check_result_path(arguments.out)
    with open_variables(arguments.file) as variables:
        roles = assign_roles(variables, arguments.system, arguments.names or [])
        options = _options(arguments, variables)
        system, description = layout.build_system(
            variables, roles, arguments.equation_axis, arguments.b_equation_axis
        )
    result = sr.solve(system, method, **options)
    # Saved first, so that a closed pipe cannot lose it.
    if arguments.out is not None:
        save_result(result, arguments.out)
    print(f"{arguments.file}: {description}, m = {system.shape[0]}, n = {system.shape[1]}")
    _print_result(result, variables)
    if arguments.out is not None:
        print(f"Saved {arguments.out}")
    return 0 if result.success else NOT_CONVERGED


def _options(arguments: argparse.Namespace, variables: Variables) -> dict[str, Any]:
    """The keywords for ``solve``: only those given, so that its defaults stay the only ones."""
    flags = vars(arguments)
    options = {name: flags[name] for name in FORWARDED + SWITCHES if flags[name] is not None}
    for start in ("x0", "dual0"):
        if flags[start] is not None:
            options[start] = variables.vector(flags[start])
    if arguments.free:
        options["free"] = True
    elif arguments.free_mask is not None:
        mask = variables.vector(arguments.free_mask)
        if not np.isin(mask, (0, 1)).all():
            raise ValueError(f"--free-mask {arguments.free_mask} must hold only zeros and ones")
        options["free"] = mask.astype(bool)
    return options


def _print_result(result: sr.Result, variables: Variables) -> None:
    print(result.message)
    print(f"  method         {result.method}")
    print(f"  iterations     {result.nit}")
    print(f"  time           {result.time:.3g} s")
    print(f"  residual norm  {result.residual_norm:.3e}")
    for heading, name, values in [("nonzeros", "x", result.x), ("outliers", "e", result.outliers)]:
        if values is None:
            continue
        support = np.flatnonzero(values)
        print(f"  {heading:<15}{support.size}")
        for index in support[:ENTRIES_SHOWN]:
            print(f"    {variables.entry(name, [index])} = {values[index]:.10g}")
        if support.size > ENTRIES_SHOWN:
            print(f"    and {support.size - ENTRIES_SHOWN} more; --out saves them all")

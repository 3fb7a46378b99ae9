"""The arguments of least_squares, checked as SciPy checks them."""

import math
from typing import Any

import numpy as np

from sparseroot._inputs.arrays import Floats, check_not_empty, is_operator, is_sparse
from sparseroot._runtime.user_warnings import warn
from sparseroot._scipy.differences import SCHEMES
from sparseroot._scipy.losses import LOSSES
from sparseroot._scipy.options import XTOL_MARGIN

NO_BOUNDS = (-math.inf, math.inf)
_EPSILON = float(np.finfo(float).eps)


def check_choices(method: Any, jac: Any, loss: Any, tr_solver: Any, verbose: Any) -> None:
    for name, value, choices in (
        ("method", method, ("trf", "dogbox", "lm")),
        ("jac", "cs" if callable(jac) else jac, SCHEMES),
        ("loss", "linear" if callable(loss) else loss, ("linear", *LOSSES)),
        ("tr_solver", tr_solver, (None, "exact", "lsmr")),
        ("verbose", verbose, (0, 1, 2)),
    ):
        if isinstance(value, np.ndarray) or value not in choices:
            or_callable = ", or be callable" * (name in ("jac", "loss"))
            raise ValueError(f"{name} must be one of {choices}{or_callable}; got {value!r:.60}")


def check_solver_options(tr_solver: str | None, tr_options: Any) -> None:
    """Check only the names in `tr_options`. They tune SciPy's LSMR, and have no effect here."""
    known = ("regularize", "damp", "atol", "btol", "conlim", "maxiter", "show", "x0")
    if tr_solver == "lsmr" and (
        unknown := [name for name in tr_options or () if name not in known]
    ):
        raise TypeError(f"tr_options has no option {unknown[0]!r}; it takes {', '.join(known)}")


def checked_start(x0: Any) -> Floats:
    start = np.array(x0, ndmin=1)
    if start.dtype.kind == "c" or start.ndim > 1:
        raise ValueError(f"x0 must be a real vector; got {start.dtype} in shape {start.shape}")
    check_not_empty(start.shape, "x0")
    return start.astype(float, copy=False)


def checked_bounds(bounds: Any, size: int) -> tuple[Floats, Floats] | None:
    """Return the lower and upper bounds, or None if all of them are infinite."""
    if bounds is NO_BOUNDS:
        return None
    sides = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    if len(sides) != 2:
        raise ValueError(f"bounds must be (lower, upper) or SciPy's Bounds; got {bounds!r:.60}")
    # SciPy's Bounds stores a scalar as an array of length 1.
    lower, upper = (
        per_unknown(np.squeeze(side) if hasattr(bounds, "lb") else side, "bounds", size)
        for side in sides
    )
    if not (lower < upper).all():
        raise ValueError("each lower bound must be less than its upper bound")
    return (lower, upper) if lower.max() > -math.inf or upper.min() < math.inf else None


def check_within(x0: Floats, bounds: tuple[Floats, Floats]) -> None:
    if (outside := ~((x0 >= bounds[0]) & (x0 <= bounds[1]))).any():
        j = outside.argmax()
        raise ValueError(
            f"Initial guess is outside of provided bounds: x0[{j}] is {x0[j]}, outside "
            f"[{bounds[0][j]}, {bounds[1][j]}]"
        )


def per_unknown(given: Any, name: str, size: int) -> Floats:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold real numbers; got {given!r:.60}") from None
    if values.shape not in ((), (size,)):
        raise ValueError(f"{name} must be a number or have {size} entries; got {values.shape}")
    return np.full(size, values)


def step_scale(x_scale: Any, size: int) -> Floats | None:
    """Return 1 / x_scale, or None if the steps are to be scaled by the Jacobian's columns."""
    if x_scale is None or (isinstance(x_scale, str) and x_scale == "jac"):
        return None
    scales = per_unknown(x_scale, "x_scale", size)
    if not ((scales > 0) & (scales < math.inf)).all():
        raise ValueError(f"x_scale must be 'jac', or positive and finite; got {x_scale!r:.60}")
    return 1 / scales


def core_tolerance(ftol: float | None, xtol: float | None, gtol: float | None, lm: bool) -> float:
    given = {"ftol": ftol, "xtol": xtol, "gtol": gtol}
    for name, value in given.items():
        if value is not None and value < _EPSILON:
            warn(f"{name} is below the machine epsilon, so it is ignored")
    usable = [value for value in given.values() if value is not None and value >= _EPSILON]
    if len(usable) < (3 if lm else 1):
        which = "with method='lm', each" if lm else "at least one"
        raise ValueError(f"{which} of ftol, xtol and gtol must exceed the machine epsilon")
    return loosest(*usable)


def loosest(*tolerances: float) -> float:
    """Return the core's tolerance. SciPy stops when any one test passes, so the loosest counts."""
    return min(XTOL_MARGIN * max(tolerances), 1e-3)


def refuse_for_lm(**is_given: bool) -> None:
    if name := next((name for name, value in is_given.items() if value), None):
        raise ValueError(f"method='lm' cannot go with {name.replace('_', ' ')}; use 'trf'")


def check_jacobian_form(jacobian: Any, method: str, tr_solver: str | None, x_scale: Any) -> None:
    if is_sparse(jacobian) or is_operator(jacobian):
        refuse_for_lm(a_sparse_Jacobian_or_an_operator=method == "lm")
        if tr_solver == "exact":
            raise ValueError("tr_solver='exact' needs a dense Jacobian")
    if is_operator(jacobian) and isinstance(x_scale, str):
        raise ValueError("x_scale='jac' needs the Jacobian's columns, and jac returns an operator")

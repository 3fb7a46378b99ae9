"""The `constraints` option: SciPy's constraints, stacked into one system with limits."""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from sparseroot._inputs.alignment import Rule
from sparseroot._inputs.arrays import Floats, is_operator, is_sparse, numeric, spread
from sparseroot._inputs.frames import in_memory, is_frame, is_series
from sparseroot._inputs.labels import NO_LABELS, Labels, labels_of
from sparseroot._runtime.extras import require
from sparseroot._runtime.native import core
from sparseroot._systems import FunctionSystem, System, shapes
from sparseroot._systems.transforms import transform_of


class Stacked(NamedTuple):
    """All the constraints as lower ≤ g(x) ≤ upper, ready for one solve."""

    for_core: tuple[core.System, Floats, Floats]
    stated: tuple[Any, Floats, Floats]  # with the matrix, or None if some are nonlinear
    sizes: list[int]  # the rows of each constraint that was given

    def names(self, rows: list[int]) -> list[str]:
        starts = np.cumsum([0, *self.sizes])
        owners = np.searchsorted(starts, rows, "right") - 1
        return [
            f"row {i - starts[k]} of constraints[{k}]" for i, k in zip(rows, owners, strict=True)
        ]


class _Linear(NamedTuple):
    matrix: Any
    lower: Floats
    upper: Floats
    frame: Any = None  # the matrix as it was given, if it has labels

    def in_order_of(self, system: System, name: str) -> "_Linear":
        if self.frame is None:
            return self
        return self._replace(
            matrix=shapes.as_matrix(system._labels.with_same_columns(self.frame, name), name)
        )


class Constraints:
    """Each part is a `_Linear`, or SciPy's `NonlinearConstraint`."""

    def __init__(self, parts: list[Any]) -> None:
        self._parts, self.count = parts, len(parts)
        self._matrices = [part.matrix for part in parts if isinstance(part, _Linear)]
        self.are_linear = len(self._matrices) == len(parts)
        if len(set(widths := [matrix.shape[1] for matrix in self._matrices])) > 1:
            raise ValueError(
                f"constraints must all have a column for each unknown; they have {widths}"
            )

    def check(self, system: System) -> None:
        if system._signals > 1:
            raise ValueError(
                "constraints need one signal, but y has several columns; solve for each column "
                "separately"
            )
        if self._matrices and self._matrices[0].shape[1] != system._unknowns:
            raise ValueError(
                f"constraints must have a column for each of the {system._unknowns} unknowns; "
                f"got {self._matrices[0].shape[1]}"
            )
        if system._complex_unknowns and not (
            self.are_linear and all((part.lower == part.upper).all() for part in self._parts)
        ):
            raise ValueError(
                "constraints on complex unknowns must be linear equalities, with lb == ub"
            )

    def opened(self, system: System, start: Floats) -> Stacked:
        matrix = None
        given = [
            part.in_order_of(system, f"constraints[{k}].A") if isinstance(part, _Linear) else part
            for k, part in enumerate(self._parts)
        ]
        if self.are_linear:
            sparse = require("scipy.sparse", "sparse")
            matrix = sparse.vstack([sparse.csr_array(part.matrix) for part in given], format="csr")
            native = transform_of(matrix, system._complex_unknowns, "the constraints")[0]
            limits = [(part.lower, part.upper) for part in given]
        else:
            parts = [_opened(part, start, f"constraints[{k}]") for k, part in enumerate(given)]
            native = reduce(core.stacked_system, [part[0] for part in parts])
            limits = [part[1:] for part in parts]
        lower, upper = (np.concatenate(side) for side in zip(*limits, strict=True))
        for_core = native, lower, upper
        if system._complex_unknowns:
            level = lower.astype(complex).view(np.float64)
            for_core = native, level, level
        return Stacked(for_core, (matrix, lower, upper), [len(low) for low, _ in limits])


def checked_constraints(given: object) -> Constraints | None:
    listed = list(given) if isinstance(given, list | tuple) else [given]
    parts = [_checked(one, f"constraints[{k}]") for k, one in enumerate(listed)]
    return Constraints(parts) if parts else None


def _checked(constraint: Any, name: str) -> Any:
    has_limits = hasattr(constraint, "lb") and hasattr(constraint, "ub")
    if has_limits and callable(getattr(constraint, "fun", None)):
        if np.any(getattr(constraint, "keep_feasible", False)):
            raise ValueError(
                f"{name} has keep_feasible=True, but only bounds are kept at every trial point; "
                "leave it out"
            )
        return constraint
    if not has_limits or not hasattr(constraint, "A") or is_operator(constraint.A):
        raise TypeError(
            f"{name} must be SciPy's LinearConstraint, with a dense or sparse matrix, or its "
            f"NonlinearConstraint; got {type(constraint).__name__}"
        )
    given = in_memory(constraint.A)
    if is_series(given):
        given = given.to_frame().T
    frame = given if is_frame(given) else None
    if not is_sparse(given):
        given = np.atleast_2d(numeric(given, f"{name}.A"))
    matrix = shapes.as_matrix(given, f"{name}.A")
    labels = labels_of(frame, f"{name}.A")._replace(row_rule=Rule.BY_POSITION)
    return _Linear(matrix, *_limits(constraint, matrix.shape[0], name, labels), frame)


def _opened(part: Any, start: Floats, name: str) -> tuple[core.System, Floats, Floats]:
    if isinstance(part, _Linear):
        return transform_of(part.matrix, False, name)[0], part.lower, part.upper
    jac = getattr(part, "jac", None)
    guides = {"jac_sparsity": getattr(part, "finite_diff_jac_sparsity", None)}
    if (step := getattr(part, "finite_diff_rel_step", None)) is not None:
        guides["diff_step"] = step * np.maximum(1, abs(start))
    function = (
        FunctionSystem(part.fun, len(start), jac)
        if callable(jac)
        else FunctionSystem(part.fun, len(start), **guides)
    )
    try:
        session = function._open(start, True)
    except Exception as error:
        if hasattr(error, "add_note"):
            error.add_note(f"This was the function of {name}.")
        raise
    if session.complex_equations:
        raise TypeError(f"{name}.fun must return real values")
    return session.native, *_limits(part, session.equations, name)


def _limits(
    constraint: Any, rows: int, name: str, labels: Labels = NO_LABELS
) -> tuple[Floats, Floats]:
    lb = labels.by_row(constraint.lb, f"{name}.lb")
    ub = labels.or_rows_of(lb, f"{name}.lb").by_row(constraint.ub, f"{name}.ub")
    lower, upper = spread(lb, f"{name}.lb", rows, 1, None), spread(ub, f"{name}.ub", rows, 1, None)
    if (is_empty := (lower > upper) | (lower == math.inf) | (upper == -math.inf)).any():
        i = is_empty.argmax()
        raise ValueError(
            f"{name} contradicts itself: its row {i} has lb {lower[i]} and ub {upper[i]}"
        )
    return lower, upper

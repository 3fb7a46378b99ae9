"""Calls a user's functions for one solve, trusting nothing about what they keep or return."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sparseroot._inputs.arrays import Floats, Ints, check_dtype, is_operator, is_sparse, numeric
from sparseroot._runtime.memory import require_memory
from sparseroot._systems.hosted import Columns, Host
from sparseroot._systems.products import ProductColumns, Products
from sparseroot._systems.sparse import Compressed

_DOUBLE_PRECISION = float(np.finfo(float).eps)


class UserFunctions(NamedTuple):
    fun: Callable[..., Any]
    jac: Callable[..., Any] | bool
    jac_row: Callable[..., Any] | None
    jac_columns: Callable[..., Any] | None

    @property
    def needs_differences(self) -> bool:
        return self.jac is False and self.jac_columns is None


class FunctionHost(Host):
    def __init__(self, functions: UserFunctions, unknowns: int) -> None:
        self._functions = functions
        self.unknowns = unknowns
        self.equations = 0  # unknown until the first call
        self.precision = _DOUBLE_PRECISION  # of what fun returns
        self.calls = self.jacobian_calls = 0
        # Trial points leave f's domain as a matter of course; that is no cause for a warning.
        self._errors: Any = {k: "ignore" if v == "warn" else v for k, v in np.geterr().items()}
        self._point = b""
        self._f: Floats | None = None
        self._jacobian: Any = None
        self._differences: dict[int, Floats] = {}

    def residual(self, x: Floats) -> Floats:
        if not np.isfinite(x).all():  # an overflowed step, on which fun may well raise
            return np.full(self.equations, np.nan)
        self._move_to(x)
        if self._f is None:
            self._f, jacobian = self._call_fun(x)
            if self._functions.jac is True:
                self.jacobian_calls += 1
                name = "with jac=True, fun must return (f, J), and J"
                self._jacobian = self._checked(jacobian, name, self.unknowns)
        return self._f

    def linearize(self, x: Floats, columns: Ints) -> Floats | Compressed | Columns:
        functions = self._functions
        if functions.needs_differences:
            return self._difference_columns(x, columns)
        if functions.jac_columns is None:
            block, chosen = self.whole_jacobian(x), columns
        else:
            block, chosen = self._given_columns(x, columns), np.arange(len(columns))
        if is_operator(block):
            return ProductColumns(Products(block, False, "jac's operator"), chosen, self.in_time)
        if len(chosen) < block.shape[1]:
            block = block[:, chosen]
        return (block.indptr, block.indices, block.data) if is_sparse(block) else block

    def gradient(self, x: Floats, row: int) -> Floats:
        if self._functions.jac_row is not None:
            self.jacobian_calls += 1
            values = numeric(self._call(self._functions.jac_row, x, row), "jac_row's result")
            if values.size != self.unknowns:
                raise ValueError(f"jac_row must return {self.unknowns} values; got {values.shape}")
            return values.astype(float).reshape(-1)
        jacobian = self.whole_jacobian(x)
        if is_operator(jacobian):
            return Products(jacobian, False, "jac's operator").row(row)
        return numeric(jacobian[[row]], "jac's result").reshape(-1)

    def whole_jacobian(self, x: Floats) -> Any:
        self._move_to(x)
        functions = self._functions
        if functions.jac is True or not self.equations:
            self.residual(x)
        if self._jacobian is not None:
            return self._jacobian
        if callable(functions.jac):
            self.jacobian_calls += 1
            given = self._call(functions.jac, x)
            self._jacobian = self._checked(given, "jac's result", self.unknowns)
        elif functions.jac_columns is not None:
            self._jacobian = self._given_columns(x, np.arange(self.unknowns))
        else:
            self._jacobian = self._difference_columns(x, np.arange(self.unknowns))
        return self._jacobian

    def _move_to(self, x: Floats) -> None:
        if (point := x.tobytes()) != self._point:
            self._point, self._f, self._jacobian, self._differences = point, None, None, {}

    def _call(self, function: Any, x: Floats, *more: object) -> Any:
        with np.errstate(**self._errors):
            return function(x.copy(), *more)

    def _call_fun(self, x: Floats) -> tuple[Floats, Any]:
        self.calls += 1
        value, jacobian = self._call(self._functions.fun, x), None
        if self._functions.jac is True:
            if not isinstance(value, tuple | list) or len(value) != 2:
                raise TypeError(f"with jac=True, fun must return (f, J); got {value!r:.60}")
            value, jacobian = value
        f = numeric(value, "fun's result")
        if f.dtype.kind == "f" and f.itemsize < 8:
            self.precision = max(self.precision, float(np.finfo(f.dtype).eps))
        if f.size == 0:
            raise ValueError("fun must return at least one equation; got an empty array")
        if self.equations and f.size != self.equations:
            raise ValueError(f"fun must return {self.equations} values every time; got {f.size}")
        self.equations = f.size
        return f.astype(float).reshape(-1), jacobian

    def _given_columns(self, x: Floats, columns: Ints) -> Any:
        self.jacobian_calls += 1
        given = self._call(self._functions.jac_columns, x, columns.copy())
        return self._checked(given, "jac_columns' result", len(columns))

    def _checked(self, matrix: Any, name: str, columns: int) -> Any:
        """A copy of a Jacobian as floats or compressed columns, or an operator as it is."""
        shape = (self.equations, columns)
        if is_sparse(matrix):
            check_dtype(matrix.dtype, name)
            if matrix.ndim == 1 and matrix.shape[0] == math.prod(shape):
                matrix = matrix.reshape(shape)
            matrix = matrix.tocsc(copy=True).astype(float, copy=False)
            matrix.sum_duplicates()
        elif not is_operator(matrix):
            matrix = numeric(matrix, name).astype(float)
            if (
                matrix.ndim != 2
                and matrix.size == math.prod(shape)
                and (1 in shape or matrix.ndim > 2)
            ):
                matrix = matrix.reshape(shape)
        if tuple(matrix.shape) != shape:
            raise ValueError(f"{name} must have shape {shape}; got {matrix.shape}")
        return matrix

    def _difference_columns(self, x: Floats, columns: Ints) -> Floats:
        f = self.residual(x)
        require_memory(
            24 * len(f) * len(columns),
            "a finite-difference Jacobian",
            "pass jac as a sparse matrix or a LinearOperator",
        )
        typical = min(1.0, float(np.abs(x).max())) or 1.0
        lost = self.precision**0.75 * float(np.abs(f).max())
        block = np.zeros((len(columns), len(f)))
        for place, j in enumerate(columns.tolist()):
            if j not in self._differences:
                if not self.in_time():
                    break
                self._differences[j] = self._difference(x, f, j, max(abs(x[j]), typical), lost)
            block[place] = self._differences[j]
        return block.T

    def _difference(self, x: Floats, f: Floats, j: int, size: float, lost: float) -> Floats:
        """A forward difference; backward at the edge of the domain, longer if lost in rounding."""
        step = math.sqrt(self.precision) * size
        moved = x.copy()
        column = np.zeros(len(f))
        with np.errstate(all="ignore"):
            for _ in range(4):
                moved[j] = x[j] + step
                change = self._call_fun(moved)[0] - f
                if not (largest := float(np.abs(change).max())) < math.inf:
                    step = -step
                    continue
                column = change / (moved[j] - x[j])
                if largest > lost or abs(step) > size:
                    break
                step /= self.precision**0.25
        return column

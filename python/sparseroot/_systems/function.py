"""A system given by a Python function."""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from sparseroot._inputs import scalars
from sparseroot._inputs.arrays import Floats, check_finite, vector
from sparseroot._runtime.native import core
from sparseroot._runtime.pickling import stamped, unstamped
from sparseroot._systems.base import Session, System
from sparseroot._systems.function_host import FunctionHost, UserFunctions
from sparseroot._systems.function_scale import equation_scales, residual_scale
from sparseroot._systems.hosted import CALL_WORK
from sparseroot._systems.shapes import check_vectors_fit


class FunctionSystem(System):
    """f(x) = fun(x), for a real vector x of length `n` and any number of equations.

    ``jac(x)`` returns the Jacobian as an array, a sparse matrix or a `LinearOperator`;
    ``jac=True`` says that `fun` returns ``(f, J)``. ``jac_row(x, i)`` returns the gradient of
    equation i, and ``jac_columns(x, indices)`` those columns of the Jacobian. What is not given is
    taken from what is, or from finite differences of only the columns needed.
    """

    _calls_python = True

    def __init__(
        self,
        fun: Callable[..., Any],
        n: int,
        jac: Callable[..., Any] | bool | None = None,
        *,
        jac_row: Callable[..., Any] | None = None,
        jac_columns: Callable[..., Any] | None = None,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable; got {fun!r}")
        if not callable(jac) and not isinstance(jac, bool | np.bool_ | None):
            raise TypeError(f"jac must be callable, True, False or None; got {jac!r:.60}")
        for name, given in (("jac_row", jac_row), ("jac_columns", jac_columns)):
            if given is not None and not callable(given):
                raise TypeError(f"{name} must be callable or None; got {given!r:.60}")
        self._unknowns = scalars.integer(n, "n", 1)
        check_vectors_fit(1, self._unknowns)
        self._functions = UserFunctions(
            fun, jac if callable(jac) else bool(jac), jac_row, jac_columns
        )
        self._equations: int | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """(m, n). Finding m takes a call of the function."""
        if self._equations is None:
            host = self._host()
            residual_scale(host)
            self._equations = host.equations or len(host.residual(np.zeros(self._unknowns)))
        return self._equations, self._unknowns

    def residual(self, x: ArrayLike) -> Floats:
        return self._host().residual(vector(x, "x", self._unknowns))

    def jacobian(self, x: ArrayLike) -> Any:
        return self._host().whole_jacobian(vector(x, "x", self._unknowns))

    def with_data(self, v: ArrayLike) -> NoReturn:
        raise TypeError(
            "a FunctionSystem has no data vector for with_data to replace; make a new one"
        )

    def __repr__(self) -> str:
        return f"<FunctionSystem: {self._unknowns} unknowns, {self._functions.fun!r}>"

    def __getstate__(self) -> dict[str, Any]:
        return stamped(n=self._unknowns, **self._functions._asdict())

    def __setstate__(self, state: dict[str, Any]) -> None:
        FunctionSystem.__init__(self, **unstamped(state))

    def _host(self) -> FunctionHost:
        return FunctionHost(self._functions, self._unknowns)

    def _precision_at(self, x: Floats) -> float:
        host = self._host()
        host.residual(x)
        return host.precision

    def _open(self, x0: Floats | None, from_dual: bool) -> Session:
        host = self._host()
        if not from_dual:
            f = host.residual(np.zeros(self._unknowns) if x0 is None else x0)
            check_finite(f, "fun(x0)")
        scale, origin_defined = residual_scale(host)
        m = self._equations = host.equations or self.shape[0]
        call_work = CALL_WORK + 10.0 * (m + self._unknowns)
        column_work = call_work if self._functions.needs_differences else 4.0 * m
        native = core.hosted_system(
            m, self._unknowns, "general", False, lambda: host, call_work, column_work
        )
        return Session(
            native,
            scale,
            origin_defined,
            counts=lambda: (host.calls, host.jacobian_calls),
            equation_scales=partial(equation_scales, host),
        )

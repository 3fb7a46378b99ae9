"""The drop-in for scipy.optimize.root."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseroot._inputs.arrays import Floats, check_not_empty, numeric, vector
from sparseroot._solving.batch import check_keywords
from sparseroot._solving.methods import Method, resolve_method
from sparseroot._solving.result import Result
from sparseroot._solving.solve import solve
from sparseroot._systems.function import FunctionSystem

_DEFAULT_TOL = 1e-10
_ROUNDINGS_ALLOWED = 16
_SHAPE_ERRORS = (ValueError, IndexError, TypeError, AssertionError, np.linalg.LinAlgError)


def root(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | Method = "auto",
    jac: Callable[..., Any] | bool | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Find a root of ``fun(x, *args)``, a sparse one where there is a choice.

    The arguments are those of `scipy.optimize.root`, and `fun` may return any number of equations.
    `callback` is called as ``callback(x, f)``, or with the result so far if its one parameter is
    named ``intermediate_result``. `options` takes the keywords of `solve`, SciPy's ``maxiter``,
    and the ``jac_row`` and ``jac_columns`` of `FunctionSystem`. `tol` bounds the residual; it
    defaults to 1e-10, or to 2e-6 for a function that returns float32.

    An N-d `x0` is flattened, as by SciPy's default method, if `fun` maps a flat x to a flat
    result. Otherwise `fun` gets, and the result has, the shape of `x0`, as with SciPy's others.
    """
    chosen = resolve_method(method)
    keywords = _keywords(options, tol, callback)
    given = numeric(x0, "x0")
    check_not_empty(given.shape, "x0")
    start = vector(given.reshape(-1), "x0", None)
    if not callable(fun):
        raise TypeError(f"fun must be callable; got {fun!r}")
    extra = args if isinstance(args, tuple) else (args,)
    trials = _Trials(fun, extra, returns_jacobian=isinstance(jac, bool | np.bool_) and bool(jac))
    shape = trials.argument_shape(start.reshape(given.shape))
    derivatives = {name: keywords.pop(name, None) for name in ("jac_row", "jac_columns")}
    system = FunctionSystem(
        _bound(fun, extra, shape),
        start.size,
        _bound(jac, extra, shape),
        **{name: _bound(value, extra, shape) for name, value in derivatives.items()},
    )
    check_keywords(keywords, "root")
    if "tol" not in keywords:
        keywords["tol"] = max(_DEFAULT_TOL, _ROUNDINGS_ALLOWED * system._precision_at(start))
        trials.calls += 1
    if "dual0" not in keywords or start.any():
        keywords["x0"] = start
    if "callback" in keywords:
        keywords["callback"] = _scipy_callback(keywords["callback"], shape)
    result = solve(system, chosen, **keywords)
    result.x = result.x.reshape(shape)
    result.nfev += trials.calls
    result.njev += trials.calls * trials.returns_jacobian
    return result


def _keywords(options: object, tol: object, callback: object) -> dict[str, Any]:
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dict; got {type(options).__name__}")
    keywords = {name: value for name, value in (options or {}).items() if value is not None}
    if options and "rng" in options:
        keywords["rng"] = options["rng"]
    if "x0" in keywords:
        raise ValueError("x0 is given twice, as an argument and in options")
    if "maxiter" in keywords:
        if "max_iter" in keywords:
            raise ValueError("options has both maxiter and max_iter; give only one")
        keywords["max_iter"] = keywords.pop("maxiter")
    for name, value in (("tol", tol), ("callback", callback)):
        if value is not None and keywords.setdefault(name, value) is not value:
            raise ValueError(f"{name} is given twice, as an argument and in options")
    return keywords


@dataclass
class _Trials:
    """The calls of the function that come before the solve."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    returns_jacobian: bool
    calls: int = 0

    def argument_shape(self, x0: Floats) -> tuple[int, ...]:
        if x0.ndim < 2:
            return (x0.size,)
        flat_error = None
        try:
            # A flat x can also broadcast against a grid, quietly giving other equations.
            if self._result_dimensions(x0.reshape(-1)) < 2:
                return (x0.size,)
        except _SHAPE_ERRORS as error:
            flat_error = error
        try:
            self._result_dimensions(x0)
        except _SHAPE_ERRORS:
            if flat_error is not None:
                raise
            return (x0.size,)
        return x0.shape

    def _result_dimensions(self, x: Floats) -> int:
        self.calls += 1
        with np.errstate(all="ignore"):
            f = self.fun(x.copy(), *self.args)
        return np.ndim(f[0] if self.returns_jacobian and isinstance(f, tuple | list) else f)


def _bound(function: Any, args: tuple[Any, ...], shape: tuple[int, ...]) -> Any:
    if not callable(function) or (not args and len(shape) == 1):
        return function
    return lambda x, *indices: function(x.reshape(shape), *indices, *args)


def _scipy_callback(callback: Any, shape: tuple[int, ...]) -> Callable[[Result], Any]:
    if not callable(callback):
        raise TypeError(f"callback must be callable; got {callback!r}")
    takes_result = _takes_result(callback)

    def call(result: Result) -> Any:
        result.x = result.x.reshape(shape)
        if takes_result:
            return callback(intermediate_result=result)
        return callback(result.x, result.fun)

    return call


def _takes_result(callback: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(callback)
    except (TypeError, ValueError):  # some builtins have none
        return False
    if list(signature.parameters) == ["intermediate_result"]:
        return True
    try:
        signature.bind("x", "f")
    except TypeError:
        raise TypeError(
            "callback must be callback(x, f) or callback(intermediate_result); "
            f"got callback{signature}"
        ) from None
    return False

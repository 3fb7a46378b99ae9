"""A drop-in replacement for scipy.optimize.curve_fit."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseroot._inputs.arrays import Floats, is_sparse
from sparseroot._runtime.user_warnings import warn
from sparseroot._scipy import fit_arguments as checks
from sparseroot._scipy.least_squares import core_options, least_squares
from sparseroot._scipy.minimizer import NO_MINIMUM, Minimizer, Outcome

_EPSILON = float(np.finfo(float).eps)
_USUAL_TOL = 1.49012e-8
_LEASTSQ_OPTIONS = ("col_deriv", "ftol", "xtol", "gtol", "maxfev", "epsfcn", "factor", "diag")
_Whitening = Callable[[Any], Any]


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = checks.NO_BOUNDS,
    method: str | None = None,
    jac: str | Callable[..., Any] | None = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> Any:
    """Fit the model ``f(xdata, *parameters)`` to `ydata` by nonlinear least squares.

    This takes the same arguments as `scipy.optimize.curve_fit`.

    Parameters
    ----------
    f : callable
        The model. Its first argument is `xdata`, and the others are the parameters.
    xdata : array_like or object
        The independent variable. Anything but a list, tuple or array is passed to `f` unchanged.
    ydata : (m,) array_like
        The data to fit.
    p0 : (n,) array_like, optional
        The initial parameters. By default they are all 1, or a point inside the bounds.
    sigma : float, (m,) or (m, m) array_like, optional
        The standard deviations of the errors in `ydata`, or their covariance matrix.
    absolute_sigma : bool, default False
        If True, `sigma` is taken at face value. If False, it gives only relative weights, and the
        covariance is scaled by the variance of the residual.
    check_finite : bool, optional
        Whether to refuse data that hold NaN or infinity. The default is True unless you give
        `nan_policy`.
    bounds : (lower, upper) or scipy.optimize.Bounds, optional
        Bounds on the parameters.
    method : {"lm", "trf", "dogbox"}, optional
        All three run the same Levenberg–Marquardt method. The name decides only which other
        arguments are accepted. The default is "lm", or "trf" if there are bounds.
    jac : callable or str, optional
        A function ``jac(xdata, *parameters)`` that returns the model's (m, n) Jacobian. Except with
        "lm", it may also name a finite-difference scheme, as in `least_squares`.
    full_output : bool, default False
        Whether to return `infodict`, `mesg` and `ier` too.
    nan_policy : {None, "raise", "omit"}, optional
        With "omit", data points that hold a NaN are left out.
    **kwargs
        Options of `scipy.optimize.leastsq` for "lm", such as `maxfev`, and otherwise options of
        `least_squares`.

    Returns
    -------
    popt : (n,) ndarray
        The fitted parameters.
    pcov : (n, n) ndarray
        Their estimated covariance. If the data do not determine the parameters, or the fit ends on
        a plateau, it is infinite and an `OptimizeWarning` is issued.
    infodict : dict
        Only with `full_output`. It holds the number of evaluations `nfev` and the weighted residual
        `fvec`, and for "lm" the QR factors `fjac`, `ipvt` and `qtf`.
    mesg : str
        Only with `full_output`. It says why the fit ended.
    ier : int
        Only with `full_output`. It is positive if a minimum was found.

    Raises
    ------
    RuntimeError
        If the limit on function evaluations was reached, or the fit stalled before a minimum.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> t = np.linspace(0, 4, 20)
    >>> popt, pcov = sr.curve_fit(lambda t, a, k: a * np.exp(-k * t), t, 3 * np.exp(-t / 2))
    >>> popt.round(6).tolist()
    [3.0, 0.5]
    """
    if "args" in kwargs:
        raise ValueError("'args' is not a supported keyword argument; bind them to f with a lambda")
    start = checks.checked_start(np.ones(_count_parameters(f)) if p0 is None else np.ravel(p0))
    limits = checks.checked_bounds(bounds, len(start))
    if p0 is None and limits is not None:
        start = _inside(*limits)
    method = method or ("lm" if limits is None else "trf")
    xdata, y, sigma = _checked_data(xdata, ydata, sigma, check_finite, nan_policy)
    whitened = _whitening(sigma, y.size)

    def residual(parameters: Floats) -> Any:
        misfit = f(xdata, *parameters) - y
        return misfit if whitened is None else whitened(misfit)

    def jacobian(parameters: Floats) -> Any:
        assert callable(jac)
        given = jac(xdata, *parameters)
        given = np.transpose(given) if is_transposed else given
        return given if whitened is None else whitened(np.asarray(given))

    is_transposed = method == "lm" and kwargs.get("col_deriv")
    if method == "lm":
        checks.refuse_for_lm(bounds=limits is not None)
        if 1 < y.size < len(start):
            raise TypeError(f"f has {len(start)} parameters, more than the {y.size} data points")
        if not (jac is None or callable(jac)):
            raise TypeError(f"with method='lm', jac must be callable or None; got {jac!r}")
        fit = _as_leastsq(residual, jac and jacobian, start, kwargs)
    else:
        kwargs.setdefault("max_nfev", kwargs.pop("maxfev", None))
        derivatives = jacobian if callable(jac) else jac or "2-point"
        r = least_squares(residual, start, derivatives, bounds, method, **kwargs)
        fit = Outcome(r.x, r.fun, r.jac, r.status, r.message, r.nfev, r.njev, r.cost)
    covariance = _covariance(fit, absolute_sigma)
    if not full_output:
        return fit.x, covariance
    info = {"nfev": fit.nfev, "fvec": fit.f} | (_factors(fit) if method == "lm" else {})
    return fit.x, covariance, info, fit.message, fit.status


def _factors(fit: Outcome) -> dict[str, Any]:
    """Return the Jacobian's QR factors in MINPACK's layout. The columns are not pivoted."""
    q, r = np.linalg.qr(fit.jacobian)
    transposed = np.zeros(fit.jacobian.T.shape)
    transposed[:, : len(r)] = r.T
    return {"fjac": transposed, "ipvt": np.arange(len(fit.x)), "qtf": q.T @ fit.f}


def _count_parameters(f: Callable[..., Any]) -> int:
    if type(f) is FunctionType and not vars(f):  # inspect.signature is slow for small fits
        count = f.__code__.co_argcount - 1
    else:
        kinds = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
        count = sum(one.kind in kinds for one in inspect.signature(f).parameters.values()) - 1
    if count < 1:
        raise ValueError("f's signature does not show how many parameters it has; give p0")
    return count


def _inside(lower: Floats, upper: Floats) -> Floats:
    """Return a start within the bounds: the midpoint, 1 away from a single bound, or else 1."""
    is_low, is_high = np.isfinite(lower), np.isfinite(upper)
    low, high = np.where(is_low, lower, 0.0), np.where(is_high, upper, 0.0)
    return np.where(is_low & is_high, (low + high) / 2, np.where(is_high, high - 1, low + 1))


def _checked_data(
    xdata: Any, ydata: ArrayLike, sigma: Any, check_finite: bool | None, nan_policy: str | None
) -> tuple[Any, Floats, Any]:
    """Validate the data. `xdata` may be any object that f accepts, so only arrays are checked."""
    y = np.asarray(ydata, float)
    arrays = {"ydata": y}
    if isinstance(xdata, list | tuple | np.ndarray):
        arrays["xdata"] = xdata = np.asarray(xdata, float)
    if y.size == 0:
        raise ValueError("ydata must not be empty")
    if nan_policy is None if check_finite is None else check_finite:
        for name, values in arrays.items():
            if not np.isfinite(values).all():
                raise ValueError(f"{name} must not contain infs or NaNs; see nan_policy='omit'")
    elif nan_policy is not None:
        if nan_policy not in ("raise", "omit"):
            raise ValueError(f"nan_policy must be None, 'raise' or 'omit'; got {nan_policy!r}")
        x = np.asarray(xdata, float)
        is_missing = np.isnan(x).any(axis=tuple(range(x.ndim - 1))) | np.isnan(y)
        if is_missing.any() and nan_policy == "raise":
            raise ValueError("The input contains nan values; nan_policy='omit' leaves them out")
        if is_missing.any():
            kept = np.flatnonzero(~is_missing)
            if np.size(sigma) > 1:
                sigma = np.asarray(sigma)[np.ix_(*[kept] * np.ndim(sigma))]
            return _checked_data(x[..., kept], y[kept], sigma, False, None)
    return xdata, y, sigma


def _whitening(given: Any, size: int) -> _Whitening | None:
    """Return a function that scales a residual, or a Jacobian's rows, to unit noise."""
    if given is None:
        return None
    sigma = np.asarray(given, float)
    if sigma.size == 1 or sigma.shape == (size,):
        if not (abs(sigma) > 0).all():
            raise ValueError("sigma must not be 0 or NaN")
        weights = 1 / sigma.reshape(-1)
        return lambda values: (np.asarray(values).T * weights).T
    if sigma.shape != (size, size):
        raise ValueError(f"sigma must have shape ({size},) or ({size}, {size}); got {sigma.shape}")
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(sigma))
    except np.linalg.LinAlgError:
        raise ValueError("sigma, as a covariance, must be positive definite") from None
    return lambda values: inverse @ values


def _as_leastsq(
    residual: Callable[[Floats], Any], jac: Any, start: Floats, given: dict[str, Any]
) -> Outcome:
    """Fit with the options of leastsq, whose maxfev also counts calls for finite differences."""
    if unknown := [name for name in given if name not in _LEASTSQ_OPTIONS]:
        raise TypeError(
            f"with method='lm', curve_fit has no option {unknown[0]!r}; method='trf' takes those "
            "of least_squares"
        )
    options = core_options(start, None, None, given.get("maxfev") or None)
    tolerances = given.get("ftol", _USUAL_TOL), given.get("xtol", _USUAL_TOL), given.get("gtol", 0)
    options.update(counts_differences=True, tol=checks.loosest(*tolerances))
    if given.get("diag") is not None:
        options["step_scale"] = checks.per_unknown(given["diag"], "diag", len(start))
    minimizer = Minimizer(residual, start, options, given.get("epsfcn") or 0.0)
    minimizer.jac = jac
    return minimizer.run()


def _covariance(fit: Outcome, is_absolute: bool) -> Floats:
    spare = len(fit.f) - len(fit.x)
    if fit.status <= 0 and (fit.status != NO_MINIMUM or not fit.is_on_plateau):
        raise RuntimeError(f"Optimal parameters not found: {fit.message}")
    inverse = _inverse_gram(fit.jacobian.toarray() if is_sparse(fit.jacobian) else fit.jacobian)
    if fit.status > 0 and inverse is not None and (is_absolute or spare > 0):
        return inverse if is_absolute else inverse * (2 * fit.cost / spare)
    cause = "The data do not determine all the parameters; try a model with fewer."
    if spare <= 0:
        cause = "There are no more data points than parameters; add data or use fewer parameters."
    warn(
        "Covariance of the parameters could not be estimated. "
        + (cause if fit.status > 0 else fit.message),
        _optimize_warning(),
    )
    return np.full((len(fit.x), len(fit.x)), math.inf)


def _inverse_gram(jacobian: Floats) -> Floats | None:
    """Return the inverse of JᵀJ, or None if J's columns are dependent after scaling."""
    gram = jacobian.T @ jacobian
    squares = gram.diagonal().tolist()
    if len(jacobian) < len(gram) or not (min(squares) > 0 and math.isfinite(sum(squares))):
        return None
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(gram)
        # Forming JᵀJ squares the condition number, which is harmless if the variance inflation
        # factors are moderate.
        if all(0 < inflation < 1e6 for inflation in (inverse.diagonal() * squares).tolist()):
            return np.asarray((inverse + inverse.T) / 2)
    lengths = np.sqrt(squares)
    _, values, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    if values[-1] <= _EPSILON * len(jacobian):
        return None
    root = directions / values[:, None] / lengths
    return np.asarray(root.T @ root)


def _optimize_warning() -> type[Warning]:
    """Use SciPy's warning class if it is installed, so that existing warning filters match."""
    try:
        from scipy.optimize import OptimizeWarning
    except ImportError:
        return UserWarning
    return OptimizeWarning

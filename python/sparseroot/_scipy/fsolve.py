"""A drop-in replacement for scipy.optimize.fsolve."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseroot._inputs.arrays import is_sparse, numeric
from sparseroot._runtime.user_warnings import warn
from sparseroot._scipy.options import translate
from sparseroot._scipy.plain import plain_root
from sparseroot._scipy.root import RootCall
from sparseroot._solving.result import Result, Status

_USUAL_FACTOR = 100
_FACTORS = ("fjac", "r", "qtf")
_SOLVED, _OUT_OF_CALLS, _NO_PROGRESS = 1, 2, 5


def fsolve(
    func: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    fprime: Callable[..., Any] | None = None,
    full_output: bool = False,
    col_deriv: bool = False,
    xtol: float = 1.49012e-8,
    maxfev: int = 0,
    band: tuple[int, int] | None = None,
    epsfcn: float | None = None,
    factor: float = _USUAL_FACTOR,
    diag: ArrayLike | None = None,
) -> Any:
    """Find a root of ``func(x, *args)``, starting from `x0`.

    This takes the same arguments as `scipy.optimize.fsolve`. It does not prefer sparse roots.

    Parameters
    ----------
    func : callable
        The function. It must return as many equations as there are unknowns.
    x0 : array_like
        The starting point.
    args : tuple, optional
        Extra arguments for `func` and `fprime`.
    fprime : callable, optional
        A function that returns the Jacobian. By default finite differences are used.
    full_output : bool, default False
        Whether to return `infodict`, `ier` and `mesg` too.
    col_deriv : bool, default False
        Whether `fprime` returns the transpose of the Jacobian.
    xtol : float, default 1.49012e-8
        The tolerance. Each equation must hold to ``xtol / 100``, relative to the size of its terms.
    maxfev : int, default 0
        The largest number of calls of `func`. 0 means no limit.
    band : (int, int), optional
        The numbers of subdiagonals and superdiagonals of a banded Jacobian, which make finite
        differences cheaper.
    epsfcn : float, optional
        The relative error in the values of `func`, which sets the step of the finite differences.
    factor : float, default 100
        This has no effect. Any other value gives a warning.
    diag : (n,) array_like, optional
        Positive scale factors for the unknowns.

    Returns
    -------
    x : ndarray
        The root, or the best point that was found. Without `full_output`, a `RuntimeWarning` is
        issued if x is not a root.
    infodict : dict
        Only with `full_output`. It holds `nfev`, `fvec`, `njev` if `fprime` was given, and the QR
        factors `fjac`, `r` and `qtf`, which are computed when you first read them.
    ier : int
        Only with `full_output`. It is 1 for a root, 2 if `maxfev` was reached, and 5 for any
        other failure.
    mesg : str
        Only with `full_output`. It says why the solve ended.

    Examples
    --------
    >>> import sparseroot as sr
    >>> sr.fsolve(lambda x: x**3 - 8, 1.0).round(6).tolist()
    [2.0]
    """
    options = {
        "col_deriv": None if col_deriv is False else col_deriv,
        "xtol": xtol,
        "maxfev": None if type(maxfev) is int and maxfev == 0 else maxfev,
        "band": band,
        "eps": epsfcn,
        "diag": diag,
        "factor": None if factor == _USUAL_FACTOR else factor,
    }
    given = translate(options, "hybr", None, None)
    calls = 0 if full_output else plain_root(func, x0, args, fprime, given, square=True)
    if not isinstance(calls, int):
        return _x_or_warning(calls)
    call = RootCall(func, x0, args, "hybr", fprime, given)
    call.system._must_be_square = True
    result = call.run(calls)
    if not full_output:
        return _x_or_warning(result)
    info = _Info(nfev=result.nfev, fvec=result.fun)
    if fprime is not None:
        info["njev"] = result.njev
    info.jacobian = partial(call.system.jacobian, result.x.copy())
    failure = _OUT_OF_CALLS if result.status is Status.MAX_ITER else _NO_PROGRESS
    return result.x, info, _SOLVED if result.success else failure, result.message


def _x_or_warning(result: Result) -> Any:
    if not result.success:
        warn(result.message, RuntimeWarning)
    return result.x


class _Info(dict[str, Any]):
    """fsolve's infodict. The QR factors cost function calls, so they are computed on first use."""

    jacobian: Callable[[], Any]

    def _complete(self) -> dict[str, Any]:
        if not super().__contains__("fjac"):
            J = self.jacobian()
            q, r = np.linalg.qr(
                J.toarray() if is_sparse(J) else numeric(J, "fprime's result", True)
            )
            self.update(fjac=q.T, r=r[np.triu_indices(len(r))], qtf=q.T @ self["fvec"])
        return dict(super().items())

    def __missing__(self, key: str) -> Any:
        if key not in _FACTORS:
            raise KeyError(key)
        return self._complete()[key]

    def __contains__(self, key: object) -> bool:
        return key in _FACTORS or super().__contains__(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._complete())

    def __len__(self) -> int:
        return len(self._complete())

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def keys(self) -> Any:
        return self._complete().keys()

    def values(self) -> Any:
        return self._complete().values()

    def items(self) -> Any:
        return self._complete().items()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._complete(),)

"""The drop-in for scipy.optimize.fsolve."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseroot._inputs.arrays import numeric
from sparseroot._scipy.root import RootCall
from sparseroot._solving.result import Status

_USUAL_FACTOR = 100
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
    """Find a root of ``func(x, *args)`` near `x0`, with the arguments of `scipy.optimize.fsolve`.

    Returns x, and warns if it is no root. With `full_output` it returns ``(x, infodict, ier,
    mesg)`` instead, where `ier` is 1 for a root, 2 if `maxfev` was reached and otherwise 5.
    """
    options = {
        "col_deriv": col_deriv,
        "xtol": xtol,
        "maxfev": maxfev,
        "band": band,
        "eps": epsfcn,
        "diag": diag,
        "factor": None if factor == _USUAL_FACTOR else factor,
    }
    call = RootCall(func, x0, args, "hybr", fprime, None, None, options)
    call.system._must_be_square = True
    result = call.run()
    if not full_output:
        if not result.success:
            warnings.warn(result.message, RuntimeWarning, stacklevel=2)
        return result.x
    info = _Info(nfev=result.nfev, fvec=result.fun)
    if fprime is not None:
        info["njev"] = result.njev
    info.jacobian = partial(call.system.jacobian, result.x.copy())
    failure = _OUT_OF_CALLS if result.status is Status.MAX_ITER else _NO_PROGRESS
    return result.x, info, _SOLVED if result.success else failure, result.message


class _Info(dict[str, Any]):
    """MINPACK's QR factors of the Jacobian cost calls, so they are made when first looked up."""

    jacobian: Callable[[], Any]

    def __missing__(self, key: str) -> Any:
        if key not in ("fjac", "r", "qtf"):
            raise KeyError(key)
        q, r = np.linalg.qr(numeric(self.jacobian(), "fprime's result", allow_complex=True))
        self.update(fjac=q.T, r=r[np.triu_indices(len(r))], qtf=q.T @ self["fvec"])
        return self[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

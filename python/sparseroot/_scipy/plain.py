"""The commonest call of root and fsolve, without the checks that would outlast its solve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sparseroot._runtime.native import core
from sparseroot._solving.job import STATUSES, history_of
from sparseroot._solving.messages import AMBIGUITIES, describe
from sparseroot._solving.options import Options
from sparseroot._solving.result import Result
from sparseroot._systems.function import quietly
from sparseroot._systems.function_host import DOUBLE_PRECISION, FunctionHost, UserFunctions

_NO_OPTIONS = Options(threads=1)


def plain_root(
    fun: Callable[..., Any], x0: object, args: Any, tol: object, free: bool, square: bool = False
) -> Result | int:
    """The result for a small real function, or else the calls made before it proved to be none."""
    if not (type(tol) is float and 0 <= tol < 1 and callable(fun)):
        return 0
    extra = args if isinstance(args, tuple) else (args,)
    host = FunctionHost(UserFunctions(fun, False, None, None), 0, extra, False, DOUBLE_PRECISION)
    with quietly():
        raw = core.plain_root(host, fun, extra, x0, np.ndarray, tol, free, square)
    if isinstance(raw, int):
        return raw
    x = raw["x"]
    result = Result(
        message="",
        success=raw["status"] == 0,
        status=STATUSES[raw["status"]],
        method="auto",
        x=x,
        support=x.nonzero()[0],
        ambiguous=not AMBIGUITIES.isdisjoint(raw["findings"]),
        fun=raw["f"],
        residual_norm=raw["residual_norm"],
        outliers=None,
        dual=None,
        nit=raw["iterations"],
        nfev=raw["evaluations"],
        njev=0,
        time=raw["seconds"],
        history=history_of(raw),
        free=np.ones(len(x), bool) if free else None,
        sigma=None,
        bounds=None,
    )
    result["message"] = describe(result, raw, _NO_OPTIONS, True)
    return result

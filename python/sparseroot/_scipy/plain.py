"""The commonest call of root and fsolve, without the checks that would outlast its solve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sparseroot._runtime.native import core
from sparseroot._solving.job import result_of
from sparseroot._solving.messages import describe
from sparseroot._solving.options import Options
from sparseroot._solving.result import Result
from sparseroot._systems.function import quietly
from sparseroot._systems.function_host import FunctionHost, UserFunctions

_NO_OPTIONS = Options(threads=1)


def plain_root(
    fun: Callable[..., Any], x0: object, args: Any, tol: object, free: bool, square: bool = False
) -> Result | int:
    """The result for a small real function, or else the calls made before it proved to be none."""
    if not (type(tol) is float and 0 <= tol < 1 and callable(fun)):
        return 0
    extra = args if isinstance(args, tuple) else (args,)
    host = FunctionHost(UserFunctions(fun, False, None, None), 0, extra, False)
    with quietly():
        raw = core.plain_root(host, fun, extra, x0, np.ndarray, tol, free, square)
    if isinstance(raw, int):
        return raw
    result = result_of(raw)
    if free:
        result["free"] = np.ones(len(raw["x"]), bool)
    result["message"] = describe(result, raw, _NO_OPTIONS, True)
    return result

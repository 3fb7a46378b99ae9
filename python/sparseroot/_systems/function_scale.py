"""The scale that `tol` multiplies for a function. It never depends on the start."""

import math

import numpy as np

from sparseroot._inputs.arrays import Floats
from sparseroot._systems.function_host import FunctionHost

_GOLDEN = 0.6180339887498949
_SHRINK = 16.0
_SLACK = 100.0  # so that only a gross misfit overrules the norm


def residual_scale(host: FunctionHost) -> tuple[float, bool]:
    """The scale, and whether f is defined at 0.

    The scale is the smaller of ‖f(0)‖ and ‖f(p)‖, where p is a fixed point with irrational entries
    and a norm near 1, so a pole at either cannot inflate it. Where f(0) is zero, undefined or only
    a rounding error, f near p / 16 stands in for it.
    """
    probe = _irrational(host.unknowns) / math.sqrt(host.unknowns)
    origin = _value_at(host, 0 * probe)
    at_origin, at_probe = _norm(origin), _norm(_value_at(host, probe))
    origin_defined = at_origin < math.inf
    is_tiny = 0 < at_origin <= 8 * host.precision * at_probe < math.inf
    is_rounding = is_tiny and not _changes_finely(host, origin, probe)
    if origin_defined and at_origin > 0 and not is_rounding:
        return min(at_origin, at_probe or math.inf), True
    sizes = [at_probe, _SHRINK**2 * _norm(_value_at(host, probe / _SHRINK))]
    scale = min((size for size in sizes if 0 < size < math.inf), default=1.0)
    # What looks like rounding may be a true constant beside a steep equation.
    return min(scale, 1.0) if is_rounding else scale, origin_defined


def equation_scales(host: FunctionHost, x: Floats, f: Floats, tol: float) -> Floats:
    """What `tol` multiplies for each equation on its own, at a point x with residual f.

    f can be far larger near 0 than near x, or in one equation than in another, and then its norm
    passes for small where there is no root. So each equation must also be small beside 1 or beside
    its own rate of change with x.
    """
    if np.abs(f).max() <= _SLACK * tol:
        return np.full(len(f), _SLACK)
    step = host.precision**0.375
    here = host.residual(x)
    with np.errstate(over="ignore", invalid="ignore"):
        nearby = _value_at(host, x + step * _irrational(len(x)) * np.maximum(np.abs(x), 1.0))
        rates: Floats = np.fmax(np.abs(nearby - here) / step, 1.0)
        return _SLACK * rates


def _irrational(size: int) -> Floats:
    """Entries near 1 on which no equation is likely to cancel."""
    return 0.5 + (np.arange(1, size + 1) * _GOLDEN) % 1.0


def _changes_finely(host: FunctionHost, origin: Floats, probe: Floats) -> bool:
    """Whether f near 0 moves by much less than f(0). A rounding error moves only in whole steps."""
    row = int(np.abs(origin).argmax())
    for length in np.logspace(-2, -300, 150):
        f = _value_at(host, length * probe)
        change = abs(float(f[row]) - float(origin[row]))
        if change < 1e-2 * abs(origin[row]):
            return change > 0
    return False


def _value_at(host: FunctionHost, x: Floats) -> Floats:
    """Infinite where f is undefined. The caller did not ask for this point, so f may refuse it."""
    try:
        return host.residual(x)
    except Exception as error:
        try:
            host.residual(x)
        except Exception:
            return np.full(host.equations or 1, math.inf)
        raise error from None  # it does not recur, so it is not about the point


def _norm(f: Floats) -> float:
    peak = float(np.abs(f).max())
    if not 0 < peak < math.inf:
        return 0.0 if peak == 0 else math.inf
    return peak * float(np.linalg.norm(f / peak))

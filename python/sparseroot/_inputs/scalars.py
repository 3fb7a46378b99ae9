"""Validation of scalar arguments."""

import math
import numbers
import operator
from typing import Any

import numpy as np

_LARGEST_INTEGER = 2**62


def plain(value: Any) -> Any:
    """The Python number in a 0-d array of any library. Anything else comes back as it is."""
    if getattr(value, "shape", None) != () or not hasattr(value, "__array__"):
        return value
    is_masked = isinstance(value, np.ndarray) and getattr(value, "mask", False)
    return value if is_masked else np.asarray(value).item()


def integer(value: Any, name: str, least: int) -> int:
    """An int no smaller than `least`. Whole floats such as 1e4 are accepted."""
    if type(value) is not int:
        value = plain(value)
        if isinstance(value, float | np.floating) and float(value).is_integer():
            value = int(value)
        if isinstance(value, bool) or hasattr(value, "shape") or not hasattr(value, "__index__"):
            raise TypeError(f"{name} must be an integer; got {value!r}")
        value = operator.index(value)
    if value < least:
        raise ValueError(f"{name} must be at least {least}; got {value}")
    return min(int(value), _LARGEST_INTEGER)


def real(value: Any, name: str) -> float:
    if type(value) is float:
        return value
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number; got {value!r}")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def nonnegative(value: object, name: str) -> float:
    number = value if type(value) is float else real(value, name)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and not negative; got {number}")
    return number


def positive(value: object, name: str) -> float:
    number = real(value, name)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be finite and positive; got {number}")
    return number


def flag(value: object, name: str) -> bool:
    if value is True or value is False:
        return value
    if isinstance(number := plain(value), int) and number in (0, 1):
        return bool(number)
    raise TypeError(f"{name} must be True or False; got {value!r}")

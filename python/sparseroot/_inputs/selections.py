"""Options that pick out or group the unknowns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparseroot._inputs.arrays import numeric, vector


def group_numbers(groups: Any, size: int, grid: tuple[int, ...] | None = None) -> NDArray[np.int64]:
    is_listed = isinstance(groups, list | tuple) or getattr(groups, "ndim", 0) > 0
    items = np.asarray(groups, object) if is_listed and not _holds_numbers(groups) else np.empty(0)
    if items.size and all(isinstance(item, str) for item in items.flat):
        groups = np.unique(items.astype(str), return_inverse=True)[1].reshape(items.shape)
    labels = numeric(groups, "groups")
    values = vector(labels, "groups", size, grid=grid)
    if labels.dtype.kind == "b" or (values != values.round()).any():
        raise TypeError(
            f"groups must hold an integer label or a string for each unknown; got {labels.dtype}"
        )
    return np.unique(labels.reshape(-1), return_inverse=True)[1].astype(np.int64)


def _holds_numbers(values: Any) -> bool:
    return getattr(getattr(values, "dtype", None), "kind", "O") in "biufc"


def free_mask(free: Any, size: int, grid: tuple[int, ...] | None = None) -> NDArray[np.bool_]:
    given = numeric(list(free) if isinstance(free, set | frozenset) else free, "free")
    if given.dtype.kind == "b":
        if given.ndim == 0:
            return np.full(size, bool(given))
        return np.asarray(vector(given, "free", size, grid=grid) != 0)
    mask = np.zeros(size, dtype=bool)
    if given.size == 0:
        return mask
    if given.dtype.kind == "f":
        raise TypeError(f"free must be True, a boolean mask or integer indices; got {given.dtype}")
    if given.size == size > 2 and given.min() >= 0 and given.max() <= 1:
        raise ValueError("free holds only zeros and ones; give a boolean mask, or distinct indices")
    if given.min() < -size or given.max() >= size:
        outside = given.max() if given.max() >= size else given.min()
        raise ValueError(f"free must hold indices of the {size} unknowns; got {outside}")
    mask[given] = True
    return mask

"""The keyword options of a solve, validated against each other and against a system."""

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparseroot._inputs import scalars
from sparseroot._inputs.arrays import Floats, numeric, vector
from sparseroot._runtime.threads import resolve_threads
from sparseroot._solving.methods import Auto, resolve_method
from sparseroot._solving.result import Result
from sparseroot._systems import System

_SEED_BITS = 64


class Options:
    """Everything about a solve but its system. `solve` documents the keywords."""

    def __init__(
        self,
        method: object = "auto",
        *,
        x0: object = None,
        dual0: object = None,
        tol: object = 1e-10,
        atol: object = 0.0,
        free: object = None,
        nonnegative: object = False,
        outliers: object = False,
        max_iter: object = None,
        max_time: object = None,
        rng: object = 0,
        threads: object = None,
        callback: Callable[[Result], object] | None = None,
        progress: object = False,
    ) -> None:
        self.method = resolve_method(method)
        self.x0, self.dual0, self.free, self.rng, self.callback = x0, dual0, free, rng, callback
        self.tol = scalars.nonnegative(tol, "tol")
        self.atol = scalars.nonnegative(atol, "atol")
        self.nonnegative = nonnegative is not False and scalars.flag(nonnegative, "nonnegative")
        self.outliers = outliers is not False and scalars.flag(outliers, "outliers")
        self.progress = progress is not False and scalars.flag(progress, "progress")
        self.max_iter = None if max_iter is None else scalars.integer(max_iter, "max_iter", 0)
        self.max_time = math.inf if max_time is None else scalars.real(max_time, "max_time")
        self.threads = resolve_threads(threads)
        if not self.max_time >= 0:
            raise ValueError(f"max_time must be a number of seconds, 0 or more; got {max_time}")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable; got {callback!r}")
        if dual0 is not None and x0 is not None:
            raise ValueError("x0 and dual0 both set the start; give only one")
        if dual0 is not None and isinstance(self.method, Auto):
            raise ValueError(
                "dual0 is for the Bregman methods, such as 'scbnb'; method 'auto' starts from x0"
            )

    def draw_seed(self) -> int:
        rng: Any = self.rng
        if type(rng) is int and 0 <= rng < 2**_SEED_BITS:
            return rng
        if rng is None:
            return int.from_bytes(os.urandom(_SEED_BITS // 8), "little")
        if isinstance(rng, np.integer) and rng >= 0:
            return int(rng)
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"rng must be a seed that is not negative, a Generator or None; got {rng!r}"
            ) from None
        return int(generator.integers(2**_SEED_BITS, dtype=np.uint64))

    def start(self, system: System) -> Floats | None:
        if self.nonnegative and system._complex_unknowns:
            raise ValueError("nonnegative=True needs real unknowns; this system's are complex")
        if self.x0 is None:
            return None
        x0 = vector(self.x0, "x0", system._unknowns, system._complex_unknowns)
        if self.nonnegative and x0.min() < 0:
            raise ValueError(
                f"x0 must not be negative with nonnegative=True; x0[{x0.argmin()}] is {x0.min()}"
            )
        return x0

    def dual_start(self, system: System) -> Floats | None:
        """With outliers, a result's dual has their entries too, after those of x."""
        if self.dual0 is None:
            return None
        size, is_complex = system._unknowns, system._complex_unknowns
        if not self.outliers or numeric(self.dual0, "dual0", is_complex).size == size:
            return vector(self.dual0, "dual0", size, is_complex)
        dual = vector(self.dual0, "dual0", size + system.shape[0], is_complex)
        if is_complex and not system._complex_equations:
            return np.concatenate([dual[: 2 * size], dual[2 * size :: 2]])
        return dual

    def free_mask(self, system: System) -> NDArray[np.bool_] | None:
        if self.free is None or self.free is False:
            return None
        mask = _mask(self.free, system._unknowns)
        return mask.repeat(2) if system._complex_unknowns else mask


def _mask(free: Any, size: int) -> NDArray[np.bool_]:
    given = numeric(list(free) if isinstance(free, set | frozenset) else free, "free")
    if given.dtype.kind == "b":
        if given.ndim == 0:
            return np.full(size, bool(given))
        return np.asarray(vector(given, "free", size) != 0)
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

"""What may be believed of x in place of its being sparse."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sparseroot._inputs import scalars
from sparseroot._runtime.pickling import stamped, unstamped
from sparseroot._systems import System

_MOST_AXES = 3


@dataclass(frozen=True, init=False)
class TotalVariation:
    """A prior for images and steps: the sparse thing is the gradient of x.

    Parameters
    ----------
    shape : int, or a tuple of up to three
        Of the grid. The variation is isotropic, and x may be complex.
    lam : float, optional
        x then minimises ½‖f(x)‖² + `lam` × the variation, where f is divided by any `sigma`. By
        default the weight is chosen from the data.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> A, x = np.random.default_rng(0).normal(size=(30, 90)), np.repeat([1.0, 4.0, 2.0], 30)
    >>> np.allclose(sr.solve(sr.LinearSystem(A, A @ x), prior=sr.TotalVariation(90)).x, x)
    True
    """

    shape: tuple[int, ...]
    lam: float | None

    def __init__(self, shape: int | Sequence[int], lam: float | None = None) -> None:
        sizes: Any = shape if getattr(shape, "ndim", hasattr(shape, "__len__")) else [shape]
        if not 1 <= len(sizes) <= _MOST_AXES:
            raise ValueError(f"shape must be a length, or up to three of them; got {shape!r:.60}")
        vars(self).update(
            shape=tuple(scalars.integer(size, "shape", 1) for size in sizes),
            lam=None if lam is None else scalars.nonnegative(lam, "lam"),
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamped({"lam": self.lam}, grid=self.shape)

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unstamped(state)
        vars(self).update(shape=fields["grid"], lam=fields["lam"])

    def _setting(self, system: System) -> tuple[tuple[int, ...], float | None]:
        if system._signals > 1:
            raise ValueError("a prior needs one signal, and y has several; solve for each in turn")
        if math.prod(self.shape) != system._unknowns:
            raise ValueError(
                f"the prior's shape {self.shape} has {math.prod(self.shape)} points, and the "
                f"system {system._unknowns} unknowns"
            )
        return self.shape, self.lam

"""What a batch returns."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparseroot._runtime.pickling import stamped, unstamped
from sparseroot._solving.result import Result, Status

_Member: TypeAlias = Callable[[int, NDArray[Any]], Result]  # from its place and its x
_FIELDS = {"status": np.int64, "ambiguous": bool, "residual_norm": float, "nit": np.int64}


class BatchResult:
    """The outcomes of `solve_batch`. ``batch[i]`` is a member's `Result`, made when asked for.

    Attributes
    ----------
    x : (L, n) array
    success, status, ambiguous, residual_norm, nit : (L,) arrays

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> batch = sr.solve_batch(sr.LinearSystem(np.eye(3), np.ones(3)), [[1, 0, 0], [0, 0, 2]])
    >>> batch
    <BatchResult: 2 members; 2 CONVERGED; 0 ambiguous>
    >>> batch.x.tolist(), batch[1].support.tolist()
    ([[1.0, 0.0, 0.0], [0.0, 0.0, 2.0]], [2])
    """

    status: NDArray[np.int64]
    ambiguous: NDArray[np.bool_]
    residual_norm: NDArray[np.float64]
    nit: NDArray[np.int64]

    def __init__(self, x: NDArray[Any], member: _Member, **fields: NDArray[Any]) -> None:
        self.x, self._member = x, member
        vars(self).update(fields)
        self.success: NDArray[np.bool_] = self.status == Status.CONVERGED

    @classmethod
    def _of(cls, results: Sequence[Result], like: NDArray[Any] | None = None) -> "BatchResult":
        """`like` is an x, for when there are none."""
        x = np.array([result.x for result in results]) if like is None else like[None][:0]
        fields = {
            name: np.array([r[name] for r in results], kind) for name, kind in _FIELDS.items()
        }
        return cls(x, partial(_listed, results), **fields)

    @classmethod
    def _joined(cls, parts: Sequence["BatchResult"]) -> "BatchResult":
        starts = np.cumsum([0, *map(len, parts)])

        def member(i: int, x: NDArray[Any]) -> Result:
            k = int(np.searchsorted(starts, i, "right")) - 1
            return members[k](i - int(starts[k]), x)

        members = [part._member for part in parts]
        fields = {name: np.concatenate([vars(p)[name] for p in parts]) for name in (*_FIELDS, "x")}
        return cls(fields.pop("x"), member, **fields)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: SupportsIndex) -> Result:
        if not -len(self) <= (i := operator.index(index)) < len(self):
            raise IndexError(f"this batch has {len(self)} members, and none at {i}")
        return self._member(i % len(self), self.x[i])

    def __iter__(self) -> Iterator[Result]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        statuses = ", ".join(f"{count} {Status(status).name}" for status, count in counts)
        return f"<BatchResult: {len(self)} members; {statuses}; {self.ambiguous.sum()} ambiguous>"

    def __getstate__(self) -> dict[str, Any]:
        return stamped(
            {"results": list(self)}, batch={"like": None if len(self) else self.x.sum(0)}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unstamped(state)
        vars(self).update(vars(self._of(fields["results"], **fields["batch"])))


def _listed(results: Sequence[Result], i: int, x: NDArray[Any]) -> Result:
    return results[i]

"""A quadratic operator whose equations are packed and kept by Dask workers.

The core runs on the client and sees an ordinary system. Each of its requests is one round: a task
per chunk, which returns a piece of a vector or a term of a sum. Dask recomputes a lost chunk.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sparseroot._arrays import Floats, Ints, is_dask_array, is_sparse
from sparseroot._extras import require
from sparseroot._native import core
from sparseroot._systems.base import Operator
from sparseroot._systems.dense import PackedQuadratic
from sparseroot._systems.hosted import Columns, Host

_ROUND_WORK = 1e7
_LARGEST_GATHERED = 1 << 24  # entries of a Jacobian that may come to the client
_THREADS = 1  # Dask runs a task on each of a worker's threads


def _pack_chunk(A: Any, b: Any, first: int) -> dict[str, Any]:
    return PackedQuadratic.build(A, b, A.shape[0], A.shape[1], first).state()


def _jacobian(chunk: dict[str, Any], x: Floats, columns: Ints) -> Floats:
    return np.asarray(PackedQuadratic(**chunk).native(None).columns(x, columns, _THREADS)).T


def _residual(chunk: dict[str, Any], x: Floats, constant: Floats) -> Floats:
    return PackedQuadratic(**chunk).native(constant).residual(x, _THREADS)


def _normal_terms(
    chunk: dict[str, Any], x: Floats, columns: Ints, weights: Floats, r: Floats
) -> tuple[Floats, Floats]:
    J = _jacobian(chunk, x, columns)
    return J.T @ (weights[:, None] * J), r @ J


def _residual_and_terms(
    chunk: dict[str, Any], x: Floats, constant: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    f = _residual(chunk, x, constant)
    with np.errstate(all="ignore"):
        return f, *_normal_terms(chunk, x, np.flatnonzero(x), weights, weights * f)


def _correlate(
    chunk: dict[str, Any], x: Floats, columns: Ints, r: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    J = _jacobian(chunk, x, columns)
    return r @ J, weights @ J**2


def _multiply(chunk: dict[str, Any], x: Floats, columns: Ints, d: Floats, power: int) -> Floats:
    return _jacobian(chunk, x, columns) ** power @ d


def _curvature(chunk: dict[str, Any], f: Floats, weights: Floats) -> tuple[Floats, Floats]:
    return PackedQuadratic(**chunk).native(None).curvature(f, weights, _THREADS)


def _is_packed(chunk: dict[str, Any]) -> bool:
    return "pairs" in chunk


class DistributedQuadratic(Operator):
    layout = "dask"
    calls_python = True

    def __init__(self, A: Any, b: Any) -> None:
        self._dask = require("dask", "dask")
        self._sources = {"A": A, "b": b}
        self.shape = (int(A.shape[0]), int(A.shape[1]))
        bounds = np.cumsum([0, *A.chunks[0]]).tolist()
        self._rows = [slice(*pair) for pair in zip(bounds, bounds[1:], strict=False)]
        blocks = A.rechunk({1: -1, 2: -1}).to_delayed().ravel()
        packing = [
            self._dask.delayed(_pack_chunk)(block, None if b is None else b[rows], rows.start)
            for block, rows in zip(blocks, self._rows, strict=True)
            if rows.stop > rows.start
        ]
        self._rows = [rows for rows in self._rows if rows.stop > rows.start]
        self._chunks = self._dask.persist(*packing)
        self.each_chunk(_is_packed)  # bad data is reported now rather than in a solve

    @classmethod
    def build(cls, A: Any, b: Any, m: int, n: int) -> "DistributedQuadratic":
        if is_sparse(b):
            b = b.tocsr(copy=True)
        elif b is not None and not is_dask_array(b):
            b = b.copy()
        return cls(A, b)

    def state(self) -> dict[str, Any]:
        return self._sources

    def native(self, constant: Floats | None) -> core.System:
        offset = np.zeros(self.shape[0]) if constant is None else constant
        return core.hosted_system(
            *self.shape, "quadratic", False, lambda: _ClusterHost(self, offset), _ROUND_WORK, 0.0
        )

    def each_chunk(
        self, function: Callable[..., Any], *shared: object, split: tuple[Floats, ...] = ()
    ) -> Any:
        """One round. `split` holds vectors of which each chunk gets its own equations."""
        tasks = [
            self._dask.delayed(function)(chunk, *shared, *(vector[rows] for vector in split))
            for chunk, rows in zip(self._chunks, self._rows, strict=True)
        ]
        return self._dask.compute(*tasks, optimize_graph=False)

    def row(self, x: Floats, index: int) -> Floats:
        [(chunk, rows)] = [
            pair
            for pair in zip(self._chunks, self._rows, strict=True)
            if pair[1].start <= index < pair[1].stop
        ]
        jacobian = self._dask.delayed(_jacobian)(chunk, x, np.arange(len(x)))
        return np.asarray(jacobian[index - rows.start].compute())


def _summed(parts: Any) -> tuple[Floats, Floats]:
    first, second = (np.sum(terms, axis=0) for terms in zip(*parts, strict=True))
    return first, second


class _ClusterHost(Host):
    """A trial point is usually accepted, so its normal equations travel with its residual."""

    def __init__(self, cluster: DistributedQuadratic, constant: Floats) -> None:
        self.cluster, self._constant = cluster, constant
        self._weights = np.ones(len(constant))
        self._latest: tuple[Floats, Floats] | None = None
        self._terms: tuple[Floats, Floats] | None = None

    def residual(self, x: Floats) -> Floats:
        if not x.any():
            return self._constant
        if self._latest is not None and np.array_equal(x, self._latest[0]):
            return self._latest[1]
        self._terms = None
        if 2 * np.count_nonzero(x) > len(x):
            pieces = self.cluster.each_chunk(_residual, x, split=(self._constant,))
        else:
            split = (self._constant, self._weights)
            parts = self.cluster.each_chunk(_residual_and_terms, x, split=split)
            pieces, self._terms = [part[0] for part in parts], _summed(part[1:] for part in parts)
        self._latest = x, np.concatenate(pieces)
        return self._latest[1]

    def normal_terms(
        self, x: Floats, columns: Ints, weights: Floats, r: Floats
    ) -> tuple[Floats, Floats]:
        if (
            self._terms is not None
            and self._latest is not None
            and np.array_equal(x, self._latest[0])
            and np.array_equal(columns, np.flatnonzero(x))
            and np.array_equal(weights, self._weights)
            and np.array_equal(r, weights * self._latest[1])
        ):
            return self._terms
        if not np.array_equal(weights, self._weights):
            self._weights, self._terms = weights, None
        return _summed(self.cluster.each_chunk(_normal_terms, x, columns, split=(weights, r)))

    def linearize(self, x: Floats, columns: Ints) -> Columns:
        return _ClusterColumns(self, x, columns)

    def gradient(self, x: Floats, row: int) -> Floats:
        return self.cluster.row(x, row)

    def curvature(self, f: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        split = (f, np.ones(len(f)) if weights is None else weights)
        return _summed(self.cluster.each_chunk(_curvature, split=split))


class _ClusterColumns(Columns):
    def __init__(self, host: _ClusterHost, x: Floats, columns: Ints) -> None:
        self._host, self._cluster, self._at = host, host.cluster, (x, columns)

    def multiply(self, d: Floats) -> Floats:
        return np.concatenate(self._cluster.each_chunk(_multiply, *self._at, d, 1))

    def row_squares(self, weights: Floats) -> Floats:
        return np.concatenate(self._cluster.each_chunk(_multiply, *self._at, weights, 2))

    def correlate(self, r: Floats, weights: Floats) -> tuple[Floats, Floats]:
        return _summed(self._cluster.each_chunk(_correlate, *self._at, split=(r, weights)))

    def multiply_transposed(self, r: Floats) -> Floats:
        return self.correlate(r, np.zeros(len(r)))[0]

    def exact_column_squares(self, weights: Floats) -> Floats:
        return self.correlate(np.zeros(len(weights)), weights)[1]

    def normal_terms(self, weights: Floats, r: Floats) -> tuple[Floats, Floats]:
        return self._host.normal_terms(*self._at, weights, r)

    def to_dense(self) -> Floats | None:
        if self._cluster.shape[0] * len(self._at[1]) > _LARGEST_GATHERED:
            return None
        return np.concatenate(self._cluster.each_chunk(_jacobian, *self._at))

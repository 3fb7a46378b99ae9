"""A matrix known only by its products, and the columns and norms that can be had from them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sparseroot._arrays import Floats, Ints
from sparseroot._systems.hosted import Columns, scattered

_PROBES = 32
_SMALL_MATRIX = 1 << 20  # entries
_LARGEST_MATRIX = 1 << 23
_MOST_NEW_COLUMNS = 256  # beyond this, conjugate gradients need fewer products


class Products:
    """Wraps anything with matvec and rmatvec, for one solve."""

    def __init__(self, operator: Any, is_complex: bool, name: str) -> None:
        self._operator, self._is_complex, self._name = operator, is_complex, name
        width = 2 if is_complex else 1
        self.rows, self.columns = (width * int(size) for size in operator.shape)
        self._known_columns: dict[int, Floats] = {}
        self._estimated: tuple[Floats, Floats] | None = None

    def forward(self, v: Floats) -> Floats:
        return self._apply(self._operator.matvec, v, self.rows)

    def adjoint(self, r: Floats) -> Floats:
        try:
            return self._apply(self._operator.rmatvec, r, self.columns)
        except NotImplementedError:
            raise TypeError(f"{self._name} must define rmatvec, its adjoint product") from None

    def row(self, index: int) -> Floats:
        return self.adjoint(scattered(1.0, index, self.rows))

    def column(self, index: int) -> Floats:
        return self.forward(scattered(1.0, index, self.columns))

    def _apply(self, product: Callable[[Any], Any], v: Floats, size: int) -> Floats:
        dtype = complex if self._is_complex else float
        image = np.asarray(product(v.view(dtype).copy()))
        if image.dtype.kind == "c" and not self._is_complex:
            raise TypeError(f"{self._name} returned complex values; give it a complex dtype")
        real = image.astype(dtype).reshape(-1).view(np.float64)
        if real.size != size:
            raise ValueError(
                f"{self._name} has shape {self._operator.shape} but returned {image.size} values"
            )
        return real

    def dense_columns(self, chosen: Ints) -> Floats | None:
        known = self._known_columns
        entries = self.rows * len(chosen)
        if entries > _LARGEST_MATRIX:
            return None
        if self.rows * len(known) > _LARGEST_MATRIX:
            known.clear()
        missing = [j for j in chosen.tolist() if j not in known]
        if entries > _SMALL_MATRIX and len(missing) > _MOST_NEW_COLUMNS:
            return None
        known.update({j: self.column(j) for j in missing})
        return np.array([known[j] for j in chosen.tolist()]).T

    def exact_column_squares(self, weights: Floats) -> Floats:
        if self.columns <= self.rows:
            return np.array([weights @ self.column(j) ** 2 for j in range(self.columns)])
        squares = np.zeros(self.columns)
        for i, weight in enumerate(weights):
            squares += weight * self.row(i) ** 2
        return squares

    def column_squares(self, weights: Floats) -> Floats:
        if self._estimated is None or not np.allclose(self._estimated[0], weights, 1e-9, 0):
            if min(self.rows, self.columns) <= 2 * _PROBES:
                self._estimated = weights, self.exact_column_squares(weights)
            else:
                self._estimated = weights, _estimate_squares(self.adjoint, weights)
        return self._estimated[1]


def _estimate_squares(product: Callable[[Floats], Floats], weights: Floats) -> Floats:
    """Hutchinson's estimate, made uniform when its spread is no more than sampling would cause."""
    rng = np.random.default_rng(0)
    roots = np.sqrt(weights)
    squares = product(roots * rng.choice([-1.0, 1.0], len(roots))) ** 2
    for _ in range(_PROBES - 1):
        squares += product(roots * rng.choice([-1.0, 1.0], len(roots))) ** 2
    squares /= _PROBES
    mean = squares.mean()
    if 0 < mean < np.inf and (squares / mean).var() < 3 / _PROBES and squares.min() > 0.1 * mean:
        squares[:] = mean
    return squares


class ProductColumns(Columns):
    def __init__(self, products: Products, chosen: Ints) -> None:
        self._products, self._chosen = products, chosen

    def multiply(self, d: Floats) -> Floats:
        return self._products.forward(scattered(d, self._chosen, self._products.columns))

    def multiply_transposed(self, r: Floats) -> Floats:
        return self._products.adjoint(r)[self._chosen]

    def column_squares(self, weights: Floats) -> Floats:
        return self._products.column_squares(weights)[self._chosen]

    def exact_column_squares(self, weights: Floats) -> Floats:
        return self._products.exact_column_squares(weights)[self._chosen]

    def row_squares(self, weights: Floats) -> Floats:
        return _estimate_squares(self.multiply, weights)

    def to_dense(self) -> Floats | None:
        return self._products.dense_columns(self._chosen)

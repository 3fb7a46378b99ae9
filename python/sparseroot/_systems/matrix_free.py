"""A LinearOperator as the A of a linear or phase-retrieval system."""

import math
from typing import Any

import numpy as np

from sparseroot._inputs.arrays import Floats, Ints, from_pairs
from sparseroot._runtime.extras import require
from sparseroot._runtime.native import core
from sparseroot._systems.base import Operator
from sparseroot._systems.hosted import CALL_WORK, Columns, Host
from sparseroot._systems.products import ProductColumns, Products


class MatrixFree(Operator):
    layout = "matrix-free"
    calls_python = True

    def __init__(self, shape: tuple[int, int], is_complex: bool, operator: Any) -> None:
        self.shape, self.is_complex, self.operator = shape, is_complex, operator

    @classmethod
    def build(cls, A: Any) -> "MatrixFree":
        is_complex = np.dtype(getattr(A, "dtype", float)).kind == "c"
        if not hasattr(A, "rmatvec"):
            raise TypeError("A must define rmatvec, its adjoint product")
        _check_adjoint(Products(A, is_complex, "A"))
        return cls((int(A.shape[0]), int(A.shape[1])), is_complex, A)

    def native(self, constant: Floats | None) -> core.System:
        rows, columns = self.real_shape
        return core.hosted_system(
            rows,
            columns,
            "linear",
            self.is_complex,
            lambda: _OperatorHost(Products(self.operator, self.is_complex, "A"), constant),
            CALL_WORK + 40.0 * (rows + columns),
            0.0,
        )

    def intensity_jacobian(self, x: Floats) -> Any:
        """The Jacobian of |A x|², as a SciPy operator."""
        A = self.operator
        twice_image = 2 * np.asarray(A.matvec(from_pairs(x, self.is_complex))).reshape(-1)
        return require("scipy.sparse.linalg", "sparse").LinearOperator(
            self.shape,
            matvec=lambda v: twice_image.conj() * np.ravel(A.matvec(np.ravel(v))),
            rmatvec=lambda r: A.rmatvec(twice_image * np.ravel(r)),
            dtype=complex if self.is_complex else float,
        )


def _check_adjoint(products: Products) -> None:
    """A wrong adjoint would only show as a solve that finds nothing."""
    v = np.random.default_rng(0).standard_normal(products.columns)
    image = _finite(products.forward(v))
    # Scaled, so that neither inner product overflows or vanishes.
    w = image / (np.abs(image).max() or 1.0)
    ahead, back = float(w @ image), float(v @ _finite(products.adjoint(w)))
    if not math.isclose(ahead, back, rel_tol=1e-2):
        raise ValueError(
            f"A's rmatvec must be the adjoint of its matvec; <Av, w> is {ahead:.6g} "
            f"but <v, A'w> is {back:.6g}"
        )


def _finite(product: Floats) -> Floats:
    if not np.isfinite(product).all():
        raise ValueError("A must be finite; its product with a finite vector has NaN or infinity")
    return product


class _OperatorHost(Host):
    def __init__(self, products: Products, constant: Floats | None) -> None:
        self._products, self._constant = products, constant

    def residual(self, x: Floats) -> Floats:
        image = self._products.forward(x)
        return image if self._constant is None else image + self._constant

    def linearize(self, x: Floats, columns: Ints) -> Columns:
        return ProductColumns(self._products, columns, self.in_time)

    def gradient(self, x: Floats, row: int) -> Floats:
        return self._products.row(row)

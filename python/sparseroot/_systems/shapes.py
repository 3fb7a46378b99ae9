"""Recognises the forms of A and b, and checks their shapes without reading or copying them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sparseroot._inputs.arrays import (
    check_dtype,
    check_not_empty,
    is_dask_array,
    is_operator,
    is_sparse,
    numeric,
)
from sparseroot._runtime.memory import require_memory
from sparseroot._systems.sigpy import adapted

_WORKING_VECTORS = 24


def check_vectors_fit(m: int, n: int) -> None:
    require_memory(
        8 * _WORKING_VECTORS * (int(m) + int(n)),
        f"a system of {m} equations and {n} unknowns",
        "drop the equations and unknowns that have no entries",
    )


def as_matrix(value: Any, name: str, allow_complex: bool = False) -> Any:
    """A 2-D ndarray, sparse matrix or operator."""
    value = adapted(value)
    if is_sparse(value):
        check_dtype(value.dtype, name, allow_complex)
    elif not is_operator(value):
        value = numeric(value, name, allow_complex)
    if len(value.shape) != 2:
        check_not_empty(value.shape, name)
        raise ValueError(f"{name} must be a matrix, with 2 dimensions; got shape {value.shape}")
    check_not_empty(value.shape, name)
    return value


def grid(operator: Any, attribute: str) -> tuple[int, ...] | None:
    """A PyLops operator's N-d shape for its model, "dims", or for its data, "dimsd"."""
    sizes = getattr(operator, attribute, None)
    return tuple(map(int, sizes)) if isinstance(sizes, tuple | list) and len(sizes) > 1 else None


def as_tensor(A: Any) -> Any:
    """A list of matrices, or something with a shape that can be sliced by equations."""
    is_cell_array = isinstance(A, np.ndarray) and A.dtype == object and A.ndim == 1
    if is_cell_array or (isinstance(A, Iterable) and not hasattr(A, "shape")):
        if isinstance(A, str | bytes | dict):
            raise TypeError(f"A must be an array or a sequence of matrices; got {type(A).__name__}")
        matrices = list(A)
        if matrices and len(_shape_of(matrices[0])) < 2:
            return numeric(matrices, "A")
        return [_explicit_matrix(matrix, f"A[{i}]") for i, matrix in enumerate(matrices)]
    if isinstance(A, np.ndarray) or not isinstance(getattr(A, "dtype", None), np.dtype):
        return numeric(A, "A")
    check_dtype(A.dtype, "A")
    return A


def _shape_of(value: Any) -> tuple[int, ...]:
    return tuple((value if hasattr(value, "shape") else numeric(value, "A")).shape)


def _explicit_matrix(value: Any, name: str) -> Any:
    if is_operator(value):
        raise TypeError(f"{name} must be a dense or sparse matrix; got a LinearOperator")
    return as_matrix(value, name)


def tensor_shape(tensor: Any) -> tuple[int, int]:
    if isinstance(tensor, list):
        shape = (len(tensor), *tensor[0].shape) if tensor else (0,)
        for i, matrix in enumerate(tensor):
            if matrix.shape != shape[1:]:
                raise ValueError(f"A[{i}] must have A[0]'s shape {shape[1:]}; got {matrix.shape}")
    else:
        shape = tuple(tensor.shape)
    if any(size != size for size in shape):
        raise ValueError("A has unknown chunk sizes; call A.compute_chunk_sizes() first")
    check_not_empty(shape, "A")
    if len(shape) == 3 and shape[1] == shape[2]:
        return int(shape[0]), int(shape[1])
    hint = ""
    if len(shape) == 3 and shape[0] == shape[1]:
        hint = ", which looks like MATLAB's (n, n, m) axis order; pass np.moveaxis(A, 2, 0)"
    raise ValueError(f"A must have shape (m, n, n); got {shape}{hint}")


def as_linear_term(b: Any, m: int, n: int) -> Any:
    if b is None:
        return None
    if is_dask_array(b):
        check_dtype(b.dtype, "b")
    elif is_sparse(b) or is_operator(b):
        b = _explicit_matrix(b, "b")
    else:
        b = numeric(b, "b")
        if b.ndim < 2 and b.size == m * n and 1 in (m, n):
            b = b.reshape(m, n)
    if tuple(b.shape) != (m, n):
        hint = ", which looks like MATLAB's (n, m); pass b.T" if b.shape == (n, m) else ""
        raise ValueError(f"b must have shape (m, n) = {(m, n)}; got {b.shape}{hint}")
    return b

"""Derivatives of a function that is written in JAX or PyTorch."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseroot._inputs.arrays import Floats, Ints

LIBRARIES = ("jax", "torch")
_BATCH = 32  # columns a call; one size, so that it compiles once
_MOST_ENTRIES = 4_000_000  # of a Jacobian whose columns are cheap


class _Linearization(NamedTuple):
    shape: tuple[int, int]
    matvec: Callable[[Any], Any]
    rmatvec: Callable[[Any], Any]


class Derivatives(ABC):
    """Made once for a system, so that what it compiles serves every solve."""

    _equations = 0

    def __init__(self, library: str) -> None:
        try:
            self._library = import_module(library)
        except ImportError as error:
            raise ImportError(
                f"jac={library!r} needs that library: pip install {library}"
            ) from error

    def values(self, x: Floats) -> NDArray[Any]:
        f = self._value(x)
        if not self._equations and f.dtype.char in "fF":
            warnings.warn(
                f"fun computes in float32, which limits a root to about six digits; {self._remedy}",
                stacklevel=2,
            )
        self._equations = f.size
        return f

    def columns(self, x: Floats, chosen: Ints) -> Any:
        """As an array where that is cheap, and otherwise by their products."""
        m, n = self._equations, len(x)
        if m * n > _MOST_ENTRIES:
            return self._by_products(x)
        parts = []
        for first in range(0, len(chosen), size := min(_BATCH, n)):
            part = chosen[first : first + size]
            moves = np.zeros((size, n))
            moves[np.arange(len(part)), part] = 1
            parts.append(self._pushed(x, moves)[: len(part)])
        return np.concatenate(parts).T

    def _by_products(self, x: Floats) -> _Linearization:
        return _Linearization(
            (self._equations, len(x)),
            lambda v: self._pushed(x, v.reshape(1, -1))[0],
            lambda r: self._pulled(x, r.ravel()),
        )

    _remedy: str

    @abstractmethod
    def _value(self, x: Floats) -> NDArray[Any]: ...

    @abstractmethod
    def _pushed(self, x: Floats, moves: Floats) -> NDArray[Any]:
        """J times each row."""

    @abstractmethod
    def _pulled(self, x: Floats, r: NDArray[Any]) -> Floats:
        """The adjoint of J times r."""


class _Jax(Derivatives):
    _remedy = "call jax.config.update('jax_enable_x64', True) before making any array"

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
        super().__init__("jax")
        jax = self._library
        flat = jax.jit(lambda x: jax.numpy.asarray(fun(x, *args)).ravel())

        def pull(x: Any, r: Any) -> Any:
            f, transpose = jax.vjp(flat, x)
            return transpose(r.conj().astype(f.dtype))[0]

        self._flat, self._pull = flat, jax.jit(pull)
        self._push = jax.jit(jax.vmap(lambda x, v: jax.jvp(flat, (x,), (v,))[1], (None, 0)))

    def _value(self, x: Floats) -> NDArray[Any]:
        try:
            return np.array(self._flat(x))
        except self._library.errors.JAXTypeError as error:
            raise TypeError(
                "with jac='jax', fun must be written in jax.numpy, and not branch on x"
            ) from error

    def _pushed(self, x: Floats, moves: Floats) -> NDArray[Any]:
        return np.array(self._push(x, moves))

    def _pulled(self, x: Floats, r: NDArray[Any]) -> Floats:
        return np.array(self._pull(x, r))


class _Torch(Derivatives):
    _remedy = "make its tensors float64"

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
        super().__init__("torch")
        self._fun, self._args = fun, args
        self._dtype: Any = None  # of x; found by the first call

    def _flat(self, x: Any) -> Any:
        f = self._fun(x, *self._args)
        if isinstance(f, list | tuple):
            f = self._library.cat([self._library.as_tensor(part).reshape(-1) for part in f])
        if not self._library.is_tensor(f):
            raise TypeError(f"with jac='torch', fun must return a tensor; got {type(f).__name__}")
        return f.reshape(-1)

    def _tensor(self, values: NDArray[Any]) -> Any:
        return self._library.tensor(values, dtype=self._dtype)

    def _value(self, x: Floats) -> NDArray[Any]:
        try:
            with self._library.no_grad():
                f: NDArray[Any] = self._flat(self._tensor(x)).numpy(force=True)
        except RuntimeError as error:
            # PyTorch's products refuse to mix precisions.
            if self._dtype is not None or "ouble" not in str(error):
                raise
            self._dtype = self._library.float32
            return self._value(x)
        return f

    def _pushed(self, x: Floats, moves: Floats) -> NDArray[Any]:
        func, point = self._library.func, self._tensor(x)
        images = func.vmap(lambda v: func.jvp(self._flat, (point,), (v,))[1])(self._tensor(moves))
        return np.asarray(images.numpy(force=True))

    def _pulled(self, x: Floats, r: NDArray[Any]) -> Floats:
        f, transpose = self._library.func.vjp(self._flat, self._tensor(x))
        return np.asarray(transpose(self._library.tensor(r, dtype=f.dtype))[0].numpy(force=True))


def derivatives_by(library: str, fun: Callable[..., Any], args: tuple[Any, ...]) -> Derivatives:
    return _Jax(fun, args) if library == "jax" else _Torch(fun, args)

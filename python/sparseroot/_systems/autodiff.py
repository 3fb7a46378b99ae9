"""Derivatives of a function that is written in JAX or PyTorch."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseroot._inputs.arrays import Floats, Ints, refuse_gradients
from sparseroot._runtime.memory import require_memory
from sparseroot._runtime.user_warnings import warn

LIBRARIES = ("jax", "torch")
_BATCH = 32  # columns a call; one size, so that it compiles once
_MOST_ENTRIES = 4_000_000  # of a Jacobian whose columns are cheap


class _Linearization(NamedTuple):
    shape: tuple[int, int]
    matvec: Callable[[Any], Any]
    rmatvec: Callable[[Any], Any]


def _in_batches(product: Callable[[Floats], Any], chosen: Ints, length: int) -> NDArray[Any]:
    """A row for the product with each of the chosen unit vectors."""
    parts = []
    for first in range(0, len(chosen), size := min(_BATCH, length)):
        part = chosen[first : first + size]
        units = np.zeros((size, length))
        units[np.arange(len(part)), part] = 1
        parts.append(np.asarray(product(units))[: len(part)])
    return np.concatenate(parts)


class Derivatives(ABC):
    """Made once for a system, so that what it compiles serves every solve."""

    _equations = 0
    _is_complex = False
    _latest: tuple[bytes, NDArray[Any]] | None = None  # a whole Jacobian, and where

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
            warn(
                f"fun computes in float32, which limits a root to about six digits; {self._remedy}"
            )
        self._equations, self._is_complex = f.size, f.dtype.kind == "c"
        return f

    def columns(self, x: Floats, chosen: Ints) -> Any:
        """Return the columns as an array if that is cheap, and otherwise as an operator."""
        m, n = self._equations, len(x)
        if m * n > _MOST_ENTRIES and self._has_both_products():
            return self._by_products(x)
        self._require_room(len(chosen))
        return _in_batches(lambda moves: self._pushed(x, moves), chosen, n).T

    def _has_both_products(self) -> bool:
        return True

    def _whole_jacobian(self, x: Floats) -> NDArray[Any]:
        latest = self._latest
        if latest is None or latest[0] != x.tobytes():
            self._require_room(len(x))
            latest = self._latest = x.tobytes(), self._jacobian_in_reverse(x)
        return latest[1]

    def _require_room(self, columns: int) -> None:
        if self._equations * columns > _MOST_ENTRIES:
            require_memory(
                24 * self._equations * columns,
                "the Jacobian of a function that has only one mode of differentiation",
                "give it the other mode, or pass jac_sparsity in place of jac",
            )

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
    def _jacobian_in_reverse(self, x: Floats) -> NDArray[Any]: ...

    @abstractmethod
    def _pushed(self, x: Floats, moves: Floats) -> NDArray[Any]:
        """J times each row."""

    @abstractmethod
    def _pulled(self, x: Floats, r: NDArray[Any]) -> Floats:
        """The adjoint of J times r."""


class _Jax(Derivatives):
    """JAX has no forward mode for a custom_vjp, such as its odeint, and no reverse mode for a
    while_loop. Either mode then stands in for the other, by way of the whole Jacobian."""

    _remedy = "call jax.config.update('jax_enable_x64', True) before making any array"

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
        super().__init__("jax")
        jax = self._library

        def joined(x: Any) -> Any:
            parts = jax.tree_util.tree_leaves(fun(x, *args))
            return jax.numpy.concatenate([jax.numpy.ravel(part) for part in parts])

        flat = jax.jit(joined)

        def pull(x: Any, r: Any) -> Any:
            f, transpose = jax.vjp(flat, x)
            return transpose(r.conj().astype(f.dtype))[0]

        self._flat, self._pull = flat, jax.jit(jax.vmap(pull, (None, 0)))
        self._push = jax.jit(jax.vmap(lambda x, v: jax.jvp(flat, (x,), (v,))[1], (None, 0)))
        self._modes: tuple[bool, bool] | None = None  # whether forward and reverse work

    def columns(self, x: Floats, chosen: Ints) -> Any:
        self._modes = self._modes or self._working_modes(x)
        if self._modes[0]:
            return super().columns(x, chosen)
        return self._whole_jacobian(x)[:, chosen]

    def _jacobian_in_reverse(self, x: Floats) -> NDArray[Any]:
        def rows(unit: complex) -> NDArray[Any]:
            m = self._equations
            return _in_batches(lambda units: self._pull(x, unit * units), np.arange(m), m)

        return rows(1) + 1j * rows(1j) if self._is_complex else rows(1)

    def _working_modes(self, x: Floats) -> tuple[bool, bool]:
        errors: list[Exception | None] = []
        is_small = self._equations * len(x) <= _MOST_ENTRIES
        for product, size in ((self._push, len(x)), (self._pull, self._equations)):
            if errors == [None] and is_small:  # reverse mode will not be needed
                return True, False
            try:
                product(x, np.zeros((min(_BATCH, size) if is_small else 1, size)))
                errors.append(None)
            except (TypeError, ValueError, NotImplementedError) as error:
                errors.append(error)
        if all(errors):
            raise TypeError(
                "JAX can differentiate fun in neither mode, forward or reverse; leave jac out to "
                "use finite differences"
            ) from errors[0]
        return errors[0] is None, errors[1] is None

    def _has_both_products(self) -> bool:
        return self._modes == (True, True)

    def _value(self, x: Floats) -> NDArray[Any]:
        try:
            f = self._flat(x)
        except self._library.errors.JAXTypeError as error:
            raise TypeError(
                "with jac='jax', fun must be written in jax.numpy, and must not use the values of "
                "x in Python's if or while"
            ) from error
        refuse_gradients(f, "fun's result")
        return np.array(f)

    def _pushed(self, x: Floats, moves: Floats) -> NDArray[Any]:
        return np.array(self._push(x, moves))

    def _pulled(self, x: Floats, r: NDArray[Any]) -> Floats:
        return np.array(self._pull(x, r[None])[0])


class _Torch(Derivatives):
    _remedy = "make its tensors float64"

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
        super().__init__("torch")
        self._fun, self._args = fun, args
        self._dtype: Any = None  # of x; found by the first call
        self._has_forward_mode = True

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
        except (RuntimeError, ValueError) as error:
            # Modules are float32 by default, and each kind has its own way to refuse doubles.
            if self._dtype is not None or self._equations:
                raise
            self._dtype = self._library.float32
            try:
                return self._value(x)
            except (RuntimeError, ValueError):
                self._dtype = None
                raise error from None
        return f

    def _pushed(self, x: Floats, moves: Floats) -> NDArray[Any]:
        func, point = self._library.func, self._tensor(x)
        if self._has_forward_mode:
            try:
                push = func.vmap(lambda v: func.jvp(self._flat, (point,), (v,))[1])
                return np.asarray(push(self._tensor(moves)).numpy(force=True))
            except RuntimeError:  # recurrent modules and most custom Functions have only reverse
                self._has_forward_mode = False
        return np.asarray(moves @ self._whole_jacobian(x).T)

    def _jacobian_in_reverse(self, x: Floats) -> NDArray[Any]:
        functional = self._library.autograd.functional
        return np.asarray(functional.jacobian(self._flat, self._tensor(x)).numpy(force=True))

    def _pulled(self, x: Floats, r: NDArray[Any]) -> Floats:
        if not self._has_forward_mode:
            return np.asarray(r @ self._whole_jacobian(x))
        f, transpose = self._library.func.vjp(self._flat, self._tensor(x))
        return np.asarray(transpose(self._library.tensor(r, dtype=f.dtype))[0].numpy(force=True))


def derivatives_by(library: str, fun: Callable[..., Any], args: tuple[Any, ...]) -> Derivatives:
    return _Jax(fun, args) if library == "jax" else _Torch(fun, args)

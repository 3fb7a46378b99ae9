"""What every system offers to users and to the solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, NamedTuple, TypeVar

from numpy.typing import ArrayLike, NDArray

from sparseroot._inputs.arrays import Floats
from sparseroot._runtime.native import core

SystemType = TypeVar("SystemType", bound="System")


class Session(NamedTuple):
    """A system made ready for one solve."""

    native: core.System
    scale: float | None = None  # None leaves it to the core
    origin_defined: bool = True
    counts: Callable[[], tuple[int, int]] | None = None  # calls of a user's fun and jac
    equation_scales: Callable[[Floats, Floats, float], Floats] | None = None  # of x, f and tol


class System(ABC):
    """The base of all systems: m equations f(x) = 0 in n unknowns."""

    _unknowns: int
    _complex_unknowns = False
    _complex_equations = False
    _calls_python = False
    _is_distributed = False

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """(m, n)"""

    @abstractmethod
    def residual(self, x: ArrayLike) -> NDArray[Any]:
        """f(x)"""

    @abstractmethod
    def jacobian(self, x: ArrayLike) -> Any:
        """The (m, n) Jacobian at x: dense, sparse or an operator, as the system is."""

    @abstractmethod
    def with_data(self: SystemType, v: ArrayLike) -> SystemType:
        """The same operator with a new c or y, sharing its memory."""

    @abstractmethod
    def _open(self, x0: Floats | None, from_dual: bool) -> Session: ...

    def _operator_key(self) -> Hashable:
        """Equal for systems that differ only in `_own_data`."""
        return id(self)

    def _own_data(self) -> NDArray[Any] | None:
        return None


class Operator(ABC):
    """The part of an array system that `with_data` shares."""

    layout: ClassVar[str]  # its name in pickles
    calls_python: ClassVar[bool] = False
    is_distributed: ClassVar[bool] = False
    shape: tuple[int, int]
    is_complex = False

    @property
    def real_shape(self) -> tuple[int, int]:
        width = 2 if self.is_complex else 1
        return width * self.shape[0], width * self.shape[1]

    @property
    def nbytes(self) -> int:
        return 0

    @abstractmethod
    def native(self, constant: Floats | None) -> core.System:
        """The system operator(x) + constant."""

    def state(self) -> dict[str, Any]:
        """The constructor's keywords."""
        return dict(vars(self))

    def key(self) -> Hashable:
        """Equal for operators on the same arrays, as those that were pickled together are."""
        return self.layout, *(id(value) for name, value in self.state().items() if name != "shape")

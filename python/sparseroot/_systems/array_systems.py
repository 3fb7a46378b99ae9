"""The systems that are an operator and a data vector."""

from abc import abstractmethod
from collections.abc import Hashable
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparseroot._inputs import scalars
from sparseroot._inputs.arrays import (
    Floats,
    from_pairs,
    is_dask_array,
    is_operator,
    is_sparse,
    numeric,
    vector,
)
from sparseroot._runtime.memory import require_memory
from sparseroot._runtime.native import core
from sparseroot._runtime.pickling import stamped, unstamped
from sparseroot._runtime.threads import default_threads
from sparseroot._systems import shapes
from sparseroot._systems.base import Operator, Session, System
from sparseroot._systems.dense import DenseLinear, InPlaceQuadratic, PackedQuadratic
from sparseroot._systems.distributed import DistributedQuadratic
from sparseroot._systems.matrix_free import MatrixFree
from sparseroot._systems.sparse import SparseOperator, to_scipy

_OPERATORS: list[Any] = [
    DenseLinear,
    PackedQuadratic,
    InPlaceQuadratic,
    SparseOperator,
    MatrixFree,
    DistributedQuadratic,
]
_BY_LAYOUT = {operator.layout: operator for operator in _OPERATORS}
ArraySystemType = TypeVar("ArraySystemType", bound="ArraySystem")


class ArraySystem(System):
    _data_name: ClassVar[str]

    def _assemble(self, operator: Operator, data: object) -> None:
        self._operator = operator
        self._unknowns = operator.shape[1]
        self._complex_unknowns = operator.is_complex
        complex_image = operator.is_complex
        self._unknowns_grid = self._equations_grid = None
        if isinstance(operator, MatrixFree):
            complex_image = operator.complex_image
            self._unknowns_grid = shapes.grid(operator.operator, "dims")
            self._equations_grid = shapes.grid(operator.operator, "dimsd")
        self._complex_equations = complex_image and isinstance(self, LinearSystem)
        self._calls_python = operator.calls_python
        self._is_distributed = operator.is_distributed
        self._data = self._checked_data(data)
        self._session = Session(self._native())

    def _checked_data(self, data: object) -> Floats:
        m = self.shape[0]
        return vector(data, self._data_name, m, self._complex_equations, self._equations_grid)

    @abstractmethod
    def _native(self) -> core.System: ...

    @property
    def shape(self) -> tuple[int, int]:
        return self._operator.shape

    @property
    def nbytes(self) -> int:
        """The bytes of the arrays that this system holds itself."""
        return self._data.nbytes + self._operator.nbytes

    def residual(self, x: ArrayLike) -> NDArray[Any]:
        f = self._session.native.residual(self._point(x), default_threads())
        return from_pairs(f, self._complex_equations)

    def with_data(self: ArraySystemType, v: ArrayLike) -> ArraySystemType:
        sibling = object.__new__(type(self))
        sibling._assemble(self._operator, v)
        return sibling

    def __repr__(self) -> str:
        m, n = self.shape
        return f"<{type(self).__name__}: {m} equations, {n} unknowns, {self._operator.layout}>"

    def __getstate__(self) -> dict[str, Any]:
        operator = self._operator
        return stamped(layout=operator.layout, operator=operator.state(), data=self._own_data())

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unstamped(state)
        self._assemble(_BY_LAYOUT[fields["layout"]](**fields["operator"]), fields["data"])

    def _open(self, x0: Floats | None, from_dual: bool) -> Session:
        return self._session

    def _operator_key(self) -> Hashable:
        return self._operator.key()

    def _own_data(self) -> NDArray[Any]:
        return from_pairs(self._data, self._complex_equations)

    def _point(self, x: ArrayLike) -> Floats:
        return vector(x, "x", self._unknowns, self._complex_unknowns, self._unknowns_grid)

    def _real_jacobian(self, x: ArrayLike) -> Any:
        """With each complex number as two reals."""
        point = self._point(x)
        rows = len(self._data)
        if not isinstance(self._operator, SparseOperator):
            require_memory(24 * rows * len(point), "the dense Jacobian", "solve() does not need it")
        columns = self._session.native.columns(point, np.arange(len(point)), default_threads())
        return to_scipy(columns, rows) if isinstance(columns, tuple) else columns.T


class QuadraticSystem(ArraySystem):
    """f_i(x) = x'A_i x / 2 + b_i'x + c_i.

    `A` is an (m, n, n) array, a sequence of m dense or sparse matrices, a 3-D
    `scipy.sparse.coo_array`, or a Dask array chunked along the equations; it need not be
    symmetric. `b` is (m, n), dense or sparse, or None. With ``copy=False`` a float array or memory
    map is read in place, and must not change while the system is in use. Add
    ``check_finite=False`` and construction reads nothing of it; an entry that is not finite is
    then an error only if a solve reads it.
    """

    _data_name = "c"

    def __init__(
        self, A: Any, b: Any, c: ArrayLike, copy: bool = True, *, check_finite: bool = True
    ) -> None:
        in_place = not scalars.flag(copy, "copy")
        checks = scalars.flag(check_finite, "check_finite")
        if not (checks or in_place):
            raise ValueError(
                "check_finite=False needs copy=False; a copy reads all of A, and checks it for free"
            )
        tensor = shapes.as_tensor(A)
        m, n = shapes.tensor_shape(tensor)
        linear = shapes.as_linear_term(b, m, n)
        if in_place:
            build: Any = partial(InPlaceQuadratic.build, checks=checks)
            tensor = A
        elif is_dask_array(tensor):
            build = DistributedQuadratic.build
        elif is_sparse(tensor) or (isinstance(tensor, list) and any(map(is_sparse, tensor))):
            build = SparseOperator.quadratic
        else:
            build = PackedQuadratic.build
        shapes.check_vectors_fit(m, n)
        constant = vector(c, "c", m)
        self._assemble(build(tensor, linear, m, n), constant)

    def jacobian(self, x: ArrayLike) -> Any:
        return self._real_jacobian(x)

    def _native(self) -> core.System:
        return self._operator.native(self._data)


def _linear_operator(A: Any, mixes_fields: bool = True) -> Operator:
    matrix = shapes.as_matrix(A, "A", allow_complex=True)
    shapes.check_vectors_fit(*matrix.shape)
    if is_operator(matrix):
        return MatrixFree.build(matrix, mixes_fields)
    return SparseOperator.from_matrix(matrix) if is_sparse(matrix) else DenseLinear.build(matrix)


class LinearSystem(ArraySystem):
    """f(x) = A x − y.

    `A` is dense, SciPy sparse, or a SciPy or PyLops `LinearOperator`. A complex `A` means complex
    unknowns. An operator cannot be copied, so it must not change while the system is in use.
    `y` may have a PyLops operator's own N-d shape.
    """

    _data_name = "y"

    def __init__(self, A: Any, y: ArrayLike) -> None:
        self._assemble(_linear_operator(A), y)

    def jacobian(self, x: ArrayLike) -> Any:
        if isinstance(self._operator, MatrixFree):
            self._point(x)
            return self._operator.operator
        real = self._real_jacobian(x)
        return real[::2, ::2] + 1j * real[1::2, ::2] if self._complex_unknowns else real

    def _native(self) -> core.System:
        return self._operator.native(-self._data)


class PhaseRetrievalSystem(ArraySystem):
    """f(x) = |A x|² − y, whose roots are determined up to a sign or a phase.

    `A` is as for `LinearSystem`. For complex unknowns, `jacobian` gives the J with df = Re(J dx).
    """

    _data_name = "y"

    def __init__(self, A: Any, y: ArrayLike) -> None:
        self._assemble(_linear_operator(A, mixes_fields=False), y)

    def jacobian(self, x: ArrayLike) -> Any:
        if isinstance(self._operator, MatrixFree):
            return self._operator.intensity_jacobian(self._point(x))
        real = self._real_jacobian(x)
        return real[:, ::2] - 1j * real[:, 1::2] if self._complex_unknowns else real

    def _checked_data(self, data: object) -> Floats:
        intensities = numeric(data, "y", allow_complex=True)
        if intensities.dtype.kind == "c":
            raise TypeError(
                f"y must be real, the intensities |A x|²; got dtype {intensities.dtype}. "
                "If the phases are known, use LinearSystem"
            )
        return super()._checked_data(intensities)

    def _native(self) -> core.System:
        return core.phase_retrieval(self._operator.native(None), self._data)

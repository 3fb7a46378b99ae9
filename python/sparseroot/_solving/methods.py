"""The default method, and the five methods that Bao, Jiang, Xing and Li compare in their paper."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparseroot._inputs import scalars
from sparseroot._inputs.alignment import is_default
from sparseroot._inputs.arrays import Floats, numeric, vector
from sparseroot._inputs.frames import has_index
from sparseroot._runtime.native import core
from sparseroot._runtime.pickling import stamped, unstamped
from sparseroot._runtime.user_warnings import warn
from sparseroot._systems import System

# The searches whose names are also method names, as in solve(system, "lasso").
LONE_SEARCHES = ("greedy", "lasso", "sbl", "ep", "amp")
# Every search that `Auto` can be restricted to. The core's plans use the same names.
SEARCHES = (
    *LONE_SEARCHES,
    *("vamp", "reweighted", "gibbs", "ols", "omp", "newton", "flow", "rrr", "beam"),
    *("gamp", "spectral", "svd"),
)


def _searches(value: object, name: str) -> tuple[str, ...] | None:
    if value is None:
        return None
    given = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    known = ", ".join(map(repr, SEARCHES))
    if not all(isinstance(search, str) for search in given):
        raise TypeError(f"{name} must hold names from {known}; got {value!r}")
    chosen = {str(search).lower() for search in given}
    if not chosen or not chosen.issubset(SEARCHES):
        raise ValueError(f"{name} must name one or more of {known}; got {value!r}")
    return tuple(search for search in SEARCHES if search in chosen)


def _weights(value: Any, name: str) -> tuple[float, ...]:
    if has_index(value) and not is_default(value.index):
        warn(
            f"{name} is read by position, because a method does not keep labels; put it in the "
            f"system's order and pass {name}.to_numpy()"
        )
    weights = vector(value, name, None)
    if weights.size == 0 or weights.min() < 0:
        given = f"{name}[{weights.argmin()}] = {weights.min()}" if weights.size else "no entries"
        raise ValueError(f"{name} must hold weights that are not negative; got {given}")
    return tuple(weights.tolist())


def checked_lam(value: object, name: str) -> float | tuple[float, ...] | None:
    if value is None:
        return None
    if numeric(value, name).ndim == 0:
        return scalars.nonnegative(value, name)
    return _weights(value, name)


def _delta(value: object, name: str) -> float | None:
    if value is None:
        return None
    if not 0 < (delta := scalars.real(value, name)) < 2:
        raise ValueError(f"{name} must lie strictly between 0 and 2; got {delta}")
    return delta


def _sampling(value: object, name: str) -> str | tuple[float, ...]:
    if isinstance(value, str):
        if value not in ("residual", "uniform"):
            raise ValueError(
                f"{name} must be 'residual', 'uniform' or m probabilities; got {value!r}"
            )
        return value
    probabilities = _weights(value, name)
    if abs(sum(probabilities) - 1) > 1e-5:
        raise ValueError(f"{name} probabilities must sum to 1; got {sum(probabilities)}")
    return probabilities


_VALIDATORS: dict[str, Any] = {
    "lam": checked_lam,
    "delta": _delta,
    "gamma": scalars.positive,
    "sampling": _sampling,
    "searches": _searches,
    "block_size": lambda value, name: None if value is None else scalars.integer(value, name, 1),
    "sparsity": lambda value, name: None if value is None else scalars.integer(value, name, 0),
}


class Method(ABC):
    """The base class of all methods.

    A method is an immutable set of parameters, which you pass as the second argument of `solve`.
    Methods can be compared, hashed and pickled.

    Examples
    --------
    >>> import sparseroot as sr
    >>> isinstance(sr.SCBNB(), sr.Method), sr.Auto(3) == sr.Auto(sparsity=3)
    (True, True)
    """

    name: ClassVar[str]

    def __post_init__(self) -> None:
        vars(self).update({key: _VALIDATORS[key](value, key) for key, value in vars(self).items()})

    # The next three methods are written out because generating them for each dataclass would slow
    # the import.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.name, *vars(self).values()))

    def __repr__(self) -> str:
        fields = ", ".join(f"{key}={value!r}" for key, value in vars(self).items())
        return f"{type(self).__name__}({fields})"

    def __getstate__(self) -> dict[str, Any]:
        return stamped(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamped(state))

    @property
    def _calls_python(self) -> bool:
        return False

    @property
    def _finds_outliers(self) -> bool:
        return False

    @property
    def _has_own_mirror(self) -> bool:
        return False

    @abstractmethod
    def _settings(self, system: System, free: NDArray[np.bool_] | None = None) -> core.Settings: ...


def lam_array(lam: ArrayLike | None, system: System) -> Floats | None:
    if lam is None:
        return None
    if not isinstance(lam, tuple):
        return np.array([lam], dtype=float)
    return vector(lam, "lam", system._unknowns, grid=system._unknowns_grid).repeat(
        system._unknown_width
    )


def _row_settings(
    system: System, lam: ArrayLike | None, sampling: ArrayLike, exact: bool, gamma: float = 1.0
) -> core.Settings:
    weights = lam_array(lam, system)
    if isinstance(sampling, str):
        return core.kaczmarz_settings(weights, sampling, None, exact, gamma)
    probabilities = vector(sampling, "sampling", system.shape[0])
    probabilities = probabilities.repeat(system._equation_width)
    return core.kaczmarz_settings(weights, "", probabilities, exact, gamma)


@dataclass(frozen=True, eq=False, repr=False)
class Auto(Method):
    """The default method, which chooses its algorithms to suit the problem.

    It runs a sequence of searches, such as greedy pursuit and the lasso, and stops early once one
    of them finds a root that is too sparse to be an accident. Otherwise it normally returns the fit
    with the lowest estimated prediction error. ``result.trace`` shows which searches ran.

    Parameters
    ----------
    sparsity : int, optional
        The largest number of nonzeros, or of nonzero groups, that x may have. Unknowns that are
        listed in `free` do not count. Without `sigma` or `atol`, the result is the closest fit of
        that size that was found.
    searches : sequence of str, optional
        Run only the searches with these names, such as ``["greedy", "lasso"]``. The manual's page
        on methods lists them all.

    Examples
    --------
    >>> import sparseroot as sr
    >>> p = sr.problems.gaussian_linear(40, 100, 4)
    >>> len(sr.solve(p.system(), sr.Auto(sparsity=2)).support)
    2
    """

    name: ClassVar[str] = "auto"
    _ablation: ClassVar[core.Ablation | None] = None  # set only by the scripts in bench/
    sparsity: int | None = None
    searches: Sequence[str] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return stamped({"sparsity": self.sparsity}, searches=self.searches)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"sparsity": None, "searches": None} | unstamped(state))

    def _settings(self, system: System, free: NDArray[np.bool_] | None = None) -> core.Settings:
        return core.auto_settings(
            -1 if self.sparsity is None else self.sparsity,
            list(self.searches or ()),
            self._ablation,
        )


@dataclass(frozen=True, eq=False, repr=False)
class SCBNB(Method):
    """The stochastic column-block nonlinear Bregman method of Bao, Jiang, Xing and Li.

    It seeks a root of f with a small value of lam ‖x‖₁ + ½‖x‖². Each step updates one randomly
    chosen block of unknowns, using all the equations.

    Parameters
    ----------
    lam : float or (n,) array, optional
        The weight of ‖x‖₁, as one number or one for each unknown. Larger values favour sparser
        roots. The default is an estimate of the solution's norm ‖x‖₂.
    block_size : int, optional
        The number of unknowns in a block. By default it is chosen from the problem.
    delta : float, optional
        The paper's relaxation factor on each step, strictly between 0 and 2. The default is 1.3
        for a dense quadratic system, and 1 otherwise.
    gamma : float, default 1
        A second positive factor on each step. Only the product of `delta` and `gamma` matters.
    sampling : {"uniform", "shuffle"}, default "uniform"
        "uniform" draws each block independently, as the paper does. "shuffle" visits all the
        blocks in a random order before it repeats any.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> p = sr.problems.gaussian_quadratic(80, 40, 3)
    >>> np.allclose(sr.solve(p.system(), sr.SCBNB(sampling="shuffle")).x, p.x)
    True
    """

    name: ClassVar[str] = "scbnb"
    lam: ArrayLike | None = None
    block_size: int | None = None
    delta: float | None = None
    gamma: float = 1.0
    sampling: str = "uniform"

    def __post_init__(self) -> None:
        if not isinstance(self.sampling, str) or self.sampling not in ("uniform", "shuffle"):
            raise ValueError(f"sampling must be 'uniform' or 'shuffle'; got {self.sampling!r:.60}")
        sampling = vars(self).pop("sampling")
        super().__post_init__()
        vars(self)["sampling"] = sampling

    def __getstate__(self) -> dict[str, Any]:
        fields = dict(vars(self))
        return stamped(fields, sampling=fields.pop("sampling") == "shuffle" and "shuffle")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamped(state), sampling=state.get("sampling", "uniform"))

    def _settings(self, system: System, free: NDArray[np.bool_] | None = None) -> core.Settings:
        return core.column_block_settings(
            lam_array(self.lam, system),
            self.block_size or 0,
            self.delta or 0.0,
            self.gamma,
            self.sampling == "shuffle",
        )


@dataclass(frozen=True, eq=False, repr=False)
class NBK(Method):
    """The nonlinear Bregman–Kaczmarz method of Gower, Lorenz and Winkler.

    It seeks a root of f with a small value of lam ‖x‖₁ + ½‖x‖². Each step draws one equation at
    random, linearises it at x, and takes the Bregman projection onto that linear equation.

    Parameters
    ----------
    lam : float or (n,) array, optional
        The weight of ‖x‖₁, as one number or one for each unknown. Larger values favour sparser
        roots. The default is an estimate of the solution's norm ‖x‖₂.
    sampling : {"residual", "uniform"} or (m,) array, default "residual"
        How each equation is drawn: with a probability proportional to its squared residual, with
        equal probabilities, or with the m probabilities that you give.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> p = sr.problems.gaussian_quadratic(80, 40, 3)
    >>> np.allclose(sr.solve(p.system(), sr.NBK()).x, p.x)
    True
    """

    name: ClassVar[str] = "nbk"
    lam: ArrayLike | None = None
    sampling: str | ArrayLike = "residual"

    def _settings(self, system: System, free: NDArray[np.bool_] | None = None) -> core.Settings:
        return _row_settings(system, self.lam, self.sampling, True)


@dataclass(frozen=True, eq=False, repr=False)
class RNBK(Method):
    """The relaxed nonlinear Bregman–Kaczmarz method.

    It works like `NBK`, but replaces the exact projection by a cheaper step of the dual iterate
    along the equation's gradient, with the step size gamma f_i / ‖∇f_i‖².

    Parameters
    ----------
    lam : float or (n,) array, optional
        The weight of ‖x‖₁, as one number or one for each unknown. Larger values favour sparser
        roots. The default is an estimate of the solution's norm ‖x‖₂.
    sampling : {"residual", "uniform"} or (m,) array, default "residual"
        How each equation is drawn: with a probability proportional to its squared residual, with
        equal probabilities, or with the m probabilities that you give.
    gamma : float, default 1
        A positive factor on the length of each step.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> p = sr.problems.gaussian_quadratic(80, 40, 3)
    >>> np.allclose(sr.solve(p.system(), sr.RNBK()).x, p.x)
    True
    """

    name: ClassVar[str] = "rnbk"
    lam: ArrayLike | None = None
    sampling: str | ArrayLike = "residual"
    gamma: float = 1.0

    def _settings(self, system: System, free: NDArray[np.bool_] | None = None) -> core.Settings:
        return _row_settings(system, self.lam, self.sampling, False, self.gamma)


@dataclass(frozen=True, eq=False, repr=False)
class MRNBK(Method):
    """The maximum-residual nonlinear Bregman–Kaczmarz method.

    It works like `NBK`, but each step uses the equation with the largest absolute residual.

    Parameters
    ----------
    lam : float or (n,) array, optional
        The weight of ‖x‖₁, as one number or one for each unknown. Larger values favour sparser
        roots. The default is an estimate of the solution's norm ‖x‖₂.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> p = sr.problems.gaussian_quadratic(80, 40, 3)
    >>> np.allclose(sr.solve(p.system(), sr.MRNBK()).x, p.x)
    True
    """

    name: ClassVar[str] = "mrnbk"
    lam: ArrayLike | None = None

    def _settings(self, system: System, free: NDArray[np.bool_] | None = None) -> core.Settings:
        return _row_settings(system, self.lam, "largest", True)


@dataclass(frozen=True, eq=False, repr=False)
class RMRNBK(Method):
    """The relaxed maximum-residual nonlinear Bregman–Kaczmarz method.

    It works like `RNBK`, but each step uses the equation with the largest absolute residual.

    Parameters
    ----------
    lam : float or (n,) array, optional
        The weight of ‖x‖₁, as one number or one for each unknown. Larger values favour sparser
        roots. The default is an estimate of the solution's norm ‖x‖₂.
    gamma : float, default 1
        A positive factor on the length of each step.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> p = sr.problems.gaussian_quadratic(80, 40, 3)
    >>> np.allclose(sr.solve(p.system(), sr.RMRNBK()).x, p.x)
    True
    """

    name: ClassVar[str] = "rmrnbk"
    lam: ArrayLike | None = None
    gamma: float = 1.0

    def _settings(self, system: System, free: NDArray[np.bool_] | None = None) -> core.Settings:
        return _row_settings(system, self.lam, "largest", False, self.gamma)

"""Priors, which are penalties on x. Each class checks its arguments and makes the C++ object."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparseroot._inputs import scalars
from sparseroot._inputs.alignment import Rule
from sparseroot._inputs.arrays import Floats, Ints, from_pairs, numeric, vector
from sparseroot._inputs.frames import has_index, in_memory
from sparseroot._inputs.labels import Labels, labels_of
from sparseroot._inputs.selections import numbered_groups
from sparseroot._runtime.native import core
from sparseroot._runtime.pickling import stamped, unstamped
from sparseroot._runtime.user_warnings import warn
from sparseroot._systems import System
from sparseroot._systems.transforms import transform_of

_MOST_AXES = 4
PriorType = TypeVar("PriorType", bound="Prior")


class Penalized(NamedTuple):
    """The unknowns that a prior acts on."""

    mask: NDArray[np.bool_]  # False for a free one
    is_complex: bool
    labels: Labels

    @classmethod
    def of(cls, system: System, free: NDArray[np.bool_] | None) -> "Penalized":
        """`free` has an entry for each real unknown, so a complex unknown has two."""
        if system._signals > 1:
            raise ValueError(
                "a prior needs one signal, but y has several columns; solve for each column "
                "separately"
            )
        mask = np.ones(system._unknowns, bool) if free is None else ~free[:: system._unknown_width]
        if not mask.any():
            raise ValueError("every unknown is free, so a prior has nothing to act on")
        return cls(mask, system._complex_unknowns, system._labels)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.mask))

    def check_size(self, size: int, what: str) -> None:
        if size != self.size:
            note = "" if self.mask.all() else " that are not free"
            raise ValueError(
                f"the sizes must agree, but {what}, and the system {self.size} unknowns{note}"
            )


class Prior(ABC):
    """The base class of the priors. A prior cannot be changed once it is made."""

    lam: float | None

    @abstractmethod
    def _native(self, unknowns: Penalized) -> core.Prior: ...

    @property
    def _calls_python(self) -> bool:
        return False

    def _set(self, lam: object, **others: object) -> None:
        vars(self).update(others, lam=None if lam is None else scalars.nonnegative(lam, "lam"))

    def _with_weight(self: PriorType, lam: float | None) -> PriorType:
        other = object.__new__(type(self))
        other._set(**vars(self) | {"lam": lam})
        return other

    def __getstate__(self) -> dict[str, Any]:
        return stamped({}, prior=vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamped(state)["prior"])

    def __repr__(self) -> str:
        given = ((field.name, getattr(self, field.name)) for field in fields(self))  # type: ignore[arg-type]
        with np.printoptions(threshold=6, edgeitems=2):
            shown = [
                f"{name}={' '.join(repr(v).split()):.60}" for name, v in given if v is not None
            ]
        return f"{type(self).__name__}({', '.join(shown)})"


def _lengths(shape: Any, counts: range, wanted: str) -> tuple[int, ...]:
    sizes: Any = shape if getattr(shape, "ndim", hasattr(shape, "__len__")) else [shape]
    if len(sizes) not in counts:
        raise ValueError(f"shape must be {wanted}; got {shape!r:.60}")
    return tuple(scalars.integer(size, "shape", 1) for size in sizes)


def _check_shape(shape: tuple[int, ...], unknowns: Penalized) -> None:
    size = math.prod(shape)
    unknowns.check_size(size, f"the prior's shape {shape} has {size} points")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class L1(Prior):
    """The penalty of the lasso, Σ wᵢ |(T x)ᵢ|. The columns of A are not standardised for it.

    Parameters
    ----------
    lam : float, optional
        The weight of the penalty: x minimises the loss + `lam` × the penalty. By default it is
        chosen from the data.
    weights : array, Series or dict, optional
        The factors w, which are 1 by default. Give one for each entry of T x, or one for each group
        in the sorted order of the group labels. A Series or a dict is matched by label to the
        columns of A or to the groups.
    transform : matrix or LinearOperator, optional
        The matrix T, such as a wavelet transform or the differences along a mesh. It has a column
        for each unknown that is not free. By default it is the identity.
    groups : array, optional
        A group label for each entry of T x. The penalty is then the weighted sum of the groups'
        2-norms, which is the group lasso.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> sr.solve(sr.LinearSystem(np.eye(3), [3, 0.5, -2]), prior=sr.L1(1.0)).x.tolist()
    [2.0, 0.0, -1.0]
    """

    lam: float | None
    weights: Any
    transform: Any
    groups: Any

    def __init__(
        self,
        lam: float | None = None,
        *,
        weights: ArrayLike | None = None,
        transform: Any = None,
        groups: ArrayLike | None = None,
    ) -> None:
        self._set(lam, weights=weights, transform=transform, groups=groups)

    @property
    def _calls_python(self) -> bool:
        return hasattr(self.transform, "matvec") or callable(self.transform)

    def _native(self, unknowns: Penalized) -> core.Prior:
        native, rows, is_complex = None, unknowns.size, unknowns.is_complex
        weights, groups, labels = in_memory(self.weights), self.groups, unknowns.labels
        if self.transform is not None:
            matrix = labels.of_columns(unknowns.mask).with_same_columns(self.transform, "transform")
            native, (rows, columns), is_complex = transform_of(matrix, is_complex)
            unknowns.check_size(columns, f"the transform has {columns} columns")
            labels = labels_of(matrix, "the transform")._replace(row_rule=Rule.BY_POSITION)
            groups = labels.by_row(groups, "groups")
        else:
            groups = _without_free(labels.groups(groups), unknowns)
        numbers = np.arange(rows)
        names: list[Any] = []
        if groups is not None:
            numbers, names = numbered_groups(_flat(groups), rows)
        count = int(numbers.max()) + 1
        if _names_groups(weights, names, labels):
            weights = Labels(None, names).by_column(weights, "weights", 1.0)
            weights = np.append(numeric(weights, "weights"), np.ones(count - len(names)))[numbers]
        elif self.transform is not None:
            weights = labels.or_rows_of(groups, "groups").by_row(weights, "weights")
        else:
            weights = labels.by_column(weights, "weights", 1.0, (1, count, rows))
            weights = _without_free(weights, unknowns)
        by_group = None if weights is None else _group_weights(weights, numbers)
        is_grouped = groups is not None or is_complex
        return core.l1_prior(
            self.lam, by_group, numbers.repeat(1 + is_complex) if is_grouped else None, native
        )


def _names_groups(weights: Any, groups: list[Any], labels: Labels) -> bool:
    """Whether the keys of a mapping or a Series are group labels rather than column labels."""
    if not groups or not (isinstance(weights, Mapping) or has_index(weights)):
        return False
    keys, columns = set(weights.keys()), set(labels.column_labels() or ())
    if keys == set(groups) and keys < columns and not any(isinstance(key, str) for key in keys):
        reading = "group" if labels.columns is None else "column"
        warn(
            f"the labels of weights are read as {reading} labels, but both the groups and the "
            "columns have them. To say which you mean, pass an array of weights"
        )
        return labels.columns is None
    if keys == set(groups):
        return keys != columns
    may_be_positions = has_index(weights) and weights.index.dtype.kind in "iu"
    return keys < set(groups) and not keys <= columns and not may_be_positions


def _flat(values: Any) -> Any:
    return np.ravel(values) if np.ndim(values) > 1 else values


def _without_free(values: Any, unknowns: Penalized) -> Any:
    """Drop the entries of the free unknowns, if there is an entry for every unknown."""
    is_whole = (
        values is not None and not unknowns.mask.all() and np.size(values) == len(unknowns.mask)
    )
    return np.ravel(values)[unknowns.mask] if is_whole else values


def _group_weights(given: Any, labels: Ints) -> Floats:
    weights, count = vector(_flat(numeric(given, "weights")), "weights", None), labels.max() + 1
    if weights.size not in (1, count, len(labels)):
        others = f", or for each of its {count} groups" * int(count < len(labels))
        raise ValueError(
            f"weights must have an entry for each of the {len(labels)} entries of T x{others}; "
            f"got {weights.size}"
        )
    if weights.min() < 0:
        raise ValueError(f"weights must not be negative; got {weights.min()}")
    if weights.size != len(labels):
        return np.broadcast_to(weights, count).copy()
    by_group = np.empty(count)
    by_group[labels] = weights
    if not np.array_equal(by_group[labels], weights):
        raise ValueError(
            "weights must be equal within a group; to weigh its entries, scale the transform's rows"
        )
    return by_group


@dataclass(frozen=True, init=False, repr=False)
class TotalVariation(Prior):
    """The isotropic total variation, which favours flat regions with sharp edges.

    It is the sum over a grid of the length of the gradient of x, which may be complex.

    Parameters
    ----------
    shape : int or tuple of up to four ints
        The shape of the signal or image. x holds its entries in C order.
    lam : float, optional
        The weight of the penalty: x minimises the loss + `lam` × the variation. By default it is
        chosen from the data.
    spacing : float or tuple, optional
        The distance between grid points, for all axes or for each. Every difference is divided by
        it. You may leave out the channel axis.
    channel_axis : int, optional
        The axis of colours or other channels. No differences are taken along it, and the channels
        are encouraged to have their edges in the same places.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> A, x = np.random.default_rng(0).normal(size=(30, 90)), np.repeat([1.0, 4.0, 2.0], 30)
    >>> np.allclose(sr.solve(sr.LinearSystem(A, A @ x), prior=sr.TotalVariation(90)).x, x)
    True
    """

    shape: tuple[int, ...]
    lam: float | None
    spacing: tuple[float, ...] | None = None
    channel_axis: int | None = None

    def __init__(
        self,
        shape: int | Sequence[int],
        lam: float | None = None,
        *,
        spacing: float | Sequence[float] | None = None,
        channel_axis: int | None = None,
    ) -> None:
        sizes = _lengths(shape, range(1, _MOST_AXES + 1), "a length, or up to four of them")
        if channel_axis is not None:
            channel_axis = scalars.integer(channel_axis, "channel_axis", -len(sizes))
            if channel_axis >= len(sizes) or len(sizes) == 1:
                raise ValueError(
                    f"channel_axis must be one of several axes of the shape {sizes}; "
                    f"got {channel_axis}"
                )
            channel_axis %= len(sizes)
        steps = None if spacing is None else _spacings(spacing, len(sizes), channel_axis)
        self._set(lam, shape=sizes, spacing=steps, channel_axis=channel_axis)

    def __getstate__(self) -> dict[str, Any]:
        if len(self.shape) < _MOST_AXES and self.spacing is None and self.channel_axis is None:
            return stamped({"lam": self.lam}, grid=self.shape)
        return super().__getstate__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = unstamped(state)
        vars(self).update(stored.get("prior") or {"shape": stored["grid"], "lam": stored["lam"]})

    def _native(self, unknowns: Penalized) -> core.Prior:
        _check_shape(self.shape, unknowns)
        spacing = None if self.spacing is None else np.array(self.spacing)
        axis = -1 if self.channel_axis is None else self.channel_axis
        return core.variation_prior(self.shape, self.lam, spacing, axis, unknowns.is_complex)


def _spacings(given: object, axes: int, channel_axis: int | None) -> tuple[float, ...]:
    steps = [scalars.positive(step, "spacing") for step in vector(given, "spacing", None)]
    if channel_axis is not None and len(steps) == axes - 1:
        steps.insert(channel_axis, 1.0)
    if len(steps) not in (1, axes):
        raise ValueError(f"spacing must be a number, or one for each axis; got {given!r:.60}")
    return tuple(steps * (axes // len(steps)))


@dataclass(frozen=True, init=False, repr=False)
class LowRank(Prior):
    """The nuclear norm, or sum of singular values, which favours matrices of low rank.

    Parameters
    ----------
    shape : (rows, columns)
        The shape of the matrix. x holds it row by row, and may be complex.
    lam : float, optional
        The weight of the penalty: x minimises the loss + `lam` × the nuclear norm. By default it is
        chosen from the data.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> system = sr.LinearSystem(np.eye(4), [3, 0, 0, 1])
    >>> sr.solve(system, prior=sr.LowRank((2, 2), 2.0)).x.round(3).tolist()
    [1.0, 0.0, 0.0, 0.0]
    """

    shape: tuple[int, ...]
    lam: float | None

    def __init__(self, shape: Sequence[int], lam: float | None = None) -> None:
        self._set(lam, shape=_lengths(shape, range(2, 3), "a pair (rows, columns)"))

    def _native(self, unknowns: Penalized) -> core.Prior:
        _check_shape(self.shape, unknowns)
        return core.low_rank_prior(self.shape[0], self.shape[1], self.lam, unknowns.is_complex)


@dataclass(frozen=True, init=False, repr=False)
class Proximal(Prior):
    """A penalty R of your own, given by its proximal map or by a denoiser.

    Parameters
    ----------
    prox : callable
        ``prox(v, t)`` takes a flat vector v, and returns the u that minimises t R(u) + ½‖u − v‖².
        It may instead return v denoised with the strength t. You can also pass an object that has
        such a `prox` method, as PyProximal's do.
    lam : float, optional
        The weight of the penalty: x minimises the loss + `lam` × R(x). By default it is chosen from
        the data.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseroot as sr
    >>> ridge = sr.Proximal(lambda v, t: v / (1 + t), lam=1.0)
    >>> sr.solve(sr.LinearSystem(np.eye(2), [2, 4]), prior=ridge).x.round(3).tolist()
    [1.0, 2.0]
    """

    prox: Any
    lam: float | None

    def __init__(self, prox: Any, lam: float | None = None) -> None:
        if not callable(getattr(prox, "prox", prox)):
            raise TypeError(
                f"prox must be a function of (v, t), or have such a method; got {prox!r:.60}"
            )
        self._set(lam, prox=prox)

    @property
    def _calls_python(self) -> bool:
        return True

    def _native(self, unknowns: Penalized) -> core.Prior:
        given: Callable[[Any, float], Any] = getattr(self.prox, "prox", self.prox)

        def checked(reals: Floats, t: float) -> Floats:
            v = from_pairs(reals, unknowns.is_complex)
            return returned_reals(given(v, t), v, "prox(v, t)")

        return core.proximal_prior(checked, self.lam)


def returned_reals(returned: object, given: NDArray[Any], call: str) -> Floats:
    """Check what a user's function returned for `given`, and flatten it into real numbers."""
    is_complex = given.dtype.kind == "c"
    image = numeric(returned, call, allow_complex=True)
    if image.size != given.size or (image.dtype.kind == "c" and not is_complex):
        raise ValueError(
            f"{call.partition('(')[0]} must return {given.size} numbers, which must be real if its "
            f"argument is; got the shape {image.shape} and the dtype {image.dtype}"
        )
    return vector(image, call, given.size, is_complex, image.shape or None)


def listed(prior: object) -> tuple[Prior, ...]:
    """Check the `prior` option, and return its priors as a tuple."""
    priors = tuple(prior) if isinstance(prior, list | tuple) else (prior,)
    if not priors or not all(isinstance(one, Prior) for one in priors):
        raise TypeError(
            "prior must be a TotalVariation, L1, LowRank or Proximal, or a list of them; "
            f"got {prior!r:.60}"
        )
    if sum(one.lam is None for one in priors) > 1:
        raise ValueError(
            "only one prior in a list can have its lam chosen from the data; give a lam to each "
            "of the others"
        )
    return priors

"""The labels of a data frame, and the arguments that refer to them."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparseroot._inputs.alignment import Rule, alignment, is_default, no_such_column
from sparseroot._inputs.frames import (
    as_series,
    has_index,
    in_memory,
    is_dask_collection,
    is_frame,
    is_series,
)
from sparseroot._inputs.scalars import plain
from sparseroot._inputs.selections import is_missing
from sparseroot._runtime.user_warnings import warn


class Labels(NamedTuple):
    """Each method puts a labelled argument in the matrix's order, and returns any other as is."""

    rows: NDArray[Any] | None = None
    columns: list[Any] | None = None
    numbered_columns: int = 0  # how many, if a frame's columns are 0, 1, 2, ... and not names
    row_rule: Rule = Rule.REFUSE
    owner: str = "A"  # the argument that the labels came from

    def or_rows_of(self, data: Any, name: str) -> "Labels":
        """Take the labels of `data`, which is in row order, unless a matrix has fixed them."""
        is_fixed = self.rows is not None and self.row_rule is Rule.REFUSE
        if is_fixed or not has_index(data) or is_default(data.index):
            return self
        return self._replace(rows=np.array(data.index), row_rule=Rule.BY_POSITION, owner=name)

    def of_columns(self, mask: NDArray[np.bool_]) -> "Labels":
        """Keep the labels of some columns only."""
        names = self.column_labels()
        return self if names is None or mask.all() else Labels(None, list(compress(names, mask)))

    def by_row(self, value: Any, name: str) -> Any:
        value = in_memory(value)
        if self.rows is None or not has_index(value) or len(value) != len(self.rows):
            return value
        places = alignment(value.index, self.rows, name, self.row_rule, owner=self.owner)
        return value if places is None else value.iloc[places]

    def by_column(
        self, value: Any, name: str, default: object, other_lengths: Collection[int] = (1,)
    ) -> Any:
        """Unknowns that a mapping or a Series leaves out get the default.

        `other_lengths` are those that the argument may have by position, apart from the full one.
        """
        value = in_memory(value)
        if isinstance(value, Mapping):
            entries = [default] * len(self._names(name))
            for j, entry in zip(self._positions(value, name), value.values(), strict=True):
                entries[j] = default if entry is None else entry
            return entries
        if is_frame(value) and len(value) == 1 < value.shape[1]:
            return self.with_same_columns(value, name)
        places = self._column_places(value, name, other_lengths)
        if places is None:
            return value
        entries = value.tolist() if value.ndim == 1 else value.to_numpy().tolist()
        given = [default if entry is None else entry for entry in entries]
        given.append(default if value.ndim == 1 else [default] * value.shape[1])  # for place -1
        return [given[k] for k in places.tolist()]

    def with_same_columns(self, matrix: Any, name: str) -> Any:
        """Reorder another matrix that acts on the same unknowns, if it has the same columns."""
        matrix, names = in_memory(matrix), self.column_labels()
        if names is None or not is_frame(matrix) or len(matrix.columns) != len(names):
            return matrix
        if not has_index(matrix):  # polars, whose columns are distinct strings
            return matrix[names] if set(matrix.columns) == set(names) else matrix
        places = alignment(matrix.columns, names, name, Rule.BY_POSITION, "column", self.owner)
        return matrix if places is None else matrix.iloc[:, places]

    def check_column_order(self, others: list[Any] | None, name: str, source: str) -> None:
        """Refuse columns that `others` has too, but at other positions."""
        names = self.column_labels()
        if names is None or others is None or names == others:
            return
        known = set(others)
        for j, (own, other) in enumerate(zip(names, others, strict=False)):
            if own != other and own in known:
                raise ValueError(
                    f"{name} has its columns in another order than {source}: column {j} is {own!r} "
                    f"and not {other!r}. Give every frame the same order of columns"
                )

    def free(self, value: Any) -> Any:
        value = as_series(value)
        if isinstance(value, Mapping) or is_series(value):
            flags = value.values() if isinstance(value, Mapping) else value
            if all(isinstance(flag, bool | np.bool_) for flag in flags) and len(value) > 0:
                return self.by_column(value, "free", False)
        if self.columns is None and not isinstance(value, str):
            return value
        if getattr(value, "ndim", 1) > 1 or is_dask_collection(value):
            return value
        given = _listed(value if _is_collection(value) else [value])
        if any(isinstance(item, bool | np.bool_) or is_missing(item) for item in given):
            return value
        return self._free_positions(given)

    def bounds(self, value: Any) -> Any:
        """Turn a mapping or a Series from names to pairs into a pair (lower, upper)."""
        by_name = is_series(value)
        if by_name and not all(map(_is_collection, value)):
            by_name = set(value.index) <= set(self.columns or ()) and not is_default(value.index)
        if not (by_name or isinstance(value, Mapping)):
            return value
        for label, pair in value.items():
            if not _is_collection(pair) or len(pair) != 2:
                raise ValueError(f"bounds[{label!r}] must be (lower, upper); got {pair!r:.60}")
        defaults = -math.inf, math.inf
        pairs = self.by_column(value, "bounds", defaults)
        return [
            [default if pair[side] is None else pair[side] for pair in pairs]
            for side, default in enumerate(defaults)
        ]

    def groups(self, value: Any) -> Any:
        """Return the group label of each unknown, or None for one that is in no group.

        `value` maps names to group labels or group labels to names, or it is lists of names.
        """
        value = as_series(value)
        if isinstance(value, Mapping) or is_series(value):
            pairs = list(value.items())
        elif isinstance(value, list | tuple) and self._may_list_names(value):
            pairs = list(enumerate(value))
        else:
            return value
        if all(_lists_members(members) for _, members in pairs):
            labels = self._from_members(pairs, is_listed=isinstance(value, list | tuple))
        elif isinstance(value, list | tuple):
            return value
        else:
            labels = self.by_column(value, "groups", None)
        is_positional = labels is value and (self.columns is None or is_default(value.index))
        return value if is_positional else np.fromiter(labels, object, len(labels))

    def column_labels(self) -> list[Any] | None:
        return list(range(self.numbered_columns)) if self.numbered_columns else self.columns

    def _names(self, name: str) -> list[Any]:
        if (names := self.column_labels()) is None:
            raise TypeError(
                f"{name} can name unknowns only if A is a DataFrame; give their positions instead"
            )
        return names

    def _column_places(
        self, value: Any, name: str, other_lengths: Collection[int]
    ) -> NDArray[np.int64] | None:
        if not has_index(value) or (names := self.column_labels()) is None:
            return None
        if value.ndim == 2 and len(value) != len(names) and is_default(value.index):
            return None  # an image in its own shape
        is_short = len(value) < self.numbered_columns and len(value) in other_lengths
        if is_short and is_default(value.index):
            warn(
                f"{name} is read by position, but its labels could also name the first "
                f"{len(value)} of the columns. To name columns, pass a dict; to confirm the "
                f"positions, pass {name}.to_numpy()"
            )
            return None
        return alignment(value.index, names, name, Rule.ALLOW_SUBSET, "column")

    def _positions(self, labels: Iterable[Any], name: str) -> list[int]:
        names = self._names(name)
        counts, position = Counter(names), {label: j for j, label in enumerate(names)}
        found = []
        for label in labels:
            if (count := counts[label] if _is_hashable(label) else 0) != 1:
                raise no_such_column(name, label, count)
            found.append(position[label])
        return found

    def _free_positions(self, given: list[Any]) -> list[int]:
        """An integer is a position, unless the integers can only be labels."""
        names = self._names("free")
        numbers = [item for item in given if isinstance(item, int)]
        named = self._positions((item for item in given if not isinstance(item, int)), "free")
        if not set(numbers) <= set(names):
            return numbers + named
        if not all(-len(names) <= j < len(names) for j in numbers):
            return self._positions(numbers, "free") + named
        if {names[j] for j in numbers} != set(numbers):
            warn(
                "the integers in free are read as positions, but they are also the labels of other "
                "columns. To say which you mean, pass a mask such as A.columns.isin(labels)"
            )
        return numbers + named

    def _may_list_names(self, groups: Any) -> bool:
        """Beside numbered columns, a nested list may also be a row or a column of group labels."""
        if not self.numbered_columns:
            return self.columns is not None
        lengths = [len(members) for members in groups if _lists_members(members)]
        return lengths not in ([self.numbered_columns], [1] * self.numbered_columns)

    def _from_members(self, groups: list[tuple[Any, Any]], is_listed: bool) -> list[Any]:
        pairs = [(member, label) for label, members in groups for member in _listed(members)]
        members = [member for member, _ in pairs]
        places, labels = self._positions(members, "groups"), [None] * len(self._names("groups"))
        if len(set(places)) < len(places):
            raise ValueError("groups puts an unknown in two groups, but groups cannot overlap")
        are_positions = all(isinstance(j, int) and 0 <= j < len(labels) for j in members)
        if is_listed and are_positions and members != places:
            warn(
                "the integers in groups are read as column labels, but they are also the positions "
                "of other columns. Pass a dict from column labels to groups to say which you mean"
            )
        for j, (_, label) in zip(places, pairs, strict=True):
            labels[j] = label
        return labels


NO_LABELS = Labels()


def labels_of(matrix: Any, name: str = "A") -> Labels:
    """Return the labels of a pandas or polars frame. Any other matrix has none."""
    if not is_frame(matrix):
        return NO_LABELS
    rows, columns = np.array(matrix.index) if has_index(matrix) else None, list(matrix.columns)
    if columns == list(range(len(columns))):
        return Labels(rows, None, len(columns), owner=name)
    return Labels(rows, columns, owner=name)


def _listed(values: Any) -> list[Any]:
    """Return a list in which the integers of any array library are Python's."""
    return [plain(item) if _is_integer(item) else item for item in values]


def _is_integer(value: Any) -> bool:
    return hasattr(value, "__index__") and not is_missing(value)


def _is_collection(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0
    )


def _lists_members(value: Any) -> bool:
    """A tuple does not, because it may be one label of a MultiIndex."""
    return _is_collection(value) and not isinstance(value, tuple | bytes)


def _is_hashable(value: object) -> bool:
    return getattr(value, "__hash__", None) is not None

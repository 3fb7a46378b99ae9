"""The labels of a data frame, and arguments that are given by them."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Labels(NamedTuple):
    """Each method turns what is labelled into positions, and leaves anything else as it is."""

    rows: NDArray[Any] | None = None
    columns: list[Any] | None = None

    def by_row(self, value: Any, name: str) -> Any:
        if self.rows is None or not _has_index(value) or len(value) != len(self.rows):
            return value
        if np.array_equal(np.asarray(value.index), self.rows):
            return value
        advice = f"to go by position, pass {name}.to_numpy()"
        if not value.index.is_unique:
            raise ValueError(
                f"the row labels of {name} repeat, and are not those of A in order; {advice}"
            )
        places = value.index.get_indexer(self.rows)
        if places.min() < 0:
            missing = self.rows[places.argmin() :][:1].tolist()[0]
            raise ValueError(f"{name} has no row labelled {missing!r}, as A does; {advice}")
        if len(np.unique(places)) < len(places):
            raise ValueError(f"the row labels of A repeat, and those of {name} do not; {advice}")
        return value.iloc[places]

    def by_column(self, value: Any, name: str, default: object) -> Any:
        """Unknowns that a mapping or a Series leaves out get the default."""
        if not self._is_keyed(value):
            return value
        entries = [default] * len(self._names(name))
        for label, entry in value.items():
            entries[self._place(label, name)] = default if entry is None else entry
        return entries

    def free(self, value: Any) -> Any:
        if self._is_keyed(value) and np.asarray([v for _, v in value.items()]).dtype == bool:
            return self.by_column(value, "free", False)
        if self.columns is None and not isinstance(value, str):
            return value
        given = list(value) if _is_collection(value) else [value]
        if all(isinstance(item, int | np.integer | np.bool_) for item in given):
            return value
        return [j if isinstance(j, int | np.integer) else self._place(j, "free") for j in given]

    def bounds(self, value: Any) -> Any:
        """From a mapping of names to pairs."""
        if not isinstance(value, Mapping):
            return value
        for label, pair in value.items():
            if not _is_collection(pair) or len(pair) != 2:
                raise ValueError(f"bounds[{label!r}] must be (lower, upper); got {pair!r:.60}")
        return [
            self.by_column({label: pair[side] for label, pair in value.items()}, "bounds", default)
            for side, default in enumerate((-math.inf, math.inf))
        ]

    def groups(self, value: Any) -> Any:
        """From a label for each name, or from lists of names. The others stand alone."""
        is_keyed = self._is_keyed(value)
        if not is_keyed and (self.columns is None or not isinstance(value, list | tuple)):
            return value
        pairs = list(value.items() if is_keyed else enumerate(value))
        if all(isinstance(members, list | set) for _, members in pairs):
            pairs = [(member, label) for label, members in pairs for member in members]
        elif not is_keyed:
            return value
        if len(dict(pairs)) < len(pairs):
            raise ValueError("groups puts an unknown in two groups; they cannot overlap")
        numbers: dict[Hashable, int] = {}
        groups = -1 - np.arange(len(self._names("groups")))
        for member, label in pairs:
            groups[self._place(member, "groups")] = numbers.setdefault(label, len(numbers))
        return groups

    def _is_keyed(self, value: Any) -> bool:
        """A Series that is only numbered, beside columns that are not, goes by position."""
        if not _has_index(value) or value.ndim != 1 or self.columns is None:
            return isinstance(value, Mapping)
        return value.index.dtype.kind not in "iu" or set(value.index) <= set(self.columns)

    def _names(self, name: str) -> list[Any]:
        if self.columns is None:
            raise TypeError(f"{name} can go by names only if A is a DataFrame, which has some")
        return self.columns

    def _place(self, label: object, name: str) -> int:
        names = self._names(name)
        if (count := names.count(label)) != 1:
            found = f"{count} columns" if count else "no column"
            raise ValueError(f"{name} names {label!r}, and A has {found} of that name")
        return names.index(label)


NO_LABELS = Labels()


def labels_of(matrix: Any) -> Labels:
    if not (hasattr(matrix, "columns") and hasattr(matrix, "to_numpy")):
        return NO_LABELS
    rows, columns = np.array(matrix.index) if _has_index(matrix) else None, list(matrix.columns)
    return Labels(rows, None if columns == list(range(len(columns))) else columns)


def _has_index(value: object) -> bool:
    return hasattr(value, "iloc")


def _is_collection(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0
    )

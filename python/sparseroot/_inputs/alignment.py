"""Matching the index of a pandas object to the labels of a matrix's rows or columns."""

from enum import Enum, auto
from importlib import import_module
from typing import Any

import numpy as np

from sparseroot._inputs.arrays import Ints
from sparseroot._runtime.user_warnings import warn


class Rule(Enum):
    """What happens if the index does not hold exactly the matrix's labels."""

    REFUSE = auto()
    ALLOW_SUBSET = auto()  # and an index that merely numbers the entries goes by position
    BY_POSITION = auto()


def alignment(
    index: Any, labels: Any, name: str, rule: Rule, axis: str = "row", owner: str = "A"
) -> Ints | None:
    """Return the position in `index` of each of `labels`, or None to keep the given order.

    Every argument that has a pandas index is matched by this function. A label that a subset leaves
    out has the position -1. `name` is the argument, and `owner` is what has the labels.
    """
    own = import_module("pandas").Index(labels)
    if index.equals(own):
        return None
    places = index.get_indexer(own).astype(np.int64) if index.is_unique else None
    uses = None if places is None else np.bincount(places[places >= 0], minlength=len(index))
    is_matched = uses is not None and bool((uses == 1).all())
    if places is not None and is_matched and (rule is Rule.ALLOW_SUBSET or places.min() >= 0):
        return _unless_ambiguous(places, index, own, name, rule, f"{axis}s of {owner}")
    if rule is Rule.BY_POSITION or (rule is Rule.ALLOW_SUBSET and _is_numbering(index, own)):
        if _suggests_another_order(index, own, places, rule):
            warn(
                f"{name} is read by position, because its labels are not those of the {axis}s of "
                f"{owner}, but they suggest another order. Reindex it, or pass {name}.to_numpy() "
                "to confirm the order that it has"
            )
        return None

    if places is None or uses is None:
        cause = f"the labels of {name} repeat, and are not the {axis} labels of {owner} in order"
    elif rule is Rule.ALLOW_SUBSET:
        k = int((uses != 1).argmax())
        raise no_such_column(name, index[k : k + 1].tolist()[0], int(uses[k]), owner)
    elif places.min() < 0:
        label = own[places < 0].tolist()[0]
        cause = f"{name} has no {axis} labelled {label!r}, although {owner} has one"
    else:
        cause = f"the {axis} labels of {owner} repeat, and those of {name} do not"
    raise ValueError(f"{cause}; to match them by position, pass {name}.to_numpy()")


def is_default(index: Any) -> bool:
    """Whether the labels are 0, 1, 2, ..., as pandas assigns them when it is given none."""
    return _holds_integers(index) and np.array_equal(index, np.arange(len(index)))


def no_such_column(name: str, label: object, count: int, owner: str = "A") -> ValueError:
    found = f"{count} columns" if count else "no column"
    return ValueError(f"{name} names {label!r}, and {owner} has {found} of that name")


def _holds_integers(index: Any) -> bool:
    return index.dtype.kind in "iu" and not index.hasnans


def _unless_ambiguous(
    places: Ints, index: Any, own: Any, name: str, rule: Rule, target: str
) -> Ints | None:
    """A default index may be a set of labels, or a sign that there are none."""
    if rule is Rule.BY_POSITION and (is_default(index) or is_default(own)):
        warn(
            f"{name} is matched to the {target} by position, but both have the same integer labels "
            f"in different orders. To match them by label, reindex {name}; to confirm the order "
            f"that it has, pass {name}.to_numpy()"
        )
        return None
    if is_default(index) and not np.array_equal(places[: len(index)], index):
        warn(
            f"{name} is matched to the {target} by label, but its labels 0, 1, 2, ... could also "
            f"be positions, which gives another order. To match them by position, pass "
            f"{name}.to_numpy(); to confirm the labels, reindex {name} with those of the {target}"
        )
    return places


def _is_numbering(index: Any, own: Any) -> bool:
    """Whether an index that does not match the labels was never meant to."""
    is_whole = len(index) == len(own)
    if is_default(index) or (is_default(own) and is_whole):
        return True
    return _holds_integers(index) and not index.isin(own).all() and not _is_stray(index, own)


def _is_stray(index: Any, own: Any) -> bool:
    """Whether a few integer labels were given, of which one is not among the matrix's."""
    return _holds_integers(own) and len(index) != len(own)


def _suggests_another_order(index: Any, own: Any, places: Ints | None, rule: Rule) -> bool:
    if is_default(index):
        return False
    if rule is Rule.ALLOW_SUBSET:
        are_positions = _holds_integers(index) and is_default(index.sort_values())
        return are_positions or bool(index.isin(own).any())
    if is_default(own):
        return False
    if places is None:
        return bool(index.isin(own).all())
    # A window that has moved along a time series shares labels too, but keeps their order.
    return bool((np.diff(places[places >= 0]) < 0).any())

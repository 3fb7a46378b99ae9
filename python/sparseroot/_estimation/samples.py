"""An estimator's rows with the equal ones merged, and how many readings they stand for.

A weight may be a count of readings or a mere importance, and a repeated row may be a new reading
or a copy. Only the data can tell. Readings of one design that were really taken differ now and
then, and their scatter is about that of the designs around the fit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from sparseroot._inputs.arrays import Floats, Ints, is_sparse

# Of the designs whose readings would differ if the features said nothing. A good model leaves few.
_LEAST_SHARE_THAT_DIFFER = 0.1


class Samples(NamedTuple):
    X: Any
    targets: Floats  # a column each
    weights: Floats  # in the loss
    counts: Floats  # of the readings that each row stands for
    designs: Ints  # the first row of each run that has the same features

    def dispersion(self, observed: Floats, predicted: Floats, fitted: float) -> float:
        """The counts that make one reading, by the lack of fit over the pure error.

        It is at most the least count, since each row is a reading, and 1 where nothing tells.
        """
        totals = np.add.reduceat(self.counts, self.designs)
        means = np.add.reduceat(self.counts[:, None] * observed, self.designs) / totals[:, None]
        scatter = observed - means.repeat(np.diff(self.designs, append=len(observed)), axis=0)
        pure_error = self.counts @ (scatter**2).sum(axis=1)
        lack_of_fit = totals @ ((means - predicted[self.designs]) ** 2).sum(axis=1)
        if len(totals) - fitted < 1 or pure_error == 0:
            return 1.0
        ratio = lack_of_fit / (len(totals) - fitted) / (pure_error / (totals.sum() - len(totals)))
        return float(max(1.0, min(ratio, self.counts.min())))

    def thinned(self, dispersion: float) -> "Samples":
        return self._replace(weights=self.weights / dispersion, counts=self.counts / dispersion)


def merged(X: Any, targets: Floats, sample_weight: ArrayLike | None) -> Samples:
    """In an order of their own, so that a weight of 2 gives the very fit that a repeat does."""
    weights = np.ones(len(targets)) if sample_weight is None else _checked(sample_weight, X)
    direction = np.random.default_rng(0).standard_normal(X.shape[1])
    keys = X @ direction if is_sparse(X) else np.einsum("ij,j->i", X, direction)
    order = np.lexsort([*targets.T, keys])
    order = order[weights[order] > 0]
    opens_design = np.append(True, np.diff(keys[order]) != 0)
    alike = np.flatnonzero(~opens_design)
    opens_design[alike] = abs(X[order[alike]] - X[order[alike - 1]]).sum(axis=1) > 0
    opens_row = opens_design | np.append(True, np.diff(targets[order], axis=0).any(axis=1))

    weights = np.add.reduceat(weights[order], np.flatnonzero(opens_row))
    X, targets = X[order[opens_row]], targets[order[opens_row]]
    designs = np.flatnonzero(opens_design[opens_row])
    if _are_counts(weights, targets, designs):
        return Samples(X, targets, weights, weights, designs)
    return Samples(X, targets, weights / weights.mean(), np.ones(len(weights)), designs)


def _are_counts(weights: Floats, targets: Floats, designs: Ints) -> bool:
    differing = np.count_nonzero(np.diff(designs, append=len(weights)) > 1)
    if differing == 0:
        return False
    kinds = np.unique(targets, axis=0, return_inverse=True)[1].ravel()
    agreement = np.sum((np.bincount(kinds, weights) / weights.sum()) ** 2)
    repeats = np.maximum(np.add.reduceat(weights, designs) - 1, 0)
    return bool(differing >= _LEAST_SHARE_THAT_DIFFER * np.sum(1 - agreement**repeats))


def _checked(given: ArrayLike, X: Any) -> Floats:
    """Equal weights say nothing, and the rows that have one are at least so many readings."""
    weights: Floats = check_array(
        np.full(X.shape[0], given) if np.isscalar(given) else given,
        ensure_2d=False,
        dtype=float,
        ensure_non_negative=True,
        input_name="sample_weight",
    )
    if weights.shape != (X.shape[0],):
        raise ValueError(f"sample_weight must have shape ({X.shape[0]},); got {weights.shape}")
    used = weights[weights > 0]
    if len(used) == 0:
        raise ValueError("sample_weight must not be all zero")
    return weights / float(used[0] if np.ptp(used) == 0 else min(1, used.mean()))

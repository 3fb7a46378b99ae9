"""scikit-learn estimators that choose their own features, with no weight to tune."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import sparseroot as sr
from sparseroot._inputs import scalars
from sparseroot._inputs.arrays import Floats
from sparseroot._inputs.labels import Labels
from sparseroot._runtime.extras import require

require("sklearn", "sklearn")
sparse, special = require("scipy.sparse", "sklearn"), require("scipy.special", "sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

from sparseroot._estimation.samples import Samples, merged  # noqa: E402

__all__ = ["SparseClassifier", "SparseRegressor"]

_TOO_FEW_TO_SHRINK = 12  # samples, by which no weight can be chosen


class _SparseModel(BaseEstimator):  # type: ignore[misc]
    _searches: tuple[str, ...] | None = None

    def __init__(
        self,
        *,
        sparsity: int | None = None,
        fit_intercept: bool = True,
        positive: bool = False,
        max_time: float | None = None,
        random_state: Any = 0,
    ) -> None:
        self.sparsity = sparsity
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.max_time = max_time
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _checked(self, X: Any, y: Any, **rules: Any) -> tuple[Any, NDArray[Any]]:
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=float, order="C", **rules)
        return sparse.csr_array(X).sorted_indices() if sparse.issparse(X) else X, y

    def _systems(self, samples: Samples) -> list[sr.System]:
        raise NotImplementedError

    def _solve(self, samples: Samples) -> tuple[Floats, Floats]:
        """The coefficients and intercepts of each target. Their unknowns are in that order."""
        X, n = samples.X, self.n_features_in_
        extra = int(scalars.flag(self.fit_intercept, "fit_intercept"))
        ones, means = np.ones((X.shape[0], extra)), np.zeros(n)
        if sparse.issparse(X):
            X = sparse.hstack([X, ones], format="csr")
        elif extra:
            means = samples.weights @ X / samples.weights.sum()
            # A constant feature must become 0, and not what rounding leaves of it.
            X = np.hstack([X - np.where(np.ptp(X, axis=0) > 0, means, X[0]), ones])
        systems = self._systems(samples._replace(X=X))
        for system in systems:
            system._samples = samples.counts
        if hasattr(self, "feature_names_in_"):
            for system in systems:
                system._labels = Labels(None, [*self.feature_names_in_, *["intercept"] * extra])
        is_positive = scalars.flag(self.positive, "positive")
        may_shrink = self.sparsity is None and samples.counts.sum() > _TOO_FEW_TO_SHRINK
        results = sr.solve_many(
            systems,
            sr.Auto(self.sparsity, self._searches if may_shrink else None),
            free=[n] * extra,
            bounds=([0] * n + [-np.inf] * extra, np.inf) if is_positive else None,
            max_time=self.max_time,
            rng=check_random_state(self.random_state).randint(2**31 - 1),
        )
        for result in results:
            result.x[n:] -= means @ result.x[:n]
        self.result_ = results[0] if len(results) == 1 else results
        x = np.array([result.x for result in results])
        return x[:, :n], x[:, n:].sum(axis=1)

    def _linear(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)


class SparseRegressor(RegressorMixin, _SparseModel):  # type: ignore[misc]
    """Linear regression on the features that are expected to predict best.

    Parameters
    ----------
    sparsity : int, optional
        Asks for the closest fit with at most so many features.
    fit_intercept : bool, default True
    positive : bool, default False
        Keep the coefficients at zero or above.
    max_time : float, optional
        A limit in seconds, for each target.
    random_state : int, RandomState or None, default 0

    Attributes
    ----------
    coef_ : (n_features,) or (n_targets, n_features) array
        Each target chooses its own features.
    intercept_ : float or (n_targets,) array
    result_ : Result, or a list of one for each target
        Its x is the coefficients and then any intercept. Its equations are the distinct samples.

    Examples
    --------
    >>> import numpy as np
    >>> from sparseroot.estimators import SparseRegressor
    >>> X = np.random.default_rng(0).standard_normal((50, 200))
    >>> model = SparseRegressor().fit(X, 3 * X[:, 7] - 2 * X[:, 90] + 5)
    >>> np.flatnonzero(model.coef_).tolist(), round(model.intercept_, 6)
    ([7, 90], 5.0)
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _systems(self, samples: Samples) -> list[sr.System]:
        scales = np.sqrt(samples.weights)[:, None]
        first, *others = (scales * samples.targets).T
        system = sr.LinearSystem(samples.X if (scales == 1).all() else samples.X * scales, first)
        return [system, *map(system.with_data, others)]

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> "SparseRegressor":
        """`X` is dense or sparse, and `y` has one target or a column for each."""
        X, y = self._checked(X, y, multi_output=True, y_numeric=True)
        targets = (y.toarray() if sparse.issparse(y) else y).reshape(X.shape[0], -1).astype(float)
        coef, intercept = self._solve(merged(X, targets, sample_weight))
        self.coef_ = coef if y.ndim == 2 else coef[0]
        self.intercept_ = intercept if y.ndim == 2 else float(intercept[0])
        return self

    def predict(self, X: Any) -> Floats:
        """The targets of each sample."""
        return self._linear(X)


class SparseClassifier(ClassifierMixin, _SparseModel):  # type: ignore[misc]
    """Logistic regression on the features that are expected to predict best.

    The fit is a point of the lasso's path, or a refit of the features that stand clear in it. The
    parameters are `SparseRegressor`'s. Of more than two classes, each is fitted against the rest.
    A sample's weight counts it so many times; weights that average below 1 are scaled up.

    Attributes
    ----------
    classes_ : (n_classes,) array
    coef_ : (1, n_features) or (n_classes, n_features) array
    intercept_ : (1,) or (n_classes,) array
    result_ : Result, or a list of one for each of more than two classes
        It is `ambiguous` if the fit separates the classes perfectly.

    Examples
    --------
    >>> import numpy as np
    >>> from sparseroot.estimators import SparseClassifier
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((300, 100))
    >>> y = np.where(3 * X[:, 4] > rng.logistic(size=300), "ill", "well")
    >>> model = SparseClassifier().fit(X, y)
    >>> int(abs(model.coef_).argmax()), model.predict_proba(X).shape
    (4, (300, 2))
    """

    # Other searches end at a fit that separates the classes, whose probabilities mean nothing.
    _searches = ("lasso",)

    def _systems(self, samples: Samples) -> list[sr.System]:
        labels = samples.targets[:, 0]
        if np.ptp(labels) == 0:
            raise ValueError("a classifier needs samples of two classes or more; got one class")
        first, *others = (labels == k for k in range(len(self.classes_) == 2, len(self.classes_)))
        system = sr.GeneralizedLinearSystem(samples.X, first, "sigmoid", noise="bernoulli")
        system = system._weighted(samples.weights)
        return [system, *map(system.with_data, others)]

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> "SparseClassifier":
        """`X` is dense or sparse, and `y` holds the labels of two classes or more."""
        X, y = self._checked(X, y)
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        self.coef_, self.intercept_ = self._solve(
            merged(X, labels[:, None].astype(float), sample_weight)
        )
        return self

    def decision_function(self, X: Any) -> Floats:
        """The log odds of the second class, or of each class against the rest."""
        odds = self._linear(X)
        return odds[:, 0] if odds.shape[1] == 1 else odds

    def predict_log_proba(self, X: Any) -> Floats:
        """The logarithm of `predict_proba`."""
        odds = self._linear(X)
        both = np.hstack([-odds, odds]) if odds.shape[1] == 1 else odds
        return np.asarray(special.log_softmax(special.log_expit(both), axis=1))

    def predict_proba(self, X: Any) -> Floats:
        """A column for each of `classes_`."""
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: Any) -> NDArray[Any]:
        """The likeliest class of each sample."""
        odds = self.decision_function(X)
        return np.asarray(self.classes_[(odds > 0) * 1 if odds.ndim == 1 else odds.argmax(axis=1)])

"""scikit-learn estimators that select their own features, and need no tuning."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import sparseroot as sr
from sparseroot._estimation.coefficients import Coefficients
from sparseroot._estimation.multinomial import Multinomial
from sparseroot._inputs.alignment import Rule
from sparseroot._inputs.arrays import Floats, loaded, refuse_masked
from sparseroot._inputs.labels import Labels, labels_of
from sparseroot._runtime.extras import require
from sparseroot._runtime.user_warnings import warn

require("sklearn", "sklearn")
sparse, special = require("scipy.sparse", "sklearn"), require("scipy.special", "sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, is_classifier  # noqa: E402
from sklearn.exceptions import ConvergenceWarning  # noqa: E402
from sklearn.utils import check_random_state, compute_class_weight  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

from sparseroot._estimation.samples import Samples, merged  # noqa: E402

__all__ = ["SparseClassifier", "SparseRegressor"]

_TOO_FEW_TO_SHRINK = 12  # samples, from which the lasso's weight cannot be chosen
_HARMLESS_DISPERSION = 2  # which hardly changes the choice of features


def _unmasked(value: Any, name: str) -> Any:
    """scikit-learn would use the values that a mask hides."""
    value = loaded(value, name)
    refuse_masked(value, name)
    return value


def _in_row_order(X: Any, y: Any, sample_weight: Any) -> tuple[Any, Any, Any]:
    """Match `y` and `sample_weight` to the samples, if they have the same labels.

    Other labels go by position, because a transformer often resets the index of X.
    """
    X = _unmasked(X, "X")
    labels = labels_of(X, "X")._replace(row_rule=Rule.BY_POSITION)
    y = labels.by_row(_unmasked(y, "y"), "y")
    weights = _unmasked(sample_weight, "sample_weight")
    return X, y, labels.or_rows_of(y, "y").by_row(weights, "sample_weight")


class _SparseModel(BaseEstimator):  # type: ignore[misc]
    penalty = "l1"  # tells SelectFromModel that the features to keep are the nonzero ones
    free = groups = None  # for pickles that have neither

    def __init__(
        self,
        *,
        sparsity: int | None = None,
        fit_intercept: bool = True,
        positive: bool = False,
        free: Any = None,
        groups: Any = None,
        max_time: float | None = None,
        random_state: Any = 0,
    ) -> None:
        self.sparsity = sparsity
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.free = free
        self.groups = groups
        self.max_time = max_time
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _checked(self, X: Any, y: Any, **rules: Any) -> tuple[Any, NDArray[Any]]:
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=float, order="C", **rules)
        return sparse.csr_array(X).sorted_indices() if sparse.issparse(X) else X, y

    def _results(self, samples: Samples, known: Coefficients) -> list[sr.Result]:
        """Return a result for each row of `coef_`. The samples include any column of ones."""
        raise NotImplementedError

    def _observed_and_fitted(self, samples: Samples, scores: Floats) -> tuple[Floats, Floats]:
        return samples.targets, scores

    def _fit(self, samples: Samples, labels: Labels) -> tuple[Floats, Floats]:
        """Return the coefficients and the intercepts."""
        known, X, n = Coefficients.of(self, labels), samples.X, self.n_features_in_
        ones = np.ones((X.shape[0], len(known.free) - n))
        if sparse.issparse(X):  # SciPy 1.11 stacks into a matrix, whose * is not elementwise
            X = sparse.csr_array(sparse.hstack([X, ones], format="csr"))
        else:
            X = np.hstack([X, ones])
        samples = samples._replace(X=X)
        results = self._results(samples, known)
        if samples.counts.mean() > _HARMLESS_DISPERSION:
            x = np.array([result.x for result in results])
            observed, fitted = self._observed_and_fitted(samples, X @ x.T)
            size = np.count_nonzero(x) / len(x)
            dispersion = samples.dispersion(observed, fitted, size, is_classifier(self))
            if dispersion > _HARMLESS_DISPERSION:
                results = self._results(samples.thinned(dispersion), known)
        limits = sr.Status.MAX_TIME, sr.Status.MAX_ITER
        if cut_short := [result for result in results if result.status in limits]:
            warn(cut_short[0].message, ConvergenceWarning)
        self.result_ = results[0] if len(results) == 1 else results
        x = np.array([result.x for result in results])
        return x[:, :n], x[:, n:].sum(axis=1)

    def _solve(
        self,
        systems: list[sr.System],
        counts: Floats,
        names: list[Any] | None,
        searches: tuple[str, ...] | None = None,
        **options: Any,
    ) -> list[sr.Result]:
        for system in systems:
            system._samples, system._labels = counts, Labels(None, names)
        return sr.solve_many(
            systems,
            sr.Auto(self.sparsity, searches),
            max_time=self.max_time,
            rng=check_random_state(self.random_state).randint(2**31 - 1),
            **options,
        )

    def _linear(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, _unmasked(X, "X"), accept_sparse=["csr", "csc"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)


class SparseRegressor(RegressorMixin, _SparseModel):  # type: ignore[misc]
    """Linear regression on the subset of features that is expected to predict best.

    Parameters
    ----------
    sparsity : int, optional
        If given, the result is the closest fit with at most this many features. By default the
        number of features is chosen from the data.
    fit_intercept : bool, default True
        Whether to fit an intercept, which is never penalised.
    positive : bool, default False
        Whether the coefficients must be at least zero.
    free : indices, column names or boolean mask, optional
        The features that are always fitted.
    groups : array of labels, or lists of column names, optional
        The features that are selected together, as in `sparseroot.solve`.
    max_time : float, optional
        The time limit in seconds for each target. A fit that reaches it gives a
        `ConvergenceWarning`.
    random_state : int, RandomState or None, default 0
        The seed of the solver's random choices.

    Attributes
    ----------
    coef_ : (n_features,) or (n_targets, n_features) array
        The coefficients. The features are selected separately for each target.
    intercept_ : float or (n_targets,) array
        The intercept, which is 0 without `fit_intercept`.
    result_ : Result, or a list with one for each target
        The solver's result. Its `x` holds the coefficients and then any intercept. Its equations
        are the distinct samples, which are not in their original order.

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

    def _results(self, samples: Samples, known: Coefficients) -> list[sr.Result]:
        scales = np.sqrt(samples.weights)[:, None]
        first, *others = (scales * samples.targets).T
        system = sr.LinearSystem(samples.X if (scales == 1).all() else samples.X * scales, first)
        systems: list[sr.System] = [system, *map(system.with_data, others)]
        return self._solve(systems, samples.counts, known.names, **known.options())

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> "SparseRegressor":
        """Select features and fit their coefficients.

        A pandas `y` or `sample_weight` that has the same row labels as `X` is matched to it by
        label. Otherwise it is matched by position.

        Parameters
        ----------
        X : (n_samples, n_features) array, sparse matrix or DataFrame
            The features.
        y : (n_samples,) or (n_samples, n_targets) array
            The targets.
        sample_weight : (n_samples,) array, optional
            The weight of each sample. A weight of 2 has the same effect as repeating the sample.

        Returns
        -------
        self
        """
        given, y, sample_weight = _in_row_order(X, y, sample_weight)
        X, y = self._checked(given, y, multi_output=True, y_numeric=True)
        targets = (y.toarray() if sparse.issparse(y) else y).reshape(X.shape[0], -1).astype(float)
        samples = merged(X, targets, sample_weight, has_classes=False)
        coef, intercept = self._fit(samples, labels_of(given))
        self.coef_ = coef if y.ndim == 2 else coef[0]
        self.intercept_ = intercept if y.ndim == 2 else float(intercept[0])
        return self

    def predict(self, X: Any) -> Floats:
        """Return the predicted targets for each row of `X`."""
        return self._linear(X)

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return R² of the predictions for `X`. The arguments are those of `fit`."""
        return float(super().score(*_in_row_order(X, y, sample_weight)))


class SparseClassifier(ClassifierMixin, _SparseModel):  # type: ignore[misc]
    """Logistic regression on the subset of features that is expected to predict best.

    The fit is either a point on the lasso path, or an unpenalised fit of the features that the path
    clearly selects. Three or more classes are fitted by one multinomial model.

    Parameters
    ----------
    sparsity, fit_intercept, positive, free, groups, max_time, random_state
        These have the same meaning as in `SparseRegressor`.
    class_weight : dict or "balanced", optional
        The weight of each class. "balanced" gives every class the same total weight.

    Attributes
    ----------
    classes_ : (n_classes,) array
        The class labels, in sorted order.
    coef_ : (1, n_features) or (n_classes, n_features) array
        The coefficients. With two classes there is one row, for the second class.
    intercept_ : (1,) or (n_classes,) array
        The intercept for each row of `coef_`.
    result_ : Result, or a list with one for each of three or more classes
        The solver's result. It is `ambiguous` if the fit separates the classes perfectly, because
        the likelihood then has no maximum.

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

    class_weight = None  # for pickles that have none
    _is_multinomial = False  # for pickles whose model fitted each class against the rest

    def __init__(
        self,
        *,
        sparsity: int | None = None,
        fit_intercept: bool = True,
        positive: bool = False,
        free: Any = None,
        groups: Any = None,
        class_weight: Any = None,
        max_time: float | None = None,
        random_state: Any = 0,
    ) -> None:
        super().__init__(
            sparsity=sparsity,
            fit_intercept=fit_intercept,
            positive=positive,
            free=free,
            groups=groups,
            max_time=max_time,
            random_state=random_state,
        )
        self.class_weight = class_weight

    def _indicators(self, samples: Samples) -> Floats:
        return np.asarray(samples.targets == np.arange(len(self.classes_)), float)

    def _results(self, samples: Samples, known: Coefficients) -> list[sr.Result]:
        is_capped, seen = self.sparsity is not None, self._indicators(samples)
        # Other searches end at a fit that separates the classes, whose probabilities mean nothing.
        may_shrink = not (is_capped or known.free.all())
        searches = ("lasso",) if may_shrink and samples.counts.sum() > _TOO_FEW_TO_SHRINK else None
        if self._is_multinomial:
            model = Multinomial(samples.X, seen, samples.weights, known, is_capped)
            counts = samples.counts.repeat(len(self.classes_))
            [result] = self._solve([model.system], counts, None, searches, **model.options())
            return model.by_class(result)
        system = sr.GeneralizedLinearSystem(samples.X, seen[:, 1], "sigmoid", noise="bernoulli")
        system = system._weighted(samples.weights)
        return self._solve([system], samples.counts, known.names, searches, **known.options())

    def _observed_and_fitted(self, samples: Samples, scores: Floats) -> tuple[Floats, Floats]:
        return self._indicators(samples), np.exp(self._log_probabilities(scores))

    def _with_class_weights(self, samples: Samples, y: NDArray[Any]) -> Samples:
        labels = samples.targets[:, 0].astype(int)
        weights = samples.weights
        if isinstance(self.class_weight, str) and self.class_weight == "balanced":
            weights = weights / np.bincount(labels, weights)[labels]
        elif self.class_weight is not None:
            factors = compute_class_weight(self.class_weight, classes=self.classes_, y=y)
            if not (np.isfinite(factors) & (factors >= 0)).all():
                raise ValueError(f"class_weight must be finite and not negative; got {factors}")
            weights = weights * factors[labels]
        if len(np.unique(labels[weights > 0])) < 2:
            raise ValueError("a classifier needs samples of two classes or more; got one class")
        return samples._replace(weights=weights * (samples.weights.sum() / weights.sum()))

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> "SparseClassifier":
        """Select features and fit their coefficients.

        Parameters
        ----------
        X : (n_samples, n_features) array, sparse matrix or DataFrame
            The features.
        y : (n_samples,) array
            The class of each sample. There must be at least two classes.
        sample_weight : (n_samples,) array, optional
            The weight of each sample. It and `y` are matched to `X` as in `SparseRegressor.fit`.

        Returns
        -------
        self
        """
        given, y, sample_weight = _in_row_order(X, y, sample_weight)
        X, y = self._checked(given, y)
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        self._is_multinomial = len(self.classes_) > 2
        samples = merged(X, labels[:, None].astype(float), sample_weight, has_classes=True)
        self.coef_, self.intercept_ = self._fit(
            self._with_class_weights(samples, y), labels_of(given)
        )
        return self

    def decision_function(self, X: Any) -> Floats:
        """Return a score for each row of `X`.

        With two classes it is the log odds of the second. With more, there is a column for each
        class, which holds its log probability up to a constant.
        """
        scores = self._linear(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def _log_probabilities(self, scores: Floats) -> Floats:
        if not self._is_multinomial:
            scores = special.log_expit(
                np.hstack([-scores, scores]) if scores.shape[1] == 1 else scores
            )
        return np.asarray(special.log_softmax(scores, axis=1))

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the logarithm of `predict_proba(X)`."""
        return self._log_probabilities(self._linear(X))

    def predict_proba(self, X: Any) -> Floats:
        """Return the class probabilities for each row of `X`, with columns in `classes_` order."""
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the most probable class for each row of `X`."""
        odds = self.decision_function(X)
        return np.asarray(self.classes_[(odds > 0) * 1 if odds.ndim == 1 else odds.argmax(axis=1)])

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy of the predictions for `X`. The arguments are those of `fit`."""
        return float(super().score(*_in_row_order(X, y, sample_weight)))

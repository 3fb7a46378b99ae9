"""The estimators, by scikit-learn's own checks and in its pipelines."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special
from sklearn.datasets import load_wine
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from sparseroot.estimators import SparseClassifier, SparseRegressor

RNG = np.random.default_rng(0)
X = RNG.standard_normal((300, 40)) * (RNG.random((300, 40)) < 0.5)
SIGNAL = 3 * X[:, 2] - 2 * X[:, 11]
Y = SIGNAL + 5 + 0.1 * RNG.standard_normal(300)
CLASSES = RNG.random(300) < special.expit(SIGNAL + 1)
WEIGHTS = RNG.uniform(1, 3, 300)


@parametrize_with_checks([SparseRegressor(), SparseClassifier()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.coo_matrix, pd.DataFrame])
@pytest.mark.parametrize(
    ("ours", "plain", "y"),
    [
        (SparseRegressor(sparsity=2), LinearRegression(), Y),
        (SparseClassifier(sparsity=2), LogisticRegression(C=1e12, tol=1e-10), CLASSES),
    ],
    ids=["regressor", "classifier"],
)
def test_a_fit_is_the_plain_one_on_its_features(ours, plain, y, form):
    ours.fit(form(X), y, WEIGHTS)
    plain.fit(X[:, [2, 11]], y, WEIGHTS)
    assert np.flatnonzero(ours.coef_).tolist() == [2, 11]
    assert np.allclose(ours.coef_[..., [2, 11]], plain.coef_, atol=1e-3)
    assert np.allclose(ours.intercept_, plain.intercept_, atol=1e-3)


def test_the_result_has_the_names_and_the_intercept():
    frame = pd.DataFrame(X + 100).add_prefix("gene")
    model = SparseRegressor().fit(frame, Y)
    assert model.result_.names == [*model.feature_names_in_, "intercept"]
    assert np.array_equal(model.result_.x, [*model.coef_, model.intercept_])
    assert model.score(frame, Y) > 0.99


def test_each_target_chooses_its_own_features():
    model = SparseRegressor(fit_intercept=False).fit(X, np.c_[SIGNAL, X[:, 30]])
    assert np.argwhere(model.coef_).tolist() == [[0, 2], [0, 11], [1, 30]]
    assert not model.intercept_.any()


def test_positive_leaves_the_intercept_free():
    model = SparseRegressor(positive=True).fit(X, 2 * X[:, 0] - 4)
    assert (model.coef_[0], model.intercept_) == pytest.approx((2, -4))
    assert SparseRegressor(positive=True).fit(X, Y).coef_.min() == 0


def test_noise_and_constants_select_next_to_nothing():
    model = SparseRegressor().fit(np.c_[X, np.full(300, 0.1)], RNG.standard_normal(300) + 7)
    assert model.coef_[-1] == 0
    assert np.std(X @ model.coef_[:-1]) < 0.25


@pytest.mark.parametrize("count", [4, 8, 12])
def test_a_few_separable_samples_are_separated_and_called_ambiguous(count):
    places = np.arange(count)[:, None]
    labels = places[:, 0] >= count / 2
    model = SparseClassifier().fit(places, labels)
    assert (model.predict(places) == labels).all()
    assert model.result_.ambiguous
    assert not model.result_.success


def test_they_work_in_pipelines():
    chosen = SelectFromModel(SparseRegressor(), threshold=0.1).fit(X, Y)
    assert chosen.get_support(indices=True).tolist() == [2, 11]
    wine = load_wine(return_X_y=True)
    assert cross_val_score(make_pipeline(StandardScaler(), SparseClassifier()), *wine).mean() > 0.88

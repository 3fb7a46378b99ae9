"""The estimators on public data, beside the cross-validated lasso and abess.

workloads/families/regressions.py credits the data. Digits are by Alpaydin and Kaynak, from
scikit-learn.
"""

import warnings

import abess
import numpy as np
import pytest
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from families.regressions import FARAWAY, faraway_table, mlxtend_table, scikit_table
from sparseroot.estimators import SparseClassifier, SparseRegressor


def with_products(X, y):
    return PolynomialFeatures(include_bias=False).fit_transform(
        StandardScaler().fit_transform(X)
    ), y


def two_digits(X, y):
    return X[np.isin(y, (3, 8))], y[np.isin(y, (3, 8))] // 8


REGRESSIONS = {
    "diabetes": lambda: with_products(*scikit_table("diabetes")),
    "mileage": lambda: with_products(
        mlxtend_table("autompg")[0][:, :7], mlxtend_table("autompg")[1]
    ),
}
if FARAWAY:
    REGRESSIONS["ozone"] = lambda: with_products(*faraway_table("ozone", "O3"))
    REGRESSIONS["meat"] = lambda: faraway_table("meatspec", "fat")
CLASSIFICATIONS = {
    "tumours": lambda: scikit_table("breast_cancer"),
    "wine": lambda: scikit_table("wine"),
    "digits 3 and 8": lambda: two_digits(*scikit_table("digits")),
    "MNIST 3 and 8": lambda: two_digits(*mlxtend_table("mnist")),
}


def model_for(contender, is_regression, classes):
    if contender == "sparseroot":
        return SparseRegressor() if is_regression else SparseClassifier()
    if contender == "abess":
        kinds = {0: abess.LinearRegression, 2: abess.LogisticRegression}
        return kinds.get(0 if is_regression else classes, abess.MultinomialRegression)()
    if is_regression:
        return LassoCV(alphas=30, tol=1e-3)
    solver = "liblinear" if classes == 2 else "saga"
    return LogisticRegressionCV(Cs=np.logspace(-2, 2, 9), l1_ratios=[1], solver=solver, tol=1e-3)


@pytest.mark.parametrize("contender", ["sparseroot", "lasso", "abess"])
@pytest.mark.parametrize("name", REGRESSIONS | CLASSIFICATIONS)
def test_public_data(race, board, full, name, contender):
    """The score is R² or accuracy, on a third of the rows that the fit has not seen."""
    X, y = (REGRESSIONS | CLASSIFICATIONS)[name]()
    X = StandardScaler().fit_transform(
        X[:, (X.min(0) != X).mean(0) > 0.05]
    )  # abess takes no constant
    splits = [
        train_test_split(X, y, test_size=1 / 3, random_state=k) for k in range(9 if full else 3)
    ]
    outcomes = {}

    def fit(split):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the ends of the peers' paths do not converge
            return model_for(contender, name in REGRESSIONS, len(set(y))).fit(split[0], split[2])

    def record(split, model):
        coefficients = np.atleast_2d(model.coef_)
        used = coefficients.any(axis=int(coefficients.shape[1] != X.shape[1])).sum()
        outcomes[id(split)] = model.score(split[1], split[3]), used

    race(f"estimators, {name}", contender, fit, splits, record).errors.clear()
    score, used = np.mean(list(outcomes.values()), axis=0)
    board.rates[f"{name} {X.shape}"][contender] = f"{score:.3f} with {used:.0f}"

"""Regressions on public data, judged on rows that the solver has not seen.

The data are read from the packages that ship them:

- scikit-learn: diabetes (Efron, Hastie, Johnstone and Tibshirani), Wisconsin breast cancer
  (Wolberg, Street and Mangasarian) and wine (Forina and others);
- mlxtend: Auto MPG (StatLib, by way of Quinlan) and MNIST (LeCun, Cortes and Burges);
- faraway, if it is installed: Tecator's meat spectra (Borggaard and Thodberg), Los Angeles ozone
  (Breiman and Friedman) and body fat (Penrose, Nelson and Fisher, by way of Johnson).

Families marked "held back" are for checking the default, never for tuning it.
"""

from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
from numpy.polynomial import legendre

import real_signals as real
from applied_peers import lasso_cv, lasso_lars_cv
from families.dictionaries import Application, family

FARAWAY = find_spec("faraway")  # only its files are needed, and none of its dependencies
OVER_LASSO = "R² over lasso"


@cache
def faraway_table(name, response, ignored=()):
    import pandas as pd

    table = pd.read_csv(Path(FARAWAY.origin).parent / "datasets" / name / f"{name}.csv.bz2")
    return table.drop(columns=[response, *ignored]).to_numpy(float), table[response].to_numpy()


@cache
def scikit_table(name, **options):
    from sklearn import datasets

    return getattr(datasets, f"load_{name}")(return_X_y=True, **options)


@cache
def mlxtend_table(name):
    from mlxtend import data

    return getattr(data, f"{name}_data")()


def regression(seed, features, response, training_rows, degree=2, lasso=lasso_cv):
    """A random split. The columns are a free one of ones, then monomials of the raw features.

    The quality is R² on the other rows, less that of a lasso on standardised columns.
    """
    A, response = real.library(features, degree)[0], response.astype(float)
    seen, unseen = np.split(np.random.default_rng(seed).permutation(len(A)), [training_rows])
    case = Application(A[seen], response[seen], None, None, None, {"free": [0]})

    def r_squared(x):
        misses, spread = response[unseen] - A[unseen] @ x, response[unseen] - case.y.mean()
        return 1 - (misses @ misses) / (spread @ spread)

    lasso_score = cache(lambda: r_squared(lasso(case)))  # fitted only if a quality is asked for
    return replace(case, quality=lambda x: r_squared(x) - lasso_score())


def meat(seed):
    """Fat content from absorbances at 100 neighbouring wavelengths."""
    return regression(seed, *faraway_table("meatspec", "fat"), 150, 1, lasso_lars_cv)


def cancer(seed):
    return regression(seed, *scikit_table("breast_cancer"), 200)


def diabetes(seed):
    return regression(seed, *scikit_table("diabetes", scaled=False), 300)


def wine(seed):
    """Alcohol from the twelve other assays."""
    assays, _ = scikit_table("wine")
    return regression(seed, assays[:, 1:], assays[:, 0], 120)


def mileage(seed):
    features, miles_per_gallon = mlxtend_table("autompg")
    return regression(seed, features[:, :7], miles_per_gallon, 250)  # the eighth is the car's name


def ozone(seed):
    return regression(seed, *faraway_table("ozone", "O3"), 220)


def body_fat(seed):
    """From age and body measurements, without the columns that restate the answer."""
    return regression(seed, *faraway_table("fat", "brozek", ("siri", "density", "free")), 170)


def chaos(seed, runs=100, degree=12):
    """Ishigami's function in orthonormal Legendre polynomials, judged at 2,000 new points."""
    points = np.random.default_rng(seed).uniform(-1, 1, (3, runs + 2000))
    first, second, third = np.pi * points
    values = np.sin(first) + 7 * np.sin(second) ** 2 + 0.1 * third**4 * np.sin(first)
    orders = np.arange(degree + 1)
    terms = np.array([term for term in product(orders, repeat=3) if sum(term) <= degree])
    A = np.ones((len(values), len(terms)))
    for coordinate, its_orders in zip(points, terms.T, strict=True):
        A *= (legendre.legvander(coordinate, degree) * np.sqrt(2 * orders + 1))[:, its_orders]

    def quality(x):
        mean = values[runs:].mean()  # easy to find, so it earns nothing
        return real.decibels(values[runs:] - mean, A[runs:] @ x - mean)

    return Application(A[:runs], values[:runs], None, None, quality)


def digit_dictionary(seed, atoms=1000):
    """Half of a handwritten digit as a mixture of other digits, judged on the hidden half."""
    rng, digits = np.random.default_rng(seed), mlxtend_table("mnist")[0]
    drawn = digits[rng.permutation(len(digits))[: atoms + 1]] / 255
    digit, dictionary = drawn[0], drawn[1:].T
    hidden = rng.random(len(digit)) < 0.5

    def quality(x):
        return real.decibels(digit[hidden], dictionary[hidden] @ x)

    return Application(dictionary[~hidden], digit[~hidden], None, None, quality)


FAMILIES = [
    family("cancer", cancer, 3, OVER_LASSO),
    family("diabetes", diabetes, 3, OVER_LASSO),
    family("wine, held back", wine, 3, OVER_LASSO),
    family("mileage, held back", mileage, 3, OVER_LASSO),
    family("polynomial chaos", chaos, 3),
    family("digit dictionary", digit_dictionary, 3),
]
if FARAWAY:
    FAMILIES += [
        family("meat", meat, 3, OVER_LASSO),
        family("ozone, held back", ozone, 3, OVER_LASSO),
        family("body fat, held back", body_fat, 3, OVER_LASSO),
    ]

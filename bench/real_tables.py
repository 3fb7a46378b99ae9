"""Holds the estimators against a cross-validated lasso, on the public tables that packages ship.

python bench/real_tables.py [PATTERN ...] [--seed N]

The tables come from faraway (Julian Faraway, "Linear Models with Python"), statsmodels and
scikit-learn, each of which credits its sources. They are used as they come, with their row
numbers, years and rare categories.
"""

import argparse
import pkgutil
import re
import time
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.datasets
from sklearn import datasets
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sparseroot.estimators import SparseClassifier, SparseRegressor

FEWEST_ROWS = 60
MOST_LEVELS = 10  # of a column that is taken for categories
FEWEST_PER_CLASS = 15


class Job(NamedTuple):
    name: str
    X: np.ndarray
    y: np.ndarray

    @property
    def has_classes(self):
        return self.y.dtype.kind != "f"


class Outcome(NamedTuple):
    score: float
    seconds: float


def tables():
    for path in sorted(Path(find_spec("faraway").origin).parent.rglob("*.csv*")):
        yield f"faraway {path.parent.name}", pd.read_csv(path)
    for module in pkgutil.iter_modules(statsmodels.datasets.__path__):
        if module.ispkg and module.name != "tests":
            loaded = import_module(f"statsmodels.datasets.{module.name}").load_pandas()
            yield f"statsmodels {module.name}", pd.DataFrame(loaded.data)
    for name in ("breast_cancer", "diabetes", "digits", "iris", "wine"):
        yield f"scikit-learn {name}", getattr(datasets, f"load_{name}")(as_frame=True).frame


def jobs_of(name, table):
    """The last measured column and the last column of classes are the targets. Each is predicted
    from all the other columns, and from the categories alone."""
    table = table.dropna()
    if len(table) < FEWEST_ROWS:
        return
    levels = table.nunique()
    measured = [column for column in table.select_dtypes("number") if levels[column] > MOST_LEVELS]
    categories = [column for column in table if 1 < levels[column] <= MOST_LEVELS]
    classes = [c for c in categories if table[c].value_counts().min() >= FEWEST_PER_CLASS]
    for target in measured[-1:] + classes[-1:]:
        y = table[target].to_numpy(float if target in measured else str)
        numbers = table[[column for column in measured if column != target]].to_numpy(float)
        dummies = [
            pd.get_dummies(table[column].astype(str), drop_first=True).to_numpy(float)
            for column in categories
            if column != target
        ]
        if numbers.size:
            yield Job(f"{name}: {target}", np.hstack([numbers, *dummies]), y)
        if dummies:
            yield Job(f"{name}: {target} from categories", np.hstack(dummies), y)


def ours(job):
    return SparseClassifier() if job.has_classes else SparseRegressor()


def lasso(job):
    logistic = LogisticRegressionCV(
        Cs=6, cv=3, l1_ratios=[1], solver="saga", tol=1e-3, scoring="neg_log_loss", random_state=0
    )
    return make_pipeline(StandardScaler(), logistic if job.has_classes else LassoCV())


def outcome(model, job, seed):
    """R² on a third of the rows, no lower than -1. For classes it is that of the probabilities."""
    X, unseen, y, truth = train_test_split(
        job.X,
        job.y,
        test_size=1 / 3,
        random_state=seed,
        stratify=job.y if job.has_classes else None,
    )
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the ends of the peers' paths do not converge
        model.fit(X, y)
    seconds = time.process_time() - start
    if job.has_classes:
        truth, predicted = truth[:, None] == model.classes_, model.predict_proba(unseen)
    else:
        predicted = model.predict(unseen)
    unexplained = np.sum((truth - predicted) ** 2) / np.sum((truth - truth.mean(axis=0)) ** 2)
    return Outcome(max(1 - unexplained, -1), seconds)


def summary(pairs):
    """Of (ours, the lasso's) for each job."""
    own, theirs = np.array(pairs).transpose(1, 2, 0)
    gaps = own[0] - theirs[0]
    return (
        f"{len(gaps)} jobs. R² less the lasso's: mean {gaps.mean():+.4f}, least {gaps.min():+.3f}, "
        f"{np.sum(gaps < -0.05)} below -0.05, {np.sum(gaps > 0.05)} above +0.05. Time over the "
        f"lasso's: median {np.median(own[1] / theirs[1]):.3f}, "
        f"in all {own[1].sum() / theirs[1].sum():.3f}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("patterns", nargs="*", help="run only the tables that these match")
    parser.add_argument("--seed", type=int, default=0, help="of the split")
    arguments = parser.parse_args()
    pairs = []
    for name, table in tables():
        if not any(re.search(pattern, name) for pattern in arguments.patterns or [""]):
            continue
        for job in jobs_of(name, table):
            own, theirs = (outcome(model(job), job, arguments.seed) for model in (ours, lasso))
            pairs.append((own, theirs))
            print(
                f"{job.name:<62} {job.X.shape!s:>12} {own.score:+.3f} against {theirs.score:+.3f}"
                f" in {own.seconds / theirs.seconds:.2f} of its time",
                flush=True,
            )
    print(summary(pairs))


if __name__ == "__main__":
    main()

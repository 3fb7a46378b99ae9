"""solve_path, against scikit-learn's path and against single solves."""

import pickle

import matplotlib.figure
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import lasso_path

import sparseroot as sr

PROBLEM = sr.problems.gaussian_linear(60, 100, 4)
NOISY = PROBLEM.y + 0.02 * np.random.default_rng(0).standard_normal(60)
SYSTEM = sr.LinearSystem(PROBLEM.A, NOISY)


def test_the_default_path_is_the_lassos_from_its_largest_weight():
    path = sr.solve_path(SYSTEM)
    theirs = lasso_path(PROBLEM.A, NOISY, alphas=path.lams / 60, tol=1e-13, max_iter=10**6)[1]
    assert_allclose(path.x, theirs.T, atol=1e-6)
    assert not path.x[0].any()
    assert path.x[2].any()
    errors = np.linalg.norm(path.x - PROBLEM.x, axis=1)
    assert errors[path.best] < 1.5 * errors.min()
    assert path.sparsity is None
    assert [result.lam for result in path] == path.lams.tolist()


def test_the_open_weight_of_a_list_varies():
    path = sr.solve_path(
        SYSTEM, [sr.L1(0.1), sr.TotalVariation(100)], lams=[1, 0.1], bounds=(-1, 1)
    )
    alone = sr.solve(SYSTEM, prior=[sr.L1(0.1), sr.TotalVariation(100, 0.1)], bounds=(-1, 1))
    assert path[-1].lam == (0.1, 0.1)
    assert_allclose(path.x[1], alone.x, atol=1e-3)
    assert np.isfinite(path.scores).all()


def test_the_best_size_is_the_planted_one():
    path = sr.solve_path(SYSTEM, sparsity=range(9))
    assert np.count_nonzero(path.x, axis=1).tolist() == list(range(9))
    assert path.lams is None
    assert path.sparsity[path.best] == 4


def test_a_path_pickles_and_plots():
    path = pickle.loads(pickle.dumps(sr.solve_path(SYSTEM, lams=[3, 1, 0.3])))
    ax = sr.plots.plot_path(path, matplotlib.figure.Figure().subplots())
    assert_array_equal(ax.lines[0].get_ydata(), path.x[:, abs(path.x).max(axis=0).argmax()])
    assert ax.lines[-1].get_xdata()[0] == path.lams[path.best]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"lams": [1], "sparsity": [1]}, "give only one"),
        ({"prior": sr.L1(1)}, "without lam"),
        ({"lams": []}, "one or more"),
        ({"sparsity": [1.5]}, "must be an integer"),
        ({"colour": 1}, "no option 'colour'"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sr.solve_path(SYSTEM, **arguments)

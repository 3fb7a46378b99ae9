"""Replicates, baselines, exact equations and counts, where a sparse search has to choose."""

import tracemalloc

import numpy as np
import pytest
from numpy.linalg import lstsq
from numpy.testing import assert_allclose
from scipy import sparse, special

import sparseroot as sr
from planted import relative_error

TRIALS = 8


def planted(m, n, s, seed, size=1):
    rng = np.random.default_rng(seed)
    x = np.zeros(n)
    x[rng.choice(n, s, replace=False)] = size * rng.choice([-1, 1], s) * rng.uniform(0.6, 1, s)
    return rng.standard_normal((m, n)), x, rng


def with_ones(X):
    return np.c_[X, np.ones(len(X))]


DESIGNS = {
    "doses": lambda rng: np.repeat([[1.0], [2], [3], [4]], 500, axis=0),
    "two levels": lambda rng: rng.choice([-1.0, 1], (2000, 3)),
    "every dummy": lambda rng: np.eye(6)[rng.integers(6, size=2000)],
    "every dummy of five factors": lambda rng: np.eye(2)[rng.integers(2, size=(2000, 5))].reshape(
        2000, -1
    ),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("reading", [np.asarray, np.round], ids=["measured", "rated"])
def test_replicates_are_fitted_as_by_least_squares(design, reading):
    rng = np.random.default_rng(0)
    A = with_ones(DESIGNS[design](rng))
    y = reading(A @ rng.uniform(-1, 1, A.shape[1]) + rng.standard_normal(len(A)))
    ours, best = sr.solve(sr.LinearSystem(A, y), free=[-1]).x, lstsq(A, y, rcond=None)[0]
    assert np.std(A @ (ours - best)) < 0.07  # about the error of least squares itself


def test_one_feature_needs_no_more_evidence_than_a_t_test():
    dose = np.tile([0.0, 1], 50)
    noise = np.random.default_rng(0).standard_normal(100)
    noise -= with_ones(dose) @ lstsq(with_ones(dose), noise, rcond=None)[0]
    y = 0.5 * dose + noise / noise.std()  # t = 2.5
    assert sr.solve(sr.LinearSystem(with_ones(dose), y), free=[1]).x[0] > 0.3


@pytest.mark.parametrize(
    ("baseline", "matrix", "data"),
    [(1e11, float, float), (1e6, np.float32, float), (1e5, np.float32, np.float32)],
)
@pytest.mark.parametrize("noise", [0, 0.03])
def test_a_baseline_hides_no_signal(baseline, matrix, data, noise):
    X, x, rng = planted(60, 80, 4, 0)
    A = with_ones(X).astype(matrix)
    y = A[:, :-1] @ x + baseline + noise * rng.standard_normal(60)
    result = sr.solve(sr.LinearSystem(A, y.astype(data)), free=[-1])
    assert relative_error(result.x[:-1], x) < 0.03
    assert result.success == (noise == 0)


def test_a_baseline_that_is_bounded_hides_no_signal():
    X, x, _ = planted(60, 80, 4, 0)
    result = sr.solve(sr.LinearSystem(with_ones(X), X @ abs(x) + 1e11), free=[-1], nonnegative=True)
    assert relative_error(result.x[:-1], abs(x)) < 1e-4


def test_a_baseline_alone_is_a_root_without_features():
    X, _, _ = planted(60, 80, 4, 0)
    result = sr.solve(sr.LinearSystem(with_ones(X), np.full(60, 0.1)), free=[-1])
    assert result.success
    assert result.support.tolist() == [80]


def test_a_callback_sees_the_callers_own_unknowns():
    X, x, _ = planted(60, 80, 4, 0)
    system, seen = sr.LinearSystem(with_ones(X + 50), X @ x), []
    sr.solve(system, free=[-1], callback=seen.append)
    assert seen
    for result in seen:
        assert_allclose(result.fun, system.residual(result.x), atol=1e-9)


def test_a_sparse_matrix_is_centred_without_being_made_dense():
    rng = np.random.default_rng(0)
    words = sparse.random(20_000, 20_000, 2e-4, "csr", random_state=rng)
    times = 1.7e9 + 1e3 * rng.standard_normal((20_000, 1))
    y = 5 * words[:, [3]].toarray()[:, 0] + 1e-3 * times[:, 0] + 0.01 * rng.standard_normal(20_000)
    tracemalloc.start()
    result = sr.solve(sr.LinearSystem(sparse.hstack([words, times, times**0]), y), free=[-1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8
    assert_allclose(result.x[[3, -2]], [5, 1e-3], rtol=0.02)


@pytest.mark.parametrize("options", [{}, {"nonnegative": True}, {"free": [0]}], ids=str)
@pytest.mark.parametrize("total", [1, 1e-3])
def test_an_exact_equation_holds_in_a_shrunk_or_empty_fit(options, total):
    for seed in range(TRIALS):
        steps, _, rng = planted(50, 100, 0, seed)
        A = np.r_[steps.cumsum(axis=0) / 5 + 1, np.ones((1, 100))]
        sigma = np.append(np.full(50, 0.05), 0)
        y = rng.normal(total * A[:, :8] @ rng.dirichlet(np.ones(8)), sigma)
        result = sr.solve(sr.LinearSystem(A, y), sigma=sigma, **options)
        assert abs(result.x.sum() - total) < 1e-8


def test_censored_readings_give_the_support_and_no_bias():
    slopes = []
    for seed in range(TRIALS):
        A, x, rng = planted(400, 100, 4, seed)
        y = rng.normal(A @ x, 1)
        system = sr.IntervalSystem(A, np.where(y < 0.5, -np.inf, y), np.maximum(y, 0.5))
        result = sr.solve(system, sigma=1)
        assert result.success
        slopes.append(result.x @ x / (x @ x))
    assert np.median(slopes) == pytest.approx(1, abs=0.07)


def test_counts_of_any_size_give_the_planted_support():
    found = 0
    for seed in range(TRIALS):
        A, x, rng = planted(150, 200, 5, seed, 2.5)
        system = sr.GeneralizedLinearSystem(A, rng.poisson(np.exp(A @ x)), "exp", noise="poisson")
        result = sr.solve(system)
        found += result.success and relative_error(result.x, x) < 0.05
    assert found >= TRIALS - 1


@pytest.mark.parametrize(("response", "noise"), [("sigmoid", "bernoulli"), ("exp", "poisson")])
def test_an_intercept_alone_gives_the_base_rate(response, noise):
    A, y = with_ones(np.tile([-1.0, 1], 500)), np.arange(1000) < 10
    system = sr.GeneralizedLinearSystem(A, y, response, noise=noise)
    assert_allclose(sr.solve(system, free=[1]).fun + y, 0.01, rtol=1e-4)


def one_sided_group(kind, X, z, group, rng):
    A = with_ones(np.c_[X, group])
    if kind == "poisson":
        return sr.GeneralizedLinearSystem(A, rng.poisson(np.exp(z)) * ~group, "exp", noise=kind), {}
    if kind == "bernoulli":
        y = (rng.random(len(z)) < special.expit(z)) | group
        return sr.GeneralizedLinearSystem(A, y, "sigmoid", noise=kind), {}
    y = np.where(group, -1, rng.normal(z))
    return sr.IntervalSystem(A, np.where(y < 0, -np.inf, y), np.maximum(y, 0)), {"sigma": 1}


@pytest.mark.parametrize("kind", ["bernoulli", "poisson", "censored"])
@pytest.mark.parametrize("free", [True, [3, 4], [4]], ids=str)
def test_a_group_with_one_outcome_is_flagged_or_shrunk(kind, free):
    X, x, rng = planted(300, 3, 2, 0)
    system, options = one_sided_group(kind, X, X @ x, np.arange(300) < 25, rng)
    result = sr.solve(system, free=free, **options)
    is_flagged = result.ambiguous and not result.success and "separable" in result.message
    assert is_flagged or (free == [4] and "shrunk" in result.message)


def test_extreme_probabilities_are_no_separation():
    X, _, rng = planted(2000, 1, 1, 0)
    y = 30 * X[:, 0] > rng.logistic(size=2000)
    system = sr.GeneralizedLinearSystem(with_ones(X), y, "sigmoid", noise="bernoulli")
    result = sr.solve(system, free=True)
    assert result.success
    assert not result.ambiguous


def test_similar_columns_do_not_flatter_a_small_support():
    """Against the lasso's own path, on 60 samples of features that share a few factors."""
    gains = []
    for seed in range(TRIALS):
        factors, _, rng = planted(1060, 6, 0, seed)
        A = with_ones(factors @ rng.standard_normal((6, 300)) + rng.standard_normal((1060, 300)))
        y = factors[:, 0] + 0.5 * rng.standard_normal(1060)
        system = sr.LinearSystem(A[:60], y[:60])
        ours, lasso = (sr.solve(system, sr.Auto(searches=s), free=[-1]) for s in (None, ["lasso"]))
        gains.append(np.var(A[60:] @ lasso.x - y[60:]) / np.var(A[60:] @ ours.x - y[60:]))
    assert np.mean(gains) > 0.95

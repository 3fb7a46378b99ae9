"""Responses, noise laws, intervals and factors, beside NumPy and SciPy."""

import pickle

import numpy as np
import pytest
import scipy
from numpy.linalg import inv, norm
from numpy.testing import assert_allclose
from scipy import optimize, special
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

import sparseroot as sr
import zoo
from families import dictionaries, measurements, responses, variation
from model_peers import maximum_likelihood

needs_3d_coo = pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.15.0", reason="needs a 3-D coo_array"
)

GLM = sr.GeneralizedLinearSystem
CURVES = {
    "identity": lambda z: z,
    "exp": np.exp,
    "sigmoid": special.expit,
    "tanh": np.tanh,
    "relu": lambda z: np.maximum(z, 0),
}
every_form = pytest.mark.parametrize("form", zoo.MATRIX_FORMS.values(), ids=zoo.MATRIX_FORMS)


def sensing(m=80, n=120, s=4, seed=0):
    return responses.gaussian_readings(m, n, s, 1.0, np.random.default_rng(seed))


@every_form
@pytest.mark.parametrize("name", CURVES)
def test_each_response_is_its_curve_and_is_solved(name, form):
    (A, x), curve = sensing(), CURVES[name]
    system = pickle.loads(pickle.dumps(GLM(form(A), curve(A @ x), name)))
    z = np.random.default_rng(1).standard_normal(120) / 9
    assert_allclose(system.residual(z), curve(A @ z) - curve(A @ x), atol=1e-13)
    slopes = (curve(A @ z + 1e-6) - curve(A @ z - 1e-6)) / 2e-6
    assert_allclose(zoo.as_dense(system.jacobian(z)), slopes[:, None] * A, atol=1e-7)
    result = sr.solve(system)
    assert result.success
    assert not result.ambiguous
    assert_allclose(result.x, x, atol=1e-8)


@pytest.mark.parametrize("method", zoo.METHODS)
@pytest.mark.parametrize("kind", ["tanh", "exp", "clipped"])
def test_every_method_solves_a_gentle_channel(kind, method):
    A, x = sensing(100, 60, 3)
    z = A @ x
    if kind == "clipped":
        system = sr.IntervalSystem(
            A, np.where(z < -1, -np.inf, z.clip(max=1)), np.where(z > 1, np.inf, z.clip(min=-1))
        )
    else:
        system = GLM(A, CURVES[kind](z), kind)
    result = sr.solve(system, method, tol=1e-8, max_iter=100_000)
    assert result.success
    assert_allclose(result.x, x, atol=1e-5)


@pytest.mark.parametrize(
    ("generate", "least"),
    [
        (measurements.saturated, 8),
        (measurements.logistic, 6),
        (measurements.poisson, 7),
        (measurements.quantised, 8),
        (measurements.one_bit, 8),
        (measurements.clipped, 8),
        (lambda seed: measurements.partly_coherent(seed, 300, 200, 6), 8),
        (lambda seed: measurements.partly_coherent_function(seed, m=200, rows=60, s=4), 8),
        (lambda seed: measurements.tomography(seed, 25, 20), 8),
        pytest.param(lambda seed: responses.gains(seed, 4, 25, 40, 5), 6, marks=needs_3d_coo),
    ],
)
def test_the_default_is_mostly_right_untuned(generate, least):
    cases = map(generate, range(10))
    assert sum(case.quality(dictionaries.solve_untuned(case).x) for case in cases) >= least


@needs_3d_coo
def test_a_near_miss_is_searched_for_hidden_entries_before_it_is_called_noise():
    # Sparse Bayesian learning often ends a few entries away from the root of these systems.
    results = [dictionaries.solve_untuned(responses.gains(seed)) for seed in range(12)]
    assert sum(result.success for result in results) >= 9
    for result in results:
        searches = [line["search"] for line in result.trace if line["nonzeros"] is not None]
        assert result.success or "lasso" in searches[searches.index(result.found_by) :]


@every_form
@pytest.mark.parametrize("noise", ["poisson", "bernoulli"])
def test_a_free_fit_is_the_maximum_of_the_likelihood(noise, form):
    case = measurements.regression(0, noise, 300, (0.3, 0.7), n=6, s=6)
    system = GLM(form(case.A), case.y, "exp" if noise == "poisson" else "sigmoid", noise=noise)
    result = sr.solve(system, free=True)
    best, _, means = maximum_likelihood(case.A, case.y, noise)
    assert result.success
    assert_allclose(result.x, best, atol=1e-5)
    variances = means if noise == "poisson" else means * (1 - means)
    report = sr.diagnose(system, result)
    assert_allclose(report.covariance, inv(case.A.T * variances @ case.A), rtol=1e-3, atol=1e-8)
    assert_allclose(report.chi_squared, ((case.y - means) ** 2 / variances).sum(), rtol=1e-4)


def test_counts_with_a_linear_mean_reach_the_bounded_maximum():
    rng = np.random.default_rng(0)
    A = rng.random((100, 5))
    y = rng.poisson(A @ [9, 0, 20, 0, 4])
    result = sr.solve(GLM(A, y, "relu", noise="poisson"), free=True, nonnegative=True)
    best = optimize.minimize(
        lambda x: (A @ x - y * np.log(A @ x)).sum(),
        np.ones(5),
        bounds=[(1e-12, None)] * 5,
        tol=1e-13,
    )
    assert_allclose(result.x, best.x, atol=1e-2)


def test_overdispersed_counts_are_no_success():
    A, x = sensing(300, 20)
    rng = np.random.default_rng(0)
    y = rng.poisson(np.exp(A @ x + 3) * rng.lognormal(0, 0.5, 300))
    result = sr.solve(GLM(np.c_[A, np.ones(300)], y, "exp", noise="poisson"), free=[20])
    assert result.status is sr.Status.NOISE_FLOOR
    assert "overdispersed" in result.message
    assert norm(result.x[:20] - x) < 0.3


@pytest.mark.parametrize("digit", range(10))
def test_the_lasso_of_a_likelihood_predicts_as_the_best_plain_one_does(digit):
    X, labels = load_digits(return_X_y=True)
    X, y = scale(X[:, (X > 0).mean(0) > 0.05]), labels == digit
    A, seen = np.c_[X, np.ones(len(y))], np.arange(len(y)) % 3 > 0
    system = GLM(A[seen], y[seen], "sigmoid", noise="bernoulli")
    odds = A[~seen] @ sr.solve(system, "lasso", free=[X.shape[1]]).x
    plain = (LogisticRegression(C=C).fit(X[seen], y[seen]) for C in (0.1, 1, 10))
    assert ((odds > 0) == y[~seen]).mean() > max(m.score(X[~seen], y[~seen]) for m in plain) - 0.02


def test_a_support_that_separates_by_chance_does_not_end_the_search():
    accuracies = []
    for rng in map(np.random.default_rng, range(5)):
        y, A = rng.integers(0, 2, 560), rng.standard_normal((560, 2000))
        A[:, :10] += 1.5 * (y[:, None] - 0.5)
        x = sr.solve(GLM(A[:60], y[:60], "sigmoid", noise="bernoulli")).x
        accuracies.append(((A @ x > 0) == y)[60:].mean())
    assert np.median(accuracies) > 0.85


def test_photon_counts_of_a_dense_object_get_a_shrunk_image():
    case = variation.photon_counts(0)
    assert case.quality(sr.solve(case.system(), nonnegative=True).x) > 24  # a support gets 8 dB


def test_labels_that_are_pure_noise_give_zero_and_no_success():
    zeros = 0
    for rng in map(np.random.default_rng, range(8)):
        A, y = rng.standard_normal((100, 300)), rng.integers(0, 2, 100)
        result = sr.solve(GLM(A, y, "sigmoid", noise="bernoulli"))
        zeros += not result.success and not result.x.any()
    assert zeros >= 6


@pytest.mark.parametrize("free", [None, True])
def test_separable_classes_give_a_finite_x_and_say_so(free):
    A = np.random.default_rng(0).standard_normal((100, 10))
    y = A[:, 2] + A[:, 5] > 0
    result = sr.solve(GLM(A, y, "sigmoid", noise="bernoulli"), free=free)
    assert np.isfinite(result.x).all()
    assert ((A @ result.x > 0) == y).all()
    assert result.ambiguous
    assert not result.success
    assert "perfectly separable" in result.message


@every_form
def test_intervals_measure_the_signed_distance(form):
    A, x = sensing(5, 3, 3)
    lower, upper = np.array([-np.inf, 0.1, -9, 2, -np.inf]), np.array([-2, 0.1, 9, np.inf, np.inf])
    system = pickle.loads(pickle.dumps(sr.IntervalSystem(form(A), lower, upper)))
    assert_allclose(system.residual(x), A @ x - (A @ x).clip(lower, upper))
    assert_allclose(system.with_data((0, 0)).residual(x), A @ x)
    is_outside = system.residual(x) != 0
    assert_allclose(zoo.as_dense(system.jacobian(x)), is_outside[:, None] * A)


@every_form
@pytest.mark.parametrize("free", [None, True])
@pytest.mark.parametrize("edges", [(0,), (-1, 0, 1)])
def test_the_answer_to_intervals_is_central(edges, free, form):
    case = measurements.quantised(0, edges, 150, 4 if free else 40, 4)
    (lower, upper), system = case.y, sr.IntervalSystem(form(case.A), *case.y)
    result = sr.solve(system, free=free)
    assert result.success
    assert result.support.tolist() == np.flatnonzero(case.x).tolist()
    assert len(edges) > 1 or np.isclose(norm(result.x), 1)
    A, z = case.A[:, result.support], case.A @ result.x
    walls = np.r_[upper, -lower]
    sides = np.c_[np.r_[A, -A], np.ones(300)][np.isfinite(walls)]
    tangent = {"A_eq": [[*result.x[result.support], 0]], "b_eq": [1]} if len(edges) == 1 else {}
    widest = optimize.linprog(
        [0, 0, 0, 0, -1], sides, walls[np.isfinite(walls)], bounds=(None, None), **tangent
    )
    assert np.minimum(z - lower, upper - z).min() > 0.2 * -widest.fun
    errors = sr.diagnose(system, result).standard_errors[result.support]
    assert 0 < errors.min() <= errors.max() < 0.1


def test_flipped_signs_are_flagged():
    right = 0
    for case in (measurements.one_bit(seed, 400, 30, 3) for seed in range(5)):
        wrong = np.argsort(abs(case.A @ case.x))[-6:]
        lower, upper = (wall.copy() for wall in case.y)
        lower[wrong], upper[wrong] = -case.y[1][wrong], -case.y[0][wrong]
        result = sr.solve(sr.IntervalSystem(case.A, lower, upper), outliers=True)
        right += case.quality(result.x) and result.outliers[wrong].all()
    assert right >= 3


def test_options_hold_on_a_channel():
    A, x = sensing(100, 60, 4)
    x, labels = abs(x), np.arange(60) % 30
    system, j = GLM(A, np.tanh(A @ x), "tanh"), x.argmax()
    lower, upper = np.zeros(60), np.full(60, 2.0)
    lower[j] = upper[j] = x[j]
    for options in ({"groups": labels}, {"bounds": (lower, upper)}, {"x0": 0.9 * x}, {"free": [0]}):
        assert_allclose(sr.solve(system, **options).x, x, atol=1e-8)
    assert_allclose(sr.solve(system, sr.Auto(searches=["gamp"])).x, x, atol=1e-8)
    assert len(sr.solve(system, sr.Auto(sparsity=2)).support) == 2


def test_mixed_factors_are_the_tensor_that_they_imply():
    rng = np.random.default_rng(0)
    P, Q, R, b = rng.standard_normal((4, 30, 8))
    c, x = rng.standard_normal(30), rng.standard_normal(8)
    tensor = 2 * (np.einsum("ij,ik->ijk", P, Q) + np.einsum("ij,ik->ijk", R, R))
    whole = sr.QuadraticSystem(tensor, b, c)
    for form in zoo.MATRIX_FORMS.values():
        factor = form(R)
        system = sr.QuadraticSystem.from_factors([(P, form(Q)), (factor, factor)], b, c)
        assert_allclose(system.residual(x), whole.residual(x))
        assert_allclose(zoo.as_dense(system.jacobian(x)), whole.jacobian(x))


ONES, LABELS = np.ones((3, 2)), [0, 1, 1]


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: GLM(ONES, [1, -1, 2], "exp", noise="poisson"), r"counts.*y\[1\] is -1"),
        (lambda: GLM(ONES, [1, 0, 2.5], "exp", noise="poisson"), r"counts.*y\[2\] is 2.5"),
        (lambda: GLM(ONES, [1, -1, 1], "sigmoid", noise="bernoulli"), "labels 0 and 1"),
        (lambda: GLM(ONES, LABELS, "exp", noise="bernoulli"), "between 0 and 1"),
        (lambda: GLM(ONES, LABELS, "tanh", noise="poisson"), "must be positive"),
        (lambda: GLM(ONES, LABELS, (np.sin, np.cos), noise="poisson"), "must be positive"),
        (lambda: GLM(ONES, LABELS, (np.sin, np.sin)), "slope disagrees with g"),
        (lambda: GLM(ONES, LABELS, (np.sin, np.diff)), "entry by entry"),
        (lambda: GLM(ONES, LABELS, "probit"), "'sigmoid'.*got 'probit'"),
        (lambda: GLM(ONES, LABELS, np.tanh), r"pair of functions"),
        (lambda: GLM(ONES, LABELS, noise="gamma"), "noise must be one of"),
        (lambda: GLM(1j * ONES, LABELS), "A must be real"),
        (lambda: sr.solve(GLM(ONES, LABELS, "exp", noise="poisson"), sigma=1), "sigma cannot"),
        (lambda: sr.solve(GLM(ONES, LABELS, "exp", noise="poisson"), "scbnb"), "Bregman"),
        (lambda: sr.IntervalSystem(ONES, [0, 2, 0], 1), "equation 1 has 2.0 and 1.0"),
        (lambda: sr.IntervalSystem(ONES, [0, np.nan, 0], 1), "lower must not be NaN"),
        (lambda: sr.IntervalSystem(ONES, [0, 0], 1), "length 3"),
        (lambda: sr.solve(sr.IntervalSystem(ONES, 0, np.inf), bounds=(0, 1)), "unit norm"),
        (lambda: sr.QuadraticSystem.from_factors([ONES], None, LABELS), r"\(P, Q\)"),
        (
            lambda: sr.QuadraticSystem.from_factors([(ONES, ONES.T)], None, LABELS),
            r"pairs\[0\]\[1\]",
        ),
    ],
)
def test_bad_input_is_named(action, words):
    with pytest.raises((ValueError, TypeError), match=words):
        action()

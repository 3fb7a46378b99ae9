"""With every unknown free, each loss gives the estimate and errors of statsmodels or SciPy."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, sparse, special, stats
from statsmodels.tools.numdiff import approx_hess3

import sparseroot as sr
from sparseroot.estimators import SparseClassifier, SparseRegressor

ROWS = 240
DESIGNS = {
    "gaussian": lambda rng: rng.standard_normal((ROWS, 3)),
    "dummies": lambda rng: np.eye(4)[rng.integers(4, size=ROWS), 1:],
    "replicates": lambda rng: np.repeat([[1.0], [2], [3], [4]], ROWS // 4, axis=0),
    "years": lambda rng: np.c_[rng.integers(1990, 2020, ROWS), rng.integers(2, size=ROWS)],
}
every_storage = pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])


@pytest.fixture(params=DESIGNS)
def model(request):
    """A design whose last column is ones, a linear predictor of size about 1, and a generator."""
    rng = np.random.default_rng(list(DESIGNS).index(request.param))
    X = DESIGNS[request.param](rng)
    z = stats.zscore(X) @ rng.uniform(0.3, 0.6, X.shape[1])
    return np.c_[X, np.ones(ROWS)], z, rng


def assert_agrees(system, estimate, errors, **options):
    """To a thousandth of a standard error."""
    result = sr.solve(system, free=True, **options)
    assert result.status in (sr.Status.CONVERGED, sr.Status.NOISE_FLOOR)
    assert not result.ambiguous
    assert_allclose((result.x - estimate) / errors, 0, atol=1e-3)
    assert_allclose(sr.diagnose(system, result).standard_errors, errors, rtol=1e-3)
    return result


@every_storage
def test_least_squares(model, storage):
    A, z, rng = model
    y = np.round(z + rng.standard_normal(ROWS))
    theirs = sm.OLS(y, A).fit()
    assert_agrees(sr.LinearSystem(storage(A), y), theirs.params, theirs.bse)


@every_storage
def test_weighted_least_squares(model, storage):
    A, z, rng = model
    sigma = rng.uniform(0.2, 2, ROWS)
    y = rng.normal(z, sigma)
    theirs = sm.WLS(y, A, sigma**-2).fit(cov_type="fixed scale")
    assert_agrees(sr.LinearSystem(storage(A), y), theirs.params, theirs.bse, sigma=sigma)


def test_empty_rows_change_no_standard_error(model):
    A, z, rng = model
    y = z + rng.standard_normal(ROWS)
    theirs = sm.OLS(y, A).fit()
    assert_agrees(sr.LinearSystem(np.r_[A, 0 * A], np.r_[y, 0 * y]), theirs.params, theirs.bse)


def test_least_squares_without_the_outliers(model):
    A, z, rng = model
    y = z + rng.uniform(-1, 1, ROWS) + 50 * (np.arange(ROWS) % 40 == 7)
    theirs = sm.OLS(y[y < 25], A[y < 25]).fit()
    assert_agrees(sr.LinearSystem(A, y), theirs.params, theirs.bse, outliers=True)


FAMILIES = {
    "gaussian": ("exp", sm.families.Gaussian(sm.families.links.Log())),
    "poisson": ("exp", sm.families.Poisson()),
    "bernoulli": ("sigmoid", sm.families.Binomial()),
}


def readings(noise, z, rng):
    if noise == "bernoulli":
        return (z > rng.logistic(size=len(z))).astype(float)
    return rng.poisson(np.exp(z + 1)) if noise == "poisson" else rng.normal(np.exp(z + 2), 0.2)


@every_storage
@pytest.mark.parametrize("noise", FAMILIES)
def test_generalised_linear_models(model, noise, storage):
    (A, z, rng), (response, family) = model, FAMILIES[noise]
    y = readings(noise, z, rng)
    theirs = sm.GLM(y, A, family).fit(tol=1e-12)
    system = sr.GeneralizedLinearSystem(storage(A), y, response, noise=noise)
    assert_agrees(system, theirs.params, theirs.bse)


def test_an_exposure_is_a_column_whose_coefficient_is_fixed(model):
    A, z, rng = model
    offset = np.log(rng.uniform(1, 1000, ROWS))
    y = rng.poisson(np.exp(z + offset - 3))
    theirs = sm.GLM(y, A, sm.families.Poisson(), offset=offset).fit(tol=1e-12)
    system = sr.GeneralizedLinearSystem(np.c_[offset, A], y, "exp", noise="poisson")
    reach = np.r_[0, np.full(A.shape[1], np.inf)]
    result = sr.solve(system, free=True, bounds=(1 - reach, 1 + reach))
    assert_allclose((result.x[1:] - theirs.params) / theirs.bse, 0, atol=1e-3)
    assert_allclose(sr.diagnose(system, result).standard_errors, [0, *theirs.bse], rtol=1e-3)


def test_overdispersion_scales_the_errors(model):
    A, z, rng = model
    y = rng.poisson(np.exp(z + 3) * rng.gamma(2, 0.5, ROWS))
    theirs = sm.GLM(y, A, sm.families.Poisson()).fit(scale="X2", tol=1e-12)
    system = sr.GeneralizedLinearSystem(A, y, "exp", noise="poisson")
    assert "overdispersed" in assert_agrees(system, theirs.params, theirs.bse).message


def clipped(y, low, high):
    seen = y.clip(low, high)
    return np.where(y < low, -np.inf, seen), np.where(y > high, np.inf, seen)


CENSORINGS = {
    "detection limit": lambda y: clipped(y, 0.5, np.inf),
    "both ends": lambda y: clipped(y, -1, 1),
    "rounded": lambda y: (2 * np.floor(y / 2), 2 * np.floor(y / 2) + 2),
    "signs": lambda y: clipped(y, 0, 0),
}


@every_storage
@pytest.mark.parametrize("censoring", CENSORINGS)
def test_censored_readings(model, censoring, storage):
    A, z, rng = model
    sigma = rng.uniform(0.5, 1.5, ROWS)
    lower, upper = CENSORINGS[censoring](rng.normal(z, sigma))
    basis, triangle = np.linalg.qr(A)  # in which the reference's differences are accurate

    def cost(coordinates):
        law, is_exact = stats.norm(basis @ coordinates, sigma), lower == upper
        masses = np.where(is_exact, law.pdf(lower), law.cdf(upper) - law.cdf(lower))
        return -np.log(masses).sum()

    best = optimize.minimize(cost, basis.T @ z, jac="3-point", tol=1e-8).x
    covariance = np.linalg.inv(triangle.T @ approx_hess3(best, cost, 1e-2) @ triangle)
    estimate, errors = np.linalg.solve(triangle, best), np.sqrt(covariance.diagonal())
    system = sr.IntervalSystem(storage(A), lower, upper)
    result = assert_agrees(system, estimate, errors, sigma=sigma)
    assert result.success
    assert_allclose(result.fun, system.residual(result.x))
    if censoring != "signs":  # whose likelihood is the same at any scale
        assert not sr.solve(system, free=True, sigma=sigma / 3).success


@every_storage
def test_weights_in_the_regressor(model, storage):
    A, z, rng = model
    y, weights = np.round(z + rng.standard_normal(ROWS)), rng.integers(1, 9, ROWS)
    ours = SparseRegressor(free=True).fit(storage(A[:, :-1]), y, weights)
    assert_allclose(ours.result_.x, sm.WLS(y, A, weights).fit().params, rtol=1e-7)


@every_storage
def test_weights_of_samples_and_classes(model, storage):
    A, z, rng = model
    y, weights = readings("bernoulli", z, rng), rng.integers(1, 9, ROWS)
    ours = SparseClassifier(free=True, class_weight={0: 1, 1: 3}).fit(
        storage(A[:, :-1]), y, weights
    )
    theirs = sm.GLM(y, A, sm.families.Binomial(), freq_weights=weights * (1 + 2 * y)).fit()
    assert_allclose((ours.result_.x - theirs.params) / theirs.bse, 0, atol=1e-3)


@every_storage
def test_the_multinomial_model(model, storage):
    A, z, rng = model
    y = np.argmax(np.outer(z, [-1, 0, 0.5, 1]) + rng.gumbel(size=(ROWS, 4)), axis=1)
    ours = SparseClassifier(free=True).fit(storage(A[:, :-1]), y)
    assert_allclose(
        ours.predict_proba(A[:, :-1]), sm.MNLogit(y, A).fit(disp=0).predict(), atol=1e-5
    )
    assert_allclose(
        special.softmax(ours.decision_function(A[:, :-1]), 1).mean(0), np.bincount(y) / ROWS, 1e-5
    )
    assert all(result.success and not result.ambiguous for result in ours.result_)


@pytest.mark.parametrize("noise", FAMILIES)
def test_a_clear_sparse_fit_is_the_plain_one_on_its_columns(model, noise):
    (A, z, rng), (response, family) = model, FAMILIES[noise]
    A = np.tile(A, (20, 1))
    y = readings(noise, np.tile(z, 20), rng)
    theirs = sm.GLM(y, A, family).fit(tol=1e-12)
    result = sr.solve(sr.GeneralizedLinearSystem(A, y, response, noise=noise), free=[-1])
    assert_allclose((result.x - theirs.params) / theirs.bse, 0, atol=0.5)

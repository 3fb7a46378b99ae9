"""Fits with every unknown free, beside SciPy's and closed forms."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import inv, norm
from numpy.testing import assert_allclose
from scipy import optimize

import sparseroot as sr
import zoo


def fit(fun, x0, jac=None, **options):
    system = sr.FunctionSystem(fun, len(x0), jac)
    return system, sr.solve(system, x0=x0, free=True, **options)


@pytest.mark.parametrize(
    ("first", "span", "degree"), [(1.66e9, 3600, 1), (2.46e6, 100, 2), (2e3, 20, 3)]
)
def test_a_trend_in_raw_dates_is_that_in_centred_ones(first, span, degree):
    rng, u = np.random.default_rng(0), np.linspace(0, 1, 60)
    y = np.polyval(rng.uniform(1, 3, degree + 1), u) + 20 + 0.1 * rng.standard_normal(60)
    centred, covariance = np.polyfit(u, y, degree, cov=True)
    system, result = fit(lambda p: np.polyval(p, first + span * u) - y, np.ones(degree + 1))
    assert result.status is sr.Status.NOISE_FLOOR
    assert not result.ambiguous
    error = covariance[0, 0] ** 0.5
    assert abs(result.x[0] * span**degree - centred[0]) < 0.05 * error
    assert_allclose(sr.diagnose(system, result).standard_errors[0] * span**degree, error, rtol=0.01)


@pytest.mark.parametrize(("centre", "width"), [(5e9, 1e3), (5e9, 50), (4.7e14, 1e6)])
def test_a_narrow_resonance_is_fitted_as_a_centred_one(centre, width):
    def line(p, frequencies):
        return p[0] / (1 + ((frequencies - p[1]) / p[2]) ** 2)

    u = np.linspace(-5, 5, 80)
    y = line([2, 0, 1], u) + 0.02 * np.random.default_rng(0).standard_normal(80)
    best, covariance = optimize.curve_fit(lambda u, *p: line(p, u), u, y, [2, 0.1, 1])
    _, result = fit(lambda p: line(p, centre + width * u) - y, [1, centre + width / 2, 1.4 * width])
    found = (result.x - [0, centre, 0]) / [1, width, width]
    assert (abs(found - best) < 0.05 * covariance.diagonal() ** 0.5).all()


@pytest.mark.parametrize("x0", [[1, 1, 1], [1, 30, 0], [100, 5, 100]])
def test_a_plateau_is_no_noise_floor(x0):
    t = np.arange(36.0, 73)
    y = 0.5 * np.exp(0.12 * t) + 20 * np.random.default_rng(0).standard_normal(len(t))
    _, result = fit(lambda p: p[0] * np.exp(-p[1] * t) + p[2] - y, x0)
    is_found = result.residual_norm < 200
    assert result.status is (sr.Status.NOISE_FLOOR if is_found else sr.Status.STALLED)


@pytest.mark.parametrize("form", [*zoo.MATRIX_FORMS, "function"])
@pytest.mark.parametrize("bounds", [(0, np.inf), (-0.2, 0.3)])
def test_without_a_root_the_bounded_minimum_is_found_whatever_the_shape(form, bounds):
    rng = np.random.default_rng(0)
    for m, n in rng.integers(1, 25, (20, 2)):
        A, y, sigma = rng.random((m, n)), 5 * rng.standard_normal(m), 10 ** rng.uniform(-3, -1, m)
        system = (
            sr.FunctionSystem(lambda x, A=A, y=y: A @ x - y, n)
            if form == "function"
            else sr.LinearSystem(zoo.MATRIX_FORMS[form](A), y)
        )
        for given, units in ((None, np.ones(m)), (sigma, sigma)):
            best = optimize.lsq_linear(A / units[:, None], y / units, bounds, "bvls", 1e-14)
            result = sr.solve(system, free=True, bounds=bounds, sigma=given)
            assert result.success or norm(result.fun / units) <= norm(best.fun) * (1 + 1e-7)
            assert result.success or result.status is sr.Status.NOISE_FLOOR


T = np.linspace(0, 10, 60)
CURVES = {
    "ringdown": (lambda p: p[0] * np.exp(-p[1] * T) * np.sin(p[2] * T), [2, 0.3, 1.9], [1, 1, 1]),
    "peak": (lambda p: p[0] * np.exp(-(((T - p[1]) / p[2]) ** 2)), [3, 5, 1.1], [2, 6, 0.7]),
    "logistic": (lambda p: p[0] / (1 + np.exp(p[1] * (p[2] - T))), [5, 1.5, 6], [1, 1, 1]),
}


@pytest.mark.parametrize("wildest", [0, 1e4])
@pytest.mark.parametrize("name", CURVES)
def test_curves_with_outliers_are_found_as_often_as_by_a_robust_loss(name, wildest):
    curve, truth, x0 = CURVES[name]
    ours = theirs = 0
    for rng in map(np.random.default_rng, range(12)):
        errors, wrong = 0.1 * rng.standard_normal(60), rng.choice(60, 6, replace=False)
        errors[wrong] += rng.choice([-1, 1], 6) * rng.uniform(2, 8, 6) + wildest * np.eye(6)[0]

        def residual(p, y=curve(truth) + errors):  # noqa: B008
            return curve(p) - y

        result = fit(residual, x0, outliers=True)[1]
        peer = optimize.least_squares(residual, x0, loss="soft_l1", f_scale=0.1)
        is_found = norm(curve(result.x) - curve(truth)) < 0.6
        assert not is_found or abs(errors[result.outliers != 0]).min() > 0.25
        ours += is_found
        theirs += norm(curve(peer.x) - curve(truth)) < 0.6
    assert ours >= max(theirs - 1, 9)


@pytest.mark.parametrize("free", [None, True])
@pytest.mark.parametrize("kind", ["linear-dense-real", "quadratic-dense", "function-differences"])
def test_an_equation_that_is_off_by_rounding_is_not_flagged(kind, free):
    for seed in range(10):
        errors = np.zeros(60)
        errors[seed] = 10.0 ** (3 * seed % 8)
        case = zoo.make(kind, seed=seed, errors=errors)
        result = sr.solve(case.system, free=free, outliers=True, x0=free and 1.1 * case.x)
        assert np.flatnonzero(result.outliers).tolist() == [seed]


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("size", [(40, 4), (3000, 200)])
def test_the_covariance_is_the_inverse_of_the_information(form, size):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(size) * (rng.random(size) < 4 / size[1]) * rng.lognormal(0, 3, size[1])
    sigma = rng.uniform(0.1, 1, size[0])
    system = sr.LinearSystem(form(A), sigma * rng.standard_normal(size[0]))
    report = sr.diagnose(system, sr.solve(system, free=True, sigma=sigma))
    errors = np.outer(report.standard_errors, report.standard_errors)
    for kept in (pickle.loads(pickle.dumps(report)), report):
        assert_allclose(kept["covariance"] / errors, inv(A.T / sigma**2 @ A) / errors, atol=1e-8)


def test_the_covariance_of_a_sparse_complex_fit_is_that_of_its_nonzeros():
    noise = zoo.normal(np.random.default_rng(1), 60, True) / 2**0.5
    case = zoo.make("linear-dense-complex", errors=0.01 * noise)
    result = sr.solve(case.system, sigma=0.01)
    used = case.inputs[0][:, result.support]
    expected = 1e-4 * inv(used.conj().T @ used)
    assert_allclose(sr.diagnose(case.system, result).covariance, expected, rtol=1e-8)


def test_an_undetermined_unknown_has_an_infinite_variance():
    y = T + 0.1 * np.random.default_rng(0).standard_normal(60)
    system, result = fit(lambda p: p[0] * p[1] * T + p[2] - y, [1, 2, 1])
    assert result.ambiguous
    assert np.isinf(sr.diagnose(system, result).covariance.diagonal()).tolist() == [1, 1, 0]


@pytest.mark.parametrize("as_function", [False, True])
@pytest.mark.parametrize("value", [0.0, 5.0])
def test_equal_bounds_fix_an_unknown(as_function, value):
    A = np.column_stack([np.ones(60), T, T**2])
    y = A @ [value, 2, -1] + 0.3 * np.random.default_rng(0).standard_normal(60)
    system = sr.FunctionSystem(lambda x: A @ x - y, 3) if as_function else sr.LinearSystem(A, y)
    bounds = [value, -np.inf, -np.inf], [value, np.inf, np.inf]
    result = sr.solve(system, x0=[value, 1, 1], free=True, sigma=0.3, bounds=bounds)
    report = sr.diagnose(system, result)
    assert_allclose(result.x, [value, *np.linalg.lstsq(A[:, 1:], y - value)[0]], rtol=1e-6)
    assert not result.ambiguous
    assert "on 58 degrees" in result.message
    assert report.degrees_of_freedom == 58
    assert report.standard_errors[0] == 0
    assert_allclose(report.covariance, np.pad(0.09 * inv(A[:, 1:].T @ A[:, 1:]), (1, 0)), rtol=1e-6)


def test_a_fixed_unknown_makes_a_wide_system_square():
    bounds = [-9, 3, -9], [9, 3, 9]
    result = fit(lambda x: [x[0] * x[1] - 6, x.sum() - 4], [1, 3, 1], bounds=bounds)[1]
    assert result.success
    assert not result.ambiguous
    assert_allclose(result.x, [2, 3, -1])


@pytest.mark.parametrize("form", [None, *zoo.MATRIX_FORMS.values()])
def test_a_complex_residual_of_real_unknowns_is_two_equations(form):
    w = np.linspace(0.1, 2, 100)

    def impedance(p):
        return 1 / (1 / p[0] + 1j * w * p[1]) + 1j * w * p[2]

    def jac(p):
        squared = (impedance(p) - 1j * w * p[2]) ** 2
        return form(np.column_stack([squared / p[0] ** 2, -1j * w * squared, 1j * w]))

    z = impedance([3, 2, 4]) + 0.03 * zoo.normal(np.random.default_rng(0), 100, True)
    system, result = fit(lambda p: impedance(p) - z, [1, 1, 1], form and jac)
    best = optimize.least_squares(lambda p: (impedance(p) - z).view(float), [3, 2, 4], xtol=1e-12)
    assert_allclose(result.x, best.x, rtol=1e-5)
    assert_allclose(result.fun, impedance(result.x) - z)
    report = sr.diagnose(system, result)
    assert report.degrees_of_freedom == 197
    assert_allclose(report.covariance, inv(best.jac.T @ best.jac) * 2 * best.cost / 197, rtol=1e-3)

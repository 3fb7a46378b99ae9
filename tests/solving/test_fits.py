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


U = np.linspace(0.2, 5, 60)
# A model, a start, and data that bend the other way than the model can.
RUNAWAYS = {
    "saturation": (lambda p: p[0] * (1 - np.exp(-p[1] * U)), [1, 1], U + 0.05 * U**2),
    "michaelis-menten": (lambda p: p[0] * U / (p[1] + U), [1, 1], U + 0.05 * U**2),
    "logistic": (lambda p: p[0] / (1 + p[1] * np.exp(-p[2] * U)), [5, 5, 1], 1.05 ** (U**2 + U)),
    "sine": (lambda p: p[0] * np.sin(p[1] * U), [1, 0.3], 2 * U + 0.02 * U**3),
}


def noise(seed, size=0.02):
    return size * np.random.default_rng(seed).standard_normal(60)


@pytest.mark.parametrize("seed", range(3))
def test_an_exponential_that_becomes_a_line_is_no_minimum(seed):
    y = 1450 - 7.1 * np.exp(-6.5 * (U - 0.2)) + noise(seed, 0.2)

    def residual(p):
        return p[0] - p[1] * np.exp(-p[2] * (U - 0.2)) - y

    result, best = fit(residual, [1, 1, 1])[1], optimize.least_squares(residual, [1450, 7, 6])
    is_found = np.allclose(result.x, best.x, rtol=1e-4)
    assert result.status is (sr.Status.NOISE_FLOOR if is_found else sr.Status.STALLED)


@pytest.mark.parametrize("variant", ["plain", "unused", "float32", "outliers", "resumed"])
@pytest.mark.parametrize("name", RUNAWAYS)
def test_an_infimum_at_infinity_is_no_minimum(name, variant):
    model, x0, curve = RUNAWAYS[name]
    y, kind = curve + noise(0), np.float32 if variant == "float32" else float
    options = {"bounds": (0, np.inf), "outliers": variant == "outliers"}

    def residual(p):
        return model(p.astype(kind)).astype(kind) - y

    result = fit(residual, x0 + [2] * (variant == "unused"), **options)[1]
    if variant == "resumed":
        result = fit(residual, result.x, **options)[1]
    assert result.status is sr.Status.STALLED


def test_a_minimum_with_a_singular_jacobian_is_one():
    """Jennrich and Sampson's function, whose two rates meet."""
    i = np.arange(1, 11)
    result = fit(lambda p: 2 + 2 * i - np.exp(i * p[0]) - np.exp(i * p[1]), [0.3, 0.4])[1]
    best = optimize.least_squares(lambda p: 2 + 2 * i - 2 * np.exp(i * p), 0.3, ftol=1e-14)
    assert result.status is sr.Status.NOISE_FLOOR
    assert_allclose(result.x, best.x[0], rtol=1e-4)


def decay(p, t=U):
    return p[0] * np.exp(-p[1] * t) + p[2]


def decay_jacobian(p):
    fall = np.exp(-p[1] * U)
    return np.column_stack([fall, -p[0] * U * fall, np.ones(60), np.zeros(60)])[:, : len(p)]


def best_decay(y):
    return optimize.curve_fit(lambda t, *p: decay(p, t), U, y, [3, 1.3, 0.5], ftol=1e-14)


@pytest.mark.parametrize("spare", [0.0, 1.7])
@pytest.mark.parametrize("jac", [None, decay_jacobian])
def test_an_unused_parameter_stays_at_its_start(spare, jac):
    y = decay([3, 1.3, 0.5]) + noise(0)
    result = fit(lambda p: decay(p) - y, [1, 1, 1, spare], jac)[1]
    assert result.status is sr.Status.NOISE_FLOOR
    assert result.ambiguous
    assert_allclose(result.x, [*best_decay(y)[0], spare], rtol=1e-6)


@pytest.mark.parametrize("kind", [float, np.float32])
@pytest.mark.parametrize(
    "model",
    [
        lambda p: decay([p[0] * p[3], p[1], p[2]], U.astype(p.dtype)),
        lambda p: decay(p, U.astype(p.dtype)) * p[3] / p[3],
    ],
    ids=["product", "cancelled"],
)
def test_a_redundant_parameter_leaves_the_fit_a_minimum(model, kind):
    y = decay([3, 1.3, 0.5]) + noise(0)
    result = fit(lambda p: model(p.astype(kind)) - y, [2, 1, 1, 1.3])[1]
    assert result.status is sr.Status.NOISE_FLOOR
    assert result.ambiguous
    assert_allclose(result.fun + y, decay(best_decay(y)[0]), atol=2e-4)


def test_a_peak_that_starts_outside_the_data_is_not_taken_for_unused():
    def bell(p):
        return np.exp(-(((U - p[1]) / p[2]) ** 2))

    def jac(p):
        u = (U - p[1]) / p[2]
        slope = 2 * p[0] * bell(p) * u / p[2]
        return np.column_stack([bell(p), slope, slope * u, np.ones(60)])

    y = 4 * bell([4, 2, 0.5]) + 1 + noise(0)
    result = fit(lambda p: p[0] * bell(p) + p[3] - y, [1, -1e4, 1, 0], jac)[1]
    is_found = result.residual_norm < 1.01 * norm(noise(0))
    assert result.status is (sr.Status.NOISE_FLOOR if is_found else sr.Status.STALLED)


@pytest.mark.parametrize("jac", [None, decay_jacobian])
@pytest.mark.parametrize("form", ["float32", "cast back", "double data", "rounded once"])
def test_a_model_in_single_precision_is_fitted_as_in_double(form, jac):
    single = np.float32
    for seed, size in enumerate([0.3, 0.1, 0.02, 1e-3]):
        y = (decay([3, 1.3, 0.5]) + noise(seed, size)).astype(single)

        def residual(p, y=y):
            model = decay(p) if form == "rounded once" else decay(p.astype(single), single(U))
            f = model.astype(single) - (y if form in ("float32", "cast back") else y.astype(float))
            return f if form == "float32" else f.astype(float)

        system, result = fit(residual, [1, 1, 1], jac)
        best, covariance = best_decay(y.astype(float))
        errors = covariance.diagonal() ** 0.5
        assert result.status is sr.Status.NOISE_FLOOR
        assert (abs(result.x - best) < 0.05 * errors).all()
        assert_allclose(sr.diagnose(system, result).standard_errors, errors, rtol=0.01)


def test_an_arc_that_flattens_without_end_is_no_root():
    """Its terms grow until they dwarf the noise, and it is undefined at 0."""
    t = np.linspace(0, 8, 40)
    for seed in range(20):
        y = 0.1 * (t - 4) ** 2 + 0.05 * np.random.default_rng(seed).standard_normal(40)
        arc = sr.FunctionSystem(lambda p, y=y: p[0] + np.sqrt(p[1] ** 2 - (t - 4) ** 2) - y, 2)
        with np.errstate(invalid="ignore"):
            assert not sr.solve(arc, x0=[-5, 6 + seed], free=True).success


def test_a_faded_peak_makes_no_root_of_noisy_data():
    t, truth = np.linspace(0.2, 8, 60), np.array([3, 2.5, 0.8, 5, 5, 1.3, 1])

    def peaks(p):
        first, second = (np.exp(-((t - p[k]) ** 2) / p[k + 1]) for k in (1, 4))
        return p[0] * p[6] * first + p[3] * second

    for seed in range(10):
        y = peaks(truth) + noise(seed)
        result = fit(lambda p, y=y: peaks(p) - y, 1.2 * truth)[1]
        assert result.status is sr.Status.NOISE_FLOOR
        assert result.residual_norm < norm(noise(seed))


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

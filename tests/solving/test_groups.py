"""`groups=` and several signals with one support, for every method and form of matrix."""

import pickle

import numpy as np
import pytest
from numpy.linalg import lstsq, norm
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator

import real_signals as real
import sparseroot as sr
from planted import is_recovered, relative_error
from zoo import METHODS

FORMS = {"dense": np.asarray, "sparse": sparse.csr_array, "operator": aslinearoperator}
BREGMAN = METHODS[1:]

every_form = pytest.mark.parametrize("form", FORMS)
both_fields = pytest.mark.parametrize("dtype", [float, complex])


def normal(rng, shape, dtype=float):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if dtype is complex else values


def grouped(rng, m, widths, active, dtype=float, scattered=True):
    """A, x and labels, for groups of these widths."""
    labels = np.repeat(10 - 3 * np.arange(len(widths)), widths)
    if scattered:
        labels = rng.permutation(labels)
    chosen = np.isin(labels, rng.choice(np.unique(labels), active, replace=False))
    return normal(rng, (m, len(labels)), dtype), chosen * normal(rng, len(labels), dtype), labels


def several(rng, m, n, count, signals, dtype=float):
    x = np.zeros((n, signals), dtype)
    x[rng.permutation(n)[:count]] = normal(rng, (count, signals), dtype)
    return normal(rng, (m, n), dtype), x


def rows_of(x):
    return np.flatnonzero(np.abs(x).reshape(len(x), -1).sum(axis=1))


def group_threshold(dual, labels, lam):
    x = np.zeros_like(dual)
    for label in np.unique(labels):
        part = dual[labels == label]
        x[labels == label] = part * (1 - lam / max(norm(part), lam))
    return x


@every_form
@both_fields
@pytest.mark.parametrize("widths", [[4] * 50, [2, 3, 7] * 16], ids=["even", "uneven"])
def test_groups_are_recovered(form, dtype, widths):
    A, x, labels = grouped(np.random.default_rng(0), 60, widths, 6, dtype)
    result = sr.solve(sr.LinearSystem(FORMS[form](A), A @ x), groups=labels)
    assert result.success
    assert not result.ambiguous
    assert is_recovered(result.x, x)


def test_groups_recover_what_is_too_dense_without_them():
    A, x, labels = grouped(np.random.default_rng(0), 60, [8] * 40, 5)
    system = sr.LinearSystem(A, A @ x)
    assert is_recovered(sr.solve(system, groups=labels).x, x)
    assert relative_error(sr.solve(system).x, x) > 0.1


def test_groups_behind_a_large_operator():
    rng = np.random.default_rng(0)
    A = real.partial_dct(8192, 1024, rng)
    x = np.repeat(real.spike_train(2048, 40, rng) != 0, 4) * rng.standard_normal(8192)
    assert is_recovered(sr.solve(sr.LinearSystem(A, A @ x), groups=np.arange(8192) // 4).x, x)


@pytest.mark.parametrize("kind", ["quadratic", "phase retrieval", "function"])
def test_groups_in_nonlinear_systems(kind):
    rng = np.random.default_rng(0)
    b, x, labels = grouped(rng, 100 if kind == "phase retrieval" else 50, [4] * 30, 3)
    if kind == "quadratic":
        A = rng.standard_normal((50, 120, 120))
        system = sr.QuadraticSystem(A, b, -(0.5 * A @ x + b) @ x)
    elif kind == "function":
        y = np.arcsinh(0.2 * b @ x)
        system = sr.FunctionSystem(lambda z: np.arcsinh(0.2 * b @ z) - y, 120)
    else:
        system = sr.PhaseRetrievalSystem(b, (b @ x) ** 2)
    assert is_recovered(sr.solve(system, groups=labels).x, x, kind == "phase retrieval")


def test_sparsity_counts_groups():
    A, x, labels = grouped(np.random.default_rng(0), 60, [4] * 50, 5)
    system = sr.LinearSystem(A, A @ x)
    assert is_recovered(sr.solve(system, sr.Auto(sparsity=5), groups=labels).x, x)
    result = sr.solve(system, sr.Auto(sparsity=3), groups=labels)
    assert not result.success
    assert len(np.unique(labels[result.support])) == 3
    assert len(result.support) == 12


def test_a_free_unknown_frees_its_group():
    A, x, labels = grouped(np.random.default_rng(0), 60, [4] * 50, 5)
    free = np.flatnonzero(x)[:1]
    result = sr.solve(sr.LinearSystem(A, A @ x), sr.Auto(sparsity=4), groups=labels, free=free)
    assert is_recovered(result.x, x)


@pytest.mark.parametrize("told", [False, True])
def test_noisy_groups_get_the_weighted_fit_of_their_support(told):
    rng = np.random.default_rng(0)
    A, x, labels = grouped(rng, 90, [4] * 50, 5)
    sigma = 0.1 * (10 ** rng.uniform(-1, 1, 90) if told else np.ones(90))
    y = A @ x + sigma * rng.standard_normal(90)
    result = sr.solve(sr.LinearSystem(A, y), groups=labels, sigma=sigma if told else None)
    assert result.status is (sr.Status.CONVERGED if told else sr.Status.NOISE_FLOOR)
    assert np.array_equal(result.x != 0, x != 0)
    expected = lstsq(A[:, x != 0] / sigma[:, None], y / sigma, rcond=None)[0]
    assert_allclose(result.x[x != 0], expected, atol=1e-7)


def test_bounds_hold_within_groups():
    A, x, labels = grouped(np.random.default_rng(0), 90, [4] * 50, 5)
    system, limit = sr.LinearSystem(A, A @ x), 0.93 * np.abs(x).max()
    assert is_recovered(sr.solve(system, groups=labels, bounds=(x.min() - 1, x.max())).x, x)
    result = sr.solve(system, sr.Auto(sparsity=5), groups=labels, bounds=(-limit, limit))
    expected = optimize.lsq_linear(A[:, x != 0], A @ x, (-limit, limit), tol=1e-13).x
    assert_allclose(result.x[x != 0], expected, atol=1e-6)


def test_groups_with_outliers():
    A, x, labels = grouped(np.random.default_rng(0), 90, [4] * 50, 4)
    y = A @ x
    y[[3, 50]] += [40, -25]
    result = sr.solve(sr.LinearSystem(A, y), groups=labels, outliers=True)
    assert is_recovered(result.x, x)
    assert np.flatnonzero(result.outliers).tolist() == [3, 50]


def test_a_start_and_the_callback_use_the_callers_order():
    A, x, labels = grouped(np.random.default_rng(0), 40, [3] * 40, 10)
    seen = []
    result = sr.solve(sr.LinearSystem(A, A @ x), x0=1.01 * x, groups=labels, callback=seen.append)
    assert is_recovered(result.x, x)
    assert_allclose(seen[-1].x, x, atol=1e-8)


@every_form
@both_fields
def test_several_signals_are_recovered(form, dtype):
    A, x = several(np.random.default_rng(0), 30, 100, 17, 5, dtype)
    result = sr.solve(sr.LinearSystem(FORMS[form](A), A @ x))
    assert result.success
    assert not result.ambiguous
    assert is_recovered(result.x, x)
    assert result.support.tolist() == rows_of(x).tolist()
    assert result.fun.shape == (30, 5)


@pytest.mark.parametrize("told", ["nothing", "atol", "sigma"])
def test_eight_noisy_signals_match_the_oracle(told):
    case = real.shared_support(0)
    options = {"atol": case.noise, "sigma": case.noise / np.sqrt(case.y.size)}
    result = sr.solve(case.system(), **{name: options[name] for name in options if name == told})
    assert result.success == (told != "nothing")
    rows = rows_of(case.x)
    assert result.support.tolist() == rows.tolist()
    assert_allclose(result.x[rows], lstsq(case.A[:, rows], case.y, rcond=None)[0], atol=1e-8)


@pytest.mark.parametrize("shape", [(40,), (40, 4)])
def test_sigma_weighs_the_rows_or_entries_of_several_signals(shape):
    rng = np.random.default_rng(0)
    A, x = several(rng, 40, 100, 8, 4)
    sigma = 10 ** rng.uniform(-2, -0.5, shape)
    each = np.broadcast_to(sigma.reshape(40, -1), (40, 4))
    y = A @ x + each * rng.standard_normal((40, 4))
    result, rows = sr.solve(sr.LinearSystem(A, y), sigma=sigma), rows_of(x)
    assert result.success
    assert result.support.tolist() == rows.tolist()
    for found, data, deviations in zip(result.x.T, y.T, each.T, strict=True):
        expected = lstsq(A[:, rows] / deviations[:, None], data / deviations, rcond=None)[0]
        assert_allclose(found[rows], expected, atol=1e-7)


@pytest.mark.parametrize("options", [{"nonnegative": True}, {"bounds": (0, 9)}])
def test_several_real_signals_behind_a_complex_matrix(options):
    rng = np.random.default_rng(0)
    A, x = normal(rng, (15, 100), complex), np.abs(several(rng, 1, 100, 12, 4)[1])
    result = sr.solve(sr.LinearSystem(A, A @ x, real=True), **options)
    assert result.x.dtype == float
    assert is_recovered(result.x, x)


def test_groups_of_rows_of_several_signals():
    rng = np.random.default_rng(0)
    A, x, labels = grouped(rng, 30, [3] * 40, 6)
    x = (x != 0)[:, None] * rng.standard_normal((120, 4))
    system = pickle.loads(pickle.dumps(sr.LinearSystem(A, A @ x)))
    assert is_recovered(sr.solve(system, groups=labels).x, x)


def test_directions_of_arrival_from_snapshots():
    """Neighbouring steering vectors are nearly parallel."""
    rng = np.random.default_rng(0)
    A = np.exp(1j * np.pi * np.outer(np.arange(16), np.linspace(-1, 1, 90, endpoint=False)))
    x = np.zeros((90, 6), complex)
    x[[10, 17, 50, 71]] = normal(rng, (4, 6), complex)
    result = sr.solve(real.observe(A, x, 0.05, rng).system())
    assert result.support.tolist() == [10, 17, 50, 71]
    assert "looks like noise" in result.message


@both_fields
@pytest.mark.parametrize("method", BREGMAN)
@pytest.mark.parametrize("structure", ["groups", "signals"])
def test_bregman_methods_reach_the_minimiser_of_the_group_norm(method, dtype, structure):
    """A root that thresholds a dual in the range of A' minimises λ Σ‖x_g‖ + ‖x‖²/2."""
    solved = 0
    for rng in map(np.random.default_rng, range(6)):
        if structure == "groups":
            A, x, labels = grouped(rng, 20, [2, 3, 5] * 4, 2, dtype)
            options = {"groups": labels}
        else:
            A, x = several(rng, 20, 30, 2, 3, dtype)
            labels, options = np.arange(30), {}
        chosen = getattr(sr, method.upper())(lam=10.0)
        result = sr.solve(sr.LinearSystem(A, A @ x), chosen, max_iter=50_000, **options)
        solved += result.success and np.allclose(A @ result.x, A @ x, rtol=0, atol=1e-7)
        assert_allclose(result.x, group_threshold(result.dual, labels, 10.0), atol=1e-12)
        assert lstsq(A.conj().T, result.dual, rcond=None)[1].max() < 1e-16 * norm(result.dual) ** 2
    assert solved >= 2


@every_form
@pytest.mark.parametrize("method", BREGMAN)
def test_bregman_methods_recover_nonnegative_groups(method, form):
    A, x, labels = grouped(np.random.default_rng(0), 30, [3] * 20, 2)
    x = np.abs(x)
    system = sr.LinearSystem(FORMS[form](A), A @ x)
    result = sr.solve(system, method, groups=labels, nonnegative=True, tol=1e-8)
    assert result.success
    assert result.x.min() >= 0
    assert relative_error(result.x, x) < 1e-5


@pytest.mark.parametrize("method", BREGMAN)
def test_bregman_methods_stop_at_the_noise_of_several_signals(method):
    rng = np.random.default_rng(0)
    A, x = several(rng, 40, 60, 4, 3)
    y = A @ x + 0.01 * rng.standard_normal((40, 3))
    result = sr.solve(sr.LinearSystem(A, y), method, sigma=0.02)
    assert result.success
    assert relative_error(result.x, x) < 0.05
    assert np.array_equal(result.x.any(axis=1), result.x.all(axis=1))


def test_a_bregman_solve_resumes_with_scattered_groups():
    A, x, labels = grouped(np.random.default_rng(0), 30, [3] * 20, 2)
    system, method = sr.LinearSystem(A, A @ x), sr.MRNBK(lam=1.0)
    first = sr.solve(system, method, groups=labels, max_iter=20)
    second = sr.solve(system, method, groups=labels, max_iter=20, dual0=first.dual)
    assert_allclose(second.x, sr.solve(system, method, groups=labels, max_iter=40).x, atol=1e-10)


@pytest.mark.parametrize(
    ("method", "options", "error", "words"),
    [
        ("auto", {"groups": [0, 1]}, ValueError, "groups"),
        ("auto", {"groups": [0, 0.5, 1, 1]}, TypeError, "integer label"),
        ("auto", {"groups": [True, True, False, False]}, TypeError, "integer label"),
        ("nbk", {"groups": [0, 0, 1, 1], "bounds": (-1, 1)}, ValueError, "only by 0 and infinity"),
    ],
)
def test_bad_groups_are_refused(method, options, error, words):
    with pytest.raises(error, match=words):
        sr.solve(sr.LinearSystem(np.eye(4), np.ones(4)), method, **options)

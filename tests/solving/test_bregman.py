"""The paper's five methods, against a NumPy reference and an independent optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chisquare

import reference
import sparseroot as sr
from sparseroot import problems

NAMES = ["scbnb", "nbk", "rnbk", "mrnbk", "rmrnbk"]
M, N = 37, 23
LAM = np.linspace(0, 1.5, N)


def trajectory(system, method, dual0, steps, **options):
    seen = []
    sr.solve(system, method, dual0=dual0, tol=0, max_iter=steps, callback=seen.append, **options)
    assert len(seen) == steps
    return seen


def candidates(method, z, f, J, nonnegative):
    """The next dual for each row or block that the method could choose."""
    lam = np.asarray(method.lam)
    if isinstance(method, sr.SCBNB):
        q = method.block_size
        relaxation = method.delta * method.gamma
        return [reference.block_step(z, f, J, slice(j, j + q), relaxation) for j in range(0, N, q)]
    rows = [np.abs(f).argmax()] if isinstance(method, sr.MRNBK | sr.RMRNBK) else range(len(f))
    if isinstance(method, sr.NBK | sr.MRNBK):
        return [reference.exact_step(z, f[i], J[i], lam, nonnegative) for i in rows]
    return [reference.relaxed_step(z, f[i], J[i], method.gamma) for i in rows]


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize(
    "method",
    [
        sr.SCBNB(lam=1.0, block_size=5, delta=1.2, gamma=0.9),
        sr.SCBNB(lam=LAM, block_size=N, delta=1.0),
        sr.NBK(lam=1.0),
        sr.NBK(lam=LAM, sampling="uniform"),
        sr.RNBK(lam=1.0, gamma=0.8),
        sr.MRNBK(lam=1.0),
        sr.RMRNBK(lam=LAM, gamma=1.1),
    ],
    ids=lambda method: method.name,
)
def test_iterates_match_the_reference(method, linear, nonnegative):
    p = problems.gaussian_quadratic(M, N, 6, rng=3)
    A = 0 * p.A if linear else p.A
    system = sr.LinearSystem(p.b, -p.c) if linear else p.system()
    z = np.random.default_rng(4).standard_normal(N)
    lam = np.asarray(method.lam)
    for step in trajectory(system, method, z, 140, nonnegative=nonnegative):
        x = reference.soft(z, lam, nonnegative)
        f, J = reference.residual(A, p.b, p.c, x), reference.jacobian(A, p.b, x)
        distances = np.abs(np.array(candidates(method, z, f, J, nonnegative)) - step.dual).max(1)
        assert distances.min() < 1e-9 * (1 + np.abs(z).max())
        z = step.dual
        np.testing.assert_allclose(step.x, reference.soft(z, lam, nonnegative), atol=1e-12)
        np.testing.assert_allclose(step.fun, reference.residual(A, p.b, p.c, step.x), atol=1e-9)


def test_an_unreachable_hyperplane_gets_the_relaxed_step():
    a, z = np.array([1.0, 2.0]), np.array([3.0, 0.5])
    [step] = trajectory(sr.LinearSystem([a], [-1.0]), sr.NBK(lam=1.0), z, 1, nonnegative=True)
    np.testing.assert_allclose(step.dual, reference.relaxed_step(z, 3.0, a))


def test_the_exact_step_satisfies_its_equation_for_complex_unknowns():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((8, 12)) + 1j * rng.standard_normal((8, 12))
    system = sr.LinearSystem(A, A[:, 0] + 2j * A[:, 5])
    previous = system.residual(np.zeros(12)).view(float)
    for step in trajectory(system, sr.MRNBK(lam=1.0), np.zeros(12), 20):
        current = step.fun.view(float)
        assert abs(current[np.abs(previous).argmax()]) < 1e-10
        previous = current


@pytest.mark.parametrize(
    ("sampling", "expected"),
    [("residual", [1, 4, 9, 16]), ("uniform", [1, 1, 1, 1]), ([0.1, 0.6, 0.2, 0.1], [1, 6, 2, 1])],
)
def test_rows_are_drawn_with_the_stated_probabilities(sampling, expected):
    system = sr.LinearSystem(np.eye(4), [1, 2, 3, 4])
    method = sr.RNBK(lam=0, sampling=sampling)
    rows = [sr.solve(system, method, max_iter=1, rng=seed).support[0] for seed in range(1500)]
    shares = np.array(expected) / sum(expected)
    assert chisquare(np.bincount(rows), 1500 * shares).pvalue > 1e-4


def test_blocks_are_drawn_uniformly_and_the_last_is_short():
    system = sr.LinearSystem(np.eye(7), np.ones(7))
    method = sr.SCBNB(lam=0, block_size=3)
    drawn = [tuple(sr.solve(system, method, max_iter=1, rng=seed).support) for seed in range(900)]
    assert set(drawn) == {(0, 1, 2), (3, 4, 5), (6,)}
    assert chisquare([drawn.count(block) for block in set(drawn)]).pvalue > 1e-4


@pytest.mark.parametrize("method", [sr.NBK, sr.RNBK, sr.MRNBK, sr.RMRNBK])
def test_row_methods_reach_the_minimiser_of_the_potential(method):
    rng = np.random.default_rng(5)
    A, y, lam = rng.standard_normal((6, 14)), rng.standard_normal(6), 0.3
    split = np.hstack([np.eye(14), -np.eye(14)])  # x = u - v with u, v >= 0
    best = minimize(
        lambda w: lam * w.sum() + np.sum((split @ w) ** 2) / 2,
        np.zeros(28),
        jac=lambda w: lam + split.T @ split @ w,
        bounds=[(0, None)] * 28,
        constraints={"type": "eq", "fun": lambda w: A @ split @ w - y, "jac": lambda w: A @ split},
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 500},
    )
    result = sr.solve(sr.LinearSystem(A, y), method(lam=lam))
    assert result.success
    np.testing.assert_allclose(result.x, split @ best.x, atol=1e-6)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("f_scale", "x_scale"), [(1, 1), (1e8, 1e-4), (1e-8, 1e4)])
def test_defaults_work_at_any_scale(name, f_scale, x_scale):
    p = problems.gaussian_quadratic(80, 40, 4, rng=1, nonzeros="signs")
    system = sr.QuadraticSystem(p.A * f_scale / x_scale**2, p.b * f_scale / x_scale, p.c * f_scale)
    result = sr.solve(system, name)
    assert result.success
    np.testing.assert_allclose(result.x / x_scale, p.x, atol=1e-7)


@pytest.mark.parametrize("name", ["mrnbk", "rmrnbk"])
def test_a_results_dual_resumes_the_solve(name):
    system = problems.gaussian_quadratic(60, 30, 4).system()
    resumed = sr.solve(system, name, dual0=sr.solve(system, name, max_iter=15).dual, max_iter=15)
    np.testing.assert_allclose(resumed.dual, sr.solve(system, name, max_iter=30).dual, atol=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_a_start_at_a_root_succeeds_at_once(name):
    p = problems.gaussian_quadratic(20, 10, 3)
    result = sr.solve(p.system(), name, x0=p.x)
    assert (result.success, result.nit) == (True, 0)
    np.testing.assert_array_equal(result.x, p.x)


@pytest.mark.parametrize("name", NAMES)
def test_a_vanishing_gradient_stalls_honestly(name):
    result = sr.solve(problems.gaussian_quadratic(20, 10, 3, linear_term=False).system(), name)
    assert result.status is sr.Status.STALLED
    assert not result.x.any()
    assert "gradient" in result.message


@pytest.mark.parametrize("name", NAMES)
def test_zero_rows_and_blocks_are_skipped(name):
    p = problems.gaussian_linear(30, 12, 12, nonzeros="signs")
    A = p.A.copy()
    A[:5] = A[:, :4] = 0
    method = sr.SCBNB(block_size=4) if name == "scbnb" else name
    result = sr.solve(sr.LinearSystem(A, A @ p.x), method)
    assert result.success
    np.testing.assert_allclose(result.x, np.where(np.arange(12) < 4, 0, p.x), atol=1e-8)


@pytest.mark.parametrize("method", [sr.SCBNB(gamma=50), sr.RNBK(gamma=50), sr.RMRNBK(gamma=50)])
def test_a_diverging_run_returns_its_last_finite_iterate(method):
    system = problems.gaussian_quadratic(20, 10, 3).system()
    result = sr.solve(system, method)
    assert result.status is sr.Status.DIVERGED
    for values in (result.x, result.dual, result.fun, result.history.residual_norm):
        assert np.isfinite(values).all()


def test_free_unknowns_are_not_thresholded():
    system = problems.gaussian_linear(20, 10, 10).system()
    result = sr.solve(system, sr.SCBNB(lam=1e6), free=[2, 7], max_iter=5)
    assert result.support.tolist() == [2, 7]

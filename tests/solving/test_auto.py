"""What the default method recovers. bench/ measures the rates on many more instances."""

import numpy as np
import pytest
from scipy.optimize import least_squares, nnls

import sparseroot as sr
from planted import data_of, is_recovered
from sparseroot import problems


@pytest.mark.parametrize(
    ("generate", "size", "options", "least"),
    [
        (problems.gaussian_quadratic, (200, 100, 10), {}, 10),
        (problems.dct_quadratic, (200, 100, 10), {}, 10),
        (problems.gaussian_quadratic, (100, 150, 22), {}, 9),
        (problems.gaussian_quadratic, (100, 150, 35), {}, 8),
        (problems.gaussian_quadratic, (50, 100, 10), {}, 9),
        (problems.gaussian_quadratic, (100, 150, 10), {"linear_term": False}, 9),
        (problems.gaussian_linear, (64, 256, 20), {}, 9),
        (problems.phase_retrieval, (200, 1000, 10), {}, 9),
        (problems.phase_retrieval, (300, 1000, 10), {"dtype": complex}, 9),
    ],
)
def test_recovers_planted_solutions(generate, size, options, least):
    instances = [generate(*size, rng=seed, **options) for seed in range(10)]
    results = sr.solve_many([p.system() for p in instances])
    up_to_phase = generate is problems.phase_retrieval or "linear_term" in options
    found = [is_recovered(r.x, p.x, up_to_phase) for r, p in zip(results, instances, strict=True)]
    assert sum(found) >= least


def test_the_root_is_polished_to_full_precision():
    p = problems.gaussian_quadratic(200, 100, 10)
    result = sr.solve(p.system(), tol=1e-6)
    assert result.method == "auto"
    assert np.abs(result.x - p.x).max() < 1e-13


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("rows", "columns"),
    [((8, 8), (0, 0)), ((-8, -8), (4, 4)), ((-3, 3), (0, 0)), ((0, 0), (-3, 3))],
)
def test_units_do_not_matter(rows, columns, seed):
    p = problems.gaussian_quadratic(60, 80, 7, rng=seed)
    rng = np.random.default_rng(seed)
    r, d = 10 ** rng.uniform(*rows, 60), 10 ** rng.uniform(*columns, 80)
    A = p.A * r[:, None, None] * d[:, None] * d
    assert is_recovered(sr.solve(sr.QuadraticSystem(A, p.b * r[:, None] * d, p.c * r)).x * d, p.x)


@pytest.mark.parametrize("generate", [problems.gaussian_quadratic, problems.gaussian_linear])
@pytest.mark.parametrize("m", [12, 30])
def test_a_dense_root_is_still_found(generate, m):
    system = generate(m, 12, 12).system()
    result = sr.solve(system)
    assert result.success
    assert np.linalg.norm(system.residual(result.x)) < 1e-9


def test_small_entries_of_a_dense_root_are_not_taken_for_noise():
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((200, 150)), 1e-4 * rng.standard_normal(150)
    x[:5] = 1
    assert is_recovered(sr.solve(sr.LinearSystem(A, A @ x)).x, x)


def test_a_root_that_is_not_sparse_is_called_so():
    result = sr.solve(problems.gaussian_linear(10, 20, 20).system())
    assert result.success
    assert "not sparse" in result.message


def test_a_system_without_a_root_ends_with_its_best_fit():
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((20, 8, 8))
    system = sr.QuadraticSystem(
        factors @ factors.transpose(0, 2, 1), factors[:, 0], np.full(20, 50)
    )
    result = sr.solve(system)
    assert not result.success
    assert result.residual_norm <= np.linalg.norm(system.residual(np.zeros(8)))


@pytest.mark.parametrize("noise_given", [False, True])
@pytest.mark.parametrize(
    ("generate", "size"),
    [
        (problems.gaussian_quadratic, (200, 100, 10)),
        (problems.gaussian_quadratic, (100, 150, 10)),
        (problems.gaussian_linear, (100, 256, 10)),
        (problems.phase_retrieval, (200, 300, 6)),
    ],
)
def test_under_noise_it_is_close_to_the_oracle(generate, size, noise_given):
    for seed in range(3):
        p = generate(*size, rng=seed)
        noise = np.random.default_rng(seed).standard_normal(size[0])
        noise *= 0.01 * np.linalg.norm(data_of(p)) / np.linalg.norm(noise)
        system = p.system().with_data(data_of(p) + noise)
        result = sr.solve(system, atol=noise_given * np.linalg.norm(noise))
        assert result.status is (sr.Status.CONVERGED if noise_given else sr.Status.NOISE_FLOOR)
        assert f"{result.residual_norm:.3g}" in result.message

        basis = np.eye(size[1])[:, p.x != 0]
        oracle = least_squares(lambda v, s=system, B=basis: s.residual(B @ v), p.x[p.x != 0]).x
        error = min(np.linalg.norm(sign * result.x - p.x) for sign in (1, -1))
        assert error < 2 * np.linalg.norm(basis @ oracle - p.x)


def test_within_atol_the_fit_is_the_sparsest_and_refitted():
    A = np.random.default_rng(0).standard_normal((60, 100))
    y = A[:, :4] @ [3, -2, 1, 1e-3]
    result = sr.solve(sr.LinearSystem(A, y), atol=0.1)
    assert result.support.tolist() == [0, 1, 2]
    np.testing.assert_allclose(result.x[:3], np.linalg.lstsq(A[:, :3], y, rcond=None)[0])


def test_on_mnist_it_beats_least_squares_and_needs_few_measurements():
    [digit] = problems.mnist_digits(1)
    p = problems.image_problem(digit)
    dense = np.linalg.lstsq(p.A, p.y, rcond=None)[0]
    assert problems.psnr(p.x, sr.solve(p.system()).x) > problems.psnr(p.x, dense) + 4
    p = problems.image_problem(digit, 500, noise=0, matrix="gaussian")
    assert is_recovered(sr.solve(p.system()).x, p.x)


def test_sparsity_is_an_upper_bound():
    p = problems.gaussian_quadratic(80, 60, 8)
    for bound in (8, 20, 1000):
        assert is_recovered(sr.solve(p.system(), sr.Auto(sparsity=bound)).x, p.x)
    for bound in (0, 3):
        result = sr.solve(p.system(), sr.Auto(sparsity=bound), x0=p.x)
        assert not result.success
        assert len(result.support) == bound


def test_free_unknowns_do_not_count_against_sparsity():
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((60, 200)), np.zeros(200)
    x[:35], x[[50, 90, 170]] = rng.standard_normal(35), 1
    result = sr.solve(sr.LinearSystem(A, A @ x), sr.Auto(sparsity=3), free=np.arange(35))
    assert is_recovered(result.x, x)


def test_nonnegative_recovers_and_agrees_with_nnls():
    p = problems.gaussian_linear(64, 256, 24)
    x = np.abs(p.x)
    assert is_recovered(sr.solve(sr.LinearSystem(p.A, p.A @ x), nonnegative=True).x, x)
    p = problems.gaussian_linear(40, 15, 15)
    result = sr.solve(p.system(), nonnegative=True, free=True)
    np.testing.assert_allclose(result.x, nnls(p.A, p.y)[0], atol=1e-8)


def test_a_start_leads_to_a_root_beyond_the_frontier():
    p = problems.gaussian_quadratic(60, 100, 45)
    x0 = p.x * (1 + 0.05 * np.random.default_rng(0).standard_normal(100))
    assert is_recovered(sr.solve(p.system(), x0=x0).x, p.x)


def test_a_start_chooses_between_roots():
    p = problems.gaussian_quadratic(60, 40, 4, linear_term=False)
    for sign in (1, -1):
        assert is_recovered(sr.solve(p.system(), x0=0.8 * sign * p.x + 0.01).x, sign * p.x)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("generate", "size"),
    [(problems.gaussian_quadratic, (100, 150, 25)), (problems.gaussian_linear, (100, 256, 28))],
)
def test_many_small_entries_beside_large_ones_are_not_taken_for_noise(generate, size, seed):
    p = generate(*size, rng=seed)
    x = 1e-3 * p.x
    x[np.flatnonzero(x)[:3]] = 2
    misfit = p.system().residual(x)
    system = p.system().with_data(p.c - misfit if hasattr(p, "c") else p.y + misfit)
    assert is_recovered(sr.solve(system).x, x)

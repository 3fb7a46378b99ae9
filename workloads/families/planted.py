"""Random systems with a planted sparse solution."""

from functools import partial

import numpy as np
from scipy import fft, sparse
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator

import sparseroot as sr
from families import Family, Trial
from planted import data_of, is_recovered, relative_error
from sparseroot import problems

GENERATORS = {
    "Gaussian": problems.gaussian_quadratic,
    "DCT": problems.dct_quadratic,
    "Gaussian, b = 0": partial(problems.gaussian_quadratic, linear_term=False),
    "Gaussian, ±1": partial(problems.gaussian_quadratic, nonzeros="signs"),
    "linear": problems.gaussian_linear,
    "linear, ±1": partial(problems.gaussian_linear, nonzeros="signs"),
    "phase retrieval": problems.phase_retrieval,
    "phase retrieval, complex": partial(problems.phase_retrieval, dtype=complex),
}


def hides_phase(kind):
    return "phase" in kind or "b = 0" in kind


def sparse_linear(m, n, s, rng):
    rng = np.random.default_rng(rng)
    A = sparse.random_array((m, n), density=20 / m, rng=rng, data_sampler=rng.standard_normal)
    return plant(A.tocsr(), s, rng)


def partial_dct(m, n, s, rng):
    rng = np.random.default_rng(rng)
    rows = rng.choice(n, m, replace=False)

    def adjoint(r):
        spectrum = np.zeros(n)
        spectrum[rows] = r.ravel()
        return fft.idct(spectrum, norm="ortho")

    def forward(v):
        return fft.dct(v.ravel(), norm="ortho")[rows]

    return plant(LinearOperator((m, n), forward, adjoint, dtype=float), s, rng)


def two_scales(m, n, s, rng):
    """Six in seven nonzeros are a thousandth of the others' size."""
    p = problems.gaussian_linear(m, n, s, rng=rng)
    x = p.x.copy()
    x[np.flatnonzero(x)[s // 7 :]] *= 1e-3
    return problems.LinearProblem(p.A, p.A @ x, x)


def correlated_rows(m, n, s, rng):
    """Nonzeros of ±1, behind rows that each share most of their neighbour."""
    p = problems.gaussian_linear(m, n, s, rng=rng, nonzeros="signs")
    A = p.A + 0.9 * np.roll(p.A, 1, axis=0)
    return problems.LinearProblem(A, A @ p.x, p.x)


def plant(A, s, rng):
    x = problems.gaussian_linear(1, A.shape[1], s, rng=rng).x
    return problems.LinearProblem(A, A @ x, x)


def badly_scaled(size, seed):
    """f by 1e±8, x by 1e±4, then each equation and column by up to 1e±3: system, x, x's units."""
    p, rng = problems.gaussian_quadratic(*size, rng=seed), np.random.default_rng(seed)
    rows = 10 ** (rng.choice([-8, 8]) + rng.uniform(-3, 3, size[0]))
    columns = 10 ** (rng.choice([-4, 4]) + rng.uniform(-3, 3, size[1]))
    A = p.A * rows[:, None, None] * columns[:, None] * columns
    return sr.QuadraticSystem(A, p.b * rows[:, None] * columns, p.c * rows), p.x, columns


def exact(kind, size, count, generate=None):
    def make(seed):
        p = (generate or GENERATORS[kind])(*size, rng=seed)
        system = p.system()
        return Trial(lambda: sr.solve(system), lambda r: is_recovered(r.x, p.x, hides_phase(kind)))

    return Family(f"{kind} {size}", make, count)


def scaled(seed):
    system, x, units = badly_scaled((100, 150, 22), seed)
    return Trial(lambda: sr.solve(system), lambda r: is_recovered(r.x * units, x))


def as_function(size, with_jacobian, count):
    def make(seed):
        p = problems.gaussian_quadratic(*size, rng=seed)
        arrays = p.system()
        system = sr.FunctionSystem(arrays.residual, size[1], with_jacobian and arrays.jacobian)
        return Trial(lambda: sr.solve(system), lambda r: is_recovered(r.x, p.x))

    return Family(f"function {size}, {'jac' if with_jacobian else 'differences'}", make, count)


def noisy(kind, size, told, count):
    """The quality is the error over that of least squares on the true support."""

    def make(seed):
        p = GENERATORS[kind](*size, rng=seed)
        noise = np.random.default_rng(seed).standard_normal(size[0])
        noise *= 0.01 * np.linalg.norm(data_of(p)) / np.linalg.norm(noise)
        system, basis = p.system().with_data(data_of(p) + noise), np.eye(size[1])[:, p.x != 0]

        def quality(result):
            oracle = least_squares(lambda v: system.residual(basis @ v), p.x[p.x != 0]).x
            error = relative_error(result.x, p.x, hides_phase(kind))
            return error / relative_error(basis @ oracle, p.x)

        return Trial(lambda: sr.solve(system, atol=told * np.linalg.norm(noise)), quality)

    return Family(f"{kind} {size}, 1% noise{', atol' * told}", make, count, "× oracle")


def corrupted(kind, size, count):
    def make(seed):
        p, rng = GENERATORS[kind](*size, rng=seed), np.random.default_rng(seed)
        data = data_of(p).copy()
        wrong = rng.choice(size[0], size[0] // 20, replace=False)
        data[wrong] += rng.uniform(1, 5, len(wrong)) * data.std()
        system = p.system().with_data(data)
        return Trial(
            lambda: sr.solve(system, outliers=True),
            lambda r: is_recovered(r.x, p.x, hides_phase(kind)),
        )

    return Family(f"{kind} {size}, 5% outliers", make, count)


FAMILIES = [
    exact("Gaussian", (200, 100, 10), 10),
    exact("Gaussian", (100, 150, 22), 20),
    exact("DCT", (100, 150, 22), 10),
    exact("Gaussian", (100, 150, 40), 10),
    exact("Gaussian", (50, 100, 10), 20),
    exact("Gaussian, b = 0", (100, 150, 10), 10),
    exact("Gaussian, ±1", (100, 150, 22), 10),
    Family("Gaussian (100, 150, 22), badly scaled", scaled, 10),
    exact("linear", (64, 256, 20), 20),
    exact("linear, ±1", (64, 256, 16), 20),
    exact("linear", (200, 700, 80), 10),
    exact("linear, ±1, correlated rows", (100, 300, 34), 20, correlated_rows),
    exact("linear, two scales", (200, 800, 70), 10, two_scales),
    exact("linear", (1000, 4000, 100), 3),
    exact("sparse linear", (2000, 8000, 120), 3, sparse_linear),
    exact("partial DCT", (4096, 16384, 300), 3, partial_dct),
    exact("phase retrieval", (200, 1000, 10), 20),
    exact("phase retrieval", (133, 1000, 10), 20),
    exact("phase retrieval, complex", (300, 1000, 10), 10),
    as_function((50, 100, 8), True, 10),
    as_function((40, 40, 4), False, 10),
    *(noisy("Gaussian", (100, 150, 10), told, 10) for told in (False, True)),
    *(noisy("linear", (100, 256, 10), told, 10) for told in (False, True)),
    noisy("phase retrieval", (200, 300, 6), False, 10),
    corrupted("Gaussian", (100, 150, 8), 10),
    corrupted("linear", (200, 40, 40), 10),
]

"""Every other kind of system, beside its best peer."""

import numpy as np
import pytest
from scipy import fft, optimize, sparse
from scipy.sparse.linalg import LinearOperator

import peers
import sparseroot as sr
from mgh import SYSTEMS
from planted import relative_error
from power_grid_model import joined_grid, load_grid
from sparseroot import problems
from sparseroot.problems import LinearProblem

LINEAR = {
    "sparseroot": lambda p: sr.solve(sr.LinearSystem(p.A, p.y)).x,
    "orthogonal_mp": lambda p: peers.omp(p.A, p.y),
    "spgl1": lambda p: peers.basis_pursuit(p.A, p.y),
}


def error(problem, x):
    return relative_error(x, problem.x)


def plant(A, s, seed):
    x = problems.gaussian_linear(1, A.shape[1], s, rng=seed).x.astype(A.dtype)
    return LinearProblem(A, A @ x, x)


@pytest.mark.parametrize("name", LINEAR)
def test_dense_linear(race, name):
    instances = [problems.gaussian_linear(1000, 4000, 100, rng=seed) for seed in range(7)]
    race("linear (1000, 4000, 100), raw arrays", name, LINEAR[name], instances, error)


@pytest.mark.parametrize("name", ["sparseroot", "spgl1"])
def test_sparse_linear(race, name):
    rng = np.random.default_rng(0)
    A = sparse.random_array((5000, 20000), density=0.004, rng=rng, data_sampler=rng.standard_normal)
    instances = [plant(A.tocsr(), 300, seed) for seed in range(3)]
    race("sparse linear (5000, 20000, 300)", name, LINEAR[name], instances, error)


@pytest.mark.parametrize("name", ["sparseroot", "spgl1"])
def test_matrix_free(race, name):
    m, n = 4096, 16384
    rows = np.random.default_rng(0).choice(n, m, replace=False)

    def adjoint(r):
        spectrum = np.zeros(n)
        spectrum[rows] = r.ravel()
        return fft.idct(spectrum, norm="ortho")

    A = LinearOperator(
        (m, n), lambda v: fft.dct(v.ravel(), norm="ortho")[rows], adjoint, dtype=float
    )
    instances = [plant(A, 300, seed) for seed in range(3)]
    race("partial DCT operator (4096, 16384, 300)", name, LINEAR[name], instances, error)


@pytest.mark.parametrize("name", ["sparseroot", "skscope, told s"])
def test_phase_retrieval(race, name):
    instances = [problems.phase_retrieval(400, 1000, 10, rng=seed) for seed in range(5)]
    run = (
        (lambda p: sr.solve(p.system()).x)
        if name == "sparseroot"
        else peers.skscope_phase_retrieval
    )
    race(
        "phase retrieval (400, 1000, 10)",
        name,
        run,
        instances,
        lambda p, x: relative_error(x, p.x, up_to_phase=True),
    )


@pytest.mark.parametrize("name", ["sparseroot", "root hybr"])
def test_small_functions(race, name):
    root = sr.root if name == "sparseroot" else optimize.root
    race(
        "Moré–Garbow–Hillstrom functions (error is ‖f‖)",
        name,
        lambda system: root(*system).x,
        list(SYSTEMS.values()),
        lambda system, x: np.linalg.norm(system[0](x)),
    )


@pytest.mark.parametrize("name", ["sparseroot", "least_squares cauchy", "least_squares soft_l1"])
@pytest.mark.parametrize("buses", [118, 3000])
def test_power_grid(race, buses, name):
    grid = joined_grid() if buses == 3000 else load_grid(buses)
    count = 3 if name == "sparseroot" or buses < 3000 else 1
    draws = [grid.corrupt(np.random.default_rng(seed))[0] for seed in range(count)]

    def run(readings):
        if name != "sparseroot":
            patience = 30 if buses == 3000 else 3
            return peers.robust_least_squares(grid, readings, name.split()[-1], patience)
        system = sr.QuadraticSystem(grid.A, grid.b, -readings)
        return sr.solve(system, x0=grid.flat, free=True, outliers=True).x

    case = f"grid of {buses:,} buses, 2% bad data"
    race(case, name, run, draws, lambda _, x: np.abs(x - grid.voltages).max())

"""Every other kind of system, beside its best peer."""

import pytest

import peers
import sparseroot as sr
from families.planted import partial_dct, sparse_linear
from planted import relative_error
from sparseroot import problems

LINEAR = {
    "sparseroot": lambda p: sr.solve(sr.LinearSystem(p.A, p.y)).x,
    "orthogonal_mp": lambda p: peers.omp(p.A, p.y),
    "spgl1": lambda p: peers.basis_pursuit(p.A, p.y),
}


def error(problem, x):
    return relative_error(x, problem.x)


@pytest.mark.parametrize("name", LINEAR)
def test_dense_linear(race, name):
    instances = [problems.gaussian_linear(1000, 4000, 100, rng=seed) for seed in range(7)]
    race("linear (1000, 4000, 100), raw arrays", name, LINEAR[name], instances, error)


@pytest.mark.parametrize("name", ["sparseroot", "spgl1"])
def test_sparse_linear(race, name):
    instances = [sparse_linear(5000, 20000, 300, seed) for seed in range(3)]
    race("sparse linear (5000, 20000, 300)", name, LINEAR[name], instances, error)


@pytest.mark.parametrize("name", ["sparseroot", "spgl1"])
def test_matrix_free(race, name):
    instances = [partial_dct(4096, 16384, 300, seed) for seed in range(3)]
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

"""How often the planted solution is found: 100 instances a row with --full, and 10 without.

sparseroot must reach a relative error of 1e-6 with the exact support. Peers pass at 1e-3 and any
support, and the slow ones see the first fifth of the instances. Failures are slow, so rows without
a target have two fifths as many.
"""

from statistics import median

import numpy as np
import pytest

import peers
import sparseroot as sr
from board import duration
from families.planted import GENERATORS, badly_scaled, hides_phase
from full_grids import load_grid
from planted import is_recovered, relative_error
from sparseroot import problems

SLOW_PEERS = {
    "SCBNB": lambda p: sr.solve(p.system(), "scbnb", tol=1e-6, max_iter=3000).x,
    "least_squares": lambda p: peers.scipy_least_squares(peers.Symmetrised(p), "trf", max_nfev=50),
    "NumPy thresholding": peers.thresholding,
    "skscope, told s": peers.skscope_quadratic,
}
FAST_PEERS = {
    "orthogonal_mp": lambda p: peers.omp(p.A, p.y),
    "spgl1": lambda p: peers.basis_pursuit(p.A, p.y, opt_tol=1e-6, iter_lim=2000),
    "basis pursuit by linprog": lambda p: peers.linear_program(p.A, p.y),
}
ROWS = [  # family, size, target, with peers
    ("Gaussian", (100, 150, 22), 95, True),
    ("DCT", (100, 150, 22), 95, False),
    ("Gaussian", (100, 150, 30), 85, False),
    ("Gaussian", (100, 150, 40), 97, False),
    ("Gaussian", (100, 150, 50), None, False),
    ("Gaussian", (50, 100, 10), 95, True),
    ("Gaussian, b = 0", (100, 150, 10), 95, False),
    ("Gaussian, ±1", (100, 150, 15), None, False),
    ("Gaussian, ±1", (100, 150, 22), None, False),
    ("Gaussian, ±1", (100, 150, 30), 85, False),
    ("linear", (64, 256, 20), 90, True),
    ("linear, ±1", (64, 256, 16), None, True),
    ("phase retrieval", (200, 1000, 10), 95, False),
    ("phase retrieval", (133, 1000, 10), 60, False),
    ("phase retrieval, complex", (300, 1000, 10), 90, False),
]
FIRST_SEED = 50_000
BATCH = 20


def percent(flags):
    return f"{100 * np.mean(flags):.0f}%"


def enter(board, case, target, found, seconds):
    board.rates[case] = {
        "sparseroot": percent(found),
        "target": f"{target}%" if target else "",
        "median time": duration(median(seconds)),
    }


@pytest.fixture
def seeds(full):
    return range(FIRST_SEED, FIRST_SEED + (100 if full else 10))


@pytest.mark.parametrize(("family", "size", "target", "with_peers"), ROWS, ids=str)
def test_frontier(board, seeds, family, size, target, with_peers):
    seeds = seeds if target else seeds[: 2 * len(seeds) // 5]
    instances = [GENERATORS[family](*size, rng=seed) for seed in seeds]
    results = sr.solve_many([p.system() for p in instances])
    up_to_phase = hides_phase(family)
    found = [is_recovered(r.x, p.x, up_to_phase) for r, p in zip(results, instances, strict=True)]
    case = f"{family} {size}"
    enter(board, case, target, found, [result.time for result in results])
    if with_peers:
        chosen = FAST_PEERS if "linear" in family else SLOW_PEERS
        seen = instances if chosen is FAST_PEERS else instances[: len(instances) // 5]
        for name, solve in chosen.items():
            board.rates[case][name] = percent([relative_error(solve(p), p.x) < 1e-3 for p in seen])


@pytest.mark.parametrize("family", ["Gaussian", "DCT"])
def test_the_papers_sizes(board, seeds, family):
    """Generating a tensor takes far longer than solving, so each serves 20 planted solutions."""
    found, seconds = [], []
    for m in (200, 300, 400, 500):
        for first in seeds[::BATCH]:
            operator = GENERATORS[family](m, m // 2, 1, rng=first).system().with_data(np.zeros(m))
            signals = [
                problems.gaussian_linear(1, m // 2, (m * share + 100) // 200, rng=seed).x
                for share in (5, 10)
                for seed in seeds[first - FIRST_SEED :][:BATCH]
            ]
            results = sr.solve_many([operator.with_data(-operator.residual(x)) for x in signals])
            found += [is_recovered(r.x, x) for r, x in zip(results, signals, strict=True)]
            seconds += [result.time for result in results]
    enter(board, f"{family}, the paper's 8 sizes", 100, found, seconds)


def test_badly_scaled(board, seeds):
    cases = [badly_scaled((100, 150, 22), seed) for seed in seeds]
    results = sr.solve_many([system for system, _, _ in cases])
    found = [is_recovered(r.x * d, x) for r, (_, x, d) in zip(results, cases, strict=True)]
    enter(board, "Gaussian (100, 150, 22), badly scaled", 95, found, [r.time for r in results])


@pytest.mark.parametrize("buses", [14, 30, 57, 118, 300])
def test_power_grids(board, seeds, buses):
    grid = load_grid(buses)
    system = sr.QuadraticSystem(grid.A, grid.b, -grid.readings)
    draws = [grid.corrupt(np.random.default_rng(seed)) for seed in seeds]
    systems = [system.with_data(-readings) for readings, _ in draws]
    results = sr.solve_many(systems, x0=grid.flat, free=True, outliers=True)
    found = [
        np.array_equal(np.flatnonzero(r.outliers), bad) and abs(r.x - grid.voltages).max() < 1e-8
        for r, (_, bad) in zip(results, draws, strict=True)
    ]
    enter(board, f"grid of {buses} buses, 2% bad data", 95, found, [r.time for r in results])


def test_mnist(board, full):
    digits = problems.mnist_digits(10 if full else 2)
    instances = [problems.image_problem(digit, rng=seed) for seed, digit in enumerate(digits)]
    systems = [p.system() for p in instances]
    for name, solutions, target in (
        (
            "SCBNB, λ = 1",
            [r.x for r in sr.solve_many(systems, sr.SCBNB(1), max_iter=1000)],
            "35 dB",
        ),
        ("dense least squares", [np.linalg.lstsq(p.A, p.y)[0] for p in instances], ""),
        ("the default", [r.x for r in sr.solve_many(systems)], "4 dB above that"),
    ):
        psnr = median(problems.psnr(p.x, x) for p, x in zip(instances, solutions, strict=True))
        board.figures.append([f"MNIST PSNR, {name}", f"{psnr:.1f} dB", target])

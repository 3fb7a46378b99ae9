"""Small functions beside MINPACK, where the cost of a call and the number of calls decide."""

import numpy as np
import pytest
from scipy import optimize

import sparseroot as sr
from families import functions
from mgh import SYSTEMS

ROOTS = {"sparseroot": sr.root, "root hybr": optimize.root}


def two_cubics(x):
    bend = 0.5 * (x[0] - x[1]) ** 3
    return [x[0] + bend - 1, x[1] - bend]


def their_jacobian(x):
    slope = 1.5 * (x[0] - x[1]) ** 2
    return [[1 + slope, -slope], [-slope, 1 + slope]]


GIVEN = {"plain": {}, "jac": {"jac": their_jacobian}, "options": {"options": {"xtol": 1e-9}}}


@pytest.mark.parametrize("name", ROOTS)
@pytest.mark.parametrize("given", GIVEN)
def test_two_easy_equations(race, given, name):
    race(
        f"two easy equations, {given} (error is ‖f‖)",
        name,
        lambda _: [ROOTS[name](two_cubics, [0, 0], **GIVEN[given]).x for _ in range(200)][-1],
        error=lambda _, x: np.linalg.norm(two_cubics(x)),
        per=lambda _: 200,
    )


@pytest.mark.parametrize("name", ROOTS)
def test_standard_systems(race, name):
    race(
        "Moré–Garbow–Hillstrom functions (error is ‖f‖)",
        name,
        lambda system: ROOTS[name](*system).x,
        list(SYSTEMS.values()),
        lambda system, x: np.linalg.norm(system[0](x)),
    )


def counted(solver, f, x0):
    calls = []
    with np.errstate(all="ignore"):
        x = solver(lambda x: calls.append(0) or f(x), x0).x
    return x, len(calls)


def test_calls_on_standard_systems(board):
    starts = [
        (f, factor * x0 if x0.any() or factor == 1 else x0 + factor)
        for f, x0 in SYSTEMS.values()
        for factor in (1, 10, 100)
    ]
    solved, calls = np.zeros((2, 2, len(starts)))
    for i, solver in enumerate(ROOTS.values()):
        for k, (f, x0) in enumerate(starts):
            x, calls[i, k] = counted(solver, f, x0)
            solved[i, k] = np.linalg.norm(f(x)) < 1e-7
    ratio = np.median((calls[0] / calls[1])[solved.all(axis=0)])
    name = "Moré–Garbow–Hillstrom from 1, 10 and 100 × x0"
    board.figures.append([f"{name}: solved", "{:.0f}, and hybr {:.0f}".format(*solved.sum(1)), 42])
    board.figures.append([f"{name}: calls over hybr's", f"{ratio:.2f}", "at most 1.3"])
    assert solved[0].all()


def scaled_least_squares(f, x0):
    """In the units of the start, as its differences and tolerances need."""
    fit = optimize.least_squares(lambda u: f(u * x0), np.ones(len(x0)), method="lm")
    return optimize.OptimizeResult(x=fit.x * x0)


def test_calls_on_fits(board):
    ratios = []
    for seed in range(50):
        residual, x0, truth = functions.curve(np.random.default_rng(seed))
        best = functions.best_fit(residual, truth)
        ours = counted(lambda f, x: sr.root(f, x, options={"free": True}), residual, x0)
        peer = counted(scaled_least_squares, residual, x0)
        assert np.allclose(ours[0], best, 1e-4, 0)
        if np.allclose(peer[0], best, 1e-4, 0):
            ratios.append(ours[1] / peer[1])
    what = f"noisy curve fits: calls over least_squares', on the {len(ratios)} of 50 that it solves"
    board.figures.append([what, f"{np.median(ratios):.2f}", "at most 2"])

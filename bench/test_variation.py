"""Total variation: untuned beside a tuned peer, at a given weight beside libraries, and at size."""

from functools import cache, partial

import numpy as np
import pytest

import sparseroot as sr
import variation_peers as peers
from board import figure
from families import variation as pictures
from measure import PeakMemory
from targets import GRID_OF_SIX, MOST_COPIES, PICTURES, PRIOR_GAIN, VARIATION_MARGIN

CLOSE_ENOUGH = 1e-5  # of the objective: a peer need not follow us further


def ours(case, lam=None):
    return sr.solve(case.system(), prior=sr.TotalVariation(case.image.shape, lam), **case.known).x


@pytest.mark.parametrize("contender", ["sparseroot", GRID_OF_SIX])
@pytest.mark.parametrize("name", PICTURES)
def test_chosen_weight(race, board, full, name, contender):
    cases = [getattr(pictures, name)(seed) for seed in range(100, 103 if full else 101)]
    run = ours if contender == "sparseroot" else peers.best_of_six
    race(f"total variation, {name}", contender, run, cases)
    if run is ours:
        gains = [case.quality(ours(case)) - case.quality(peers.best_of_six(case)) for case in cases]
        board.figures.append(
            figure(f"{name}: over {GRID_OF_SIX}", np.median(gains), VARIATION_MARGIN, "dB")
        )


@cache
def weighted_case(name):
    """The case, a good weight, and how far an x is above the least objective reached."""
    case, lam = getattr(pictures, name)(100), {"tomography": 0.1, "denoising": 0.03}[name]
    value = partial(peers.objective, case.A, case.y, case.image.shape, lam)
    least = min(value(ours(case, lam)), value(peers.primal_dual(case, lam, 1.0, 5000)))
    return case, lam, lambda x: value(x) / least - 1


@pytest.mark.parametrize("contender", ["sparseroot", "PyProximal", "scikit-image"])
@pytest.mark.parametrize("name", ["tomography", "denoising"])
def test_given_weight(race, name, contender):
    """A peer gets the balance of steps, and the fewest of them, that reach the same objective."""
    case, lam, excess = weighted_case(name)
    run = partial(ours, lam=lam)
    if contender != "sparseroot":
        if contender == "scikit-image" and name != "denoising":
            pytest.skip("it only denoises")
        peer = peers.primal_dual if contender == "PyProximal" else peers.chambolle
        goal = max(excess(run(case)), CLOSE_ENOUGH)
        settings = (
            partial(peer, lam=lam, balance=balance, steps=int(10 * 1.3**power))
            for power in range(25)
            for balance in ((0.1, 0.3, 1, 3, 10, 30) if peer is peers.primal_dual else (1,))
        )
        run = next(setting for setting in settings if excess(setting(case)) <= goal)
    race(
        f"given weight, {name} (error is the excess)",
        contender,
        run,
        [case],
        lambda _, x: excess(x),
    )


@pytest.mark.parametrize("shape", [(128, 128), (512, 512), (64, 64, 64), (128, 128, 128)], ids=str)
def test_size(board, full, shape):
    if np.prod(shape) > 1e6 and not full:
        pytest.skip("needs --full")
    case = pictures.spectrum(100, shape)
    system = case.system()
    with PeakMemory() as memory:
        result = sr.solve(system, **case.options)
    copies = memory.megabytes * 1e6 / result.x.nbytes
    board.figures.append([f"{shape}: copies of x", f"{copies:.0f}", f"at most {MOST_COPIES}"])
    board.figures.append(
        [f"{shape}: time", f"{1e6 * result.time / result.x.size:.1f} µs a pixel", ""]
    )


@pytest.mark.parametrize("name", ["photon_counts", "intensities"])
def test_nonlinear(board, name):
    case = getattr(pictures, name)(100)
    gain = case.quality(ours(case)) - case.quality(sr.solve(case.system(), **case.known).x)
    board.figures.append(figure(f"{name}: gain of the prior", gain, PRIOR_GAIN, "dB"))

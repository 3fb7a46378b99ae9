"""Applications: the default, untuned, beside what their practitioners run."""

from functools import partial

import numpy as np
import pytest

import applied_peers as peers
from board import figure
from families import dictionaries, imaging, regressions, responses
from targets import MIRROR_MARGIN, PEER_MARGINS, RECOVERY_RATES

PEERS = {
    "LassoCV": peers.lasso_cv,
    "LassoLarsCV": peers.lasso_lars_cv,
    "FISTA by twin runs": peers.lasso_by_twins,
    "NNLS": peers.nnls,
}

GENERATORS = {
    "meat": regressions.meat,
    "cancer": regressions.cancer,
    "diabetes": regressions.diabetes,
    "ct_wavelets": imaging.ct_wavelets,
    "ct_pixels": imaging.ct_pixels,
    "deblur, Gaussian": imaging.deblur,
    "deblur, box": partial(imaging.deblur, kind="box"),
    "ct_particles_noisy": imaging.ct_particles_noisy,
    "sparco1": dictionaries.sparco1,
    "saturated, told sigma": responses.saturated,
    "clipped": responses.clipped,
    "polychromatic tomography": responses.tomography,
}


def ours(case):
    return dictionaries.solve_untuned(case).x


def our_qualities(generate, count):
    return np.array([case.quality(ours(case)) for case in map(generate, range(count))])


@pytest.fixture(scope="module")
def qualities():
    """Of each race and contender, seed by seed. A test can time only one contender."""
    return {}


@pytest.mark.parametrize("is_peer", [False, True], ids=["sparseroot", "peer"])
@pytest.mark.parametrize("name", PEER_MARGINS)
def test_beside_peer(race, board, qualities, full, name, is_peer):
    if name == "meat" and not regressions.FARAWAY:
        pytest.skip("needs the faraway package")
    peer, least, unit = PEER_MARGINS[name]
    contender, run = (peer, PEERS[peer]) if is_peer else ("sparseroot", ours)
    cases = [GENERATORS[name](seed) for seed in range(9 if full else 3)]
    by_case = {}  # a race repeats its cases as time allows, in an order of its own

    def record(case, x):
        by_case[id(case)] = case.quality(x)

    race(name, contender, run, cases, record).errors.clear()
    qualities[name, contender] = np.array([by_case[id(case)] for case in cases])
    if is_peer and (name, "sparseroot") in qualities:
        margin = np.median(qualities[name, "sparseroot"] - qualities[name, peer])
        board.figures.append(figure(f"{name}: sparseroot over {peer}", margin, least, unit))


def test_mirror_patterns(board, full):
    mirrors, signs = (
        our_qualities(partial(imaging.single_pixel, signed=signed), 6 if full else 2)
        for signed in (False, True)
    )
    margin = np.median(mirrors - signs)
    board.figures.append(figure("single_pixel: 0 and 1 over ±1", margin, MIRROR_MARGIN, "dB"))


@pytest.mark.parametrize("name", RECOVERY_RATES)
def test_recovery_rate(board, full, name):
    count = 40 if full else 10
    percent = 100 * our_qualities(GENERATORS[name], count).mean()
    board.figures.append(
        figure(f"{name}: recovered", percent, RECOVERY_RATES[name], f"% of {count}")
    )

"""The default, untuned, on problems from applications, against what their users would run."""

from statistics import median

import pytest

import applied_peers as peers
from families import dictionaries, imaging, regressions, responses
from families.dictionaries import solve_untuned


def quality(case):
    return case.quality(solve_untuned(case).x)


def test_regression_is_level_with_the_cross_validated_lasso():
    assert median(quality(regressions.diabetes(seed)) for seed in range(5)) > -0.02


@pytest.mark.parametrize(
    ("make", "peer", "margin"),
    [
        (imaging.ct_wavelets, peers.lasso_by_twins, 0.5),
        (imaging.ct_pixels, peers.lasso_by_twins, 0.5),
        (imaging.ct_particles_noisy, peers.nnls, 1),
    ],
)
def test_tomography_is_level_with_its_peer(make, peer, margin):
    case = make(0)
    assert quality(case) > case.quality(peer(case)) - margin


def test_overlapping_spots_get_the_search_for_correlated_columns():
    traces = [solve_untuned(imaging.microscopy(seed)).trace for seed in range(3)]
    runs = [line for trace in traces for line in trace if line["search"] == "sbl"]
    assert sum(line["nonzeros"] is not None for line in runs) >= 2


def test_patterns_of_zeros_and_ones_do_as_well_as_signs():
    assert quality(imaging.single_pixel(0)) > quality(imaging.single_pixel(0, signed=True)) - 0.5


@pytest.mark.parametrize(
    "make", [dictionaries.sparco1, responses.saturated, responses.clipped, responses.tomography]
)
def test_most_draws_are_right(make):
    assert sum(quality(make(seed)) for seed in range(12)) >= 10

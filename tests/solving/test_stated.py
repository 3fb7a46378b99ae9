"""Every loss with every prior and every kind of limit, against the minimum that CVXPY finds."""

import itertools

import pytest

import convex
import sparseroot as sr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:cvxpy")
FINISHED = (sr.Status.CONVERGED, sr.Status.NOISE_FLOOR)
REAL = list(itertools.product(convex.LOSSES, convex.PRIORS))


def assert_minimum(problem):
    least = problem.minimum()
    result = sr.solve(problem.system, **problem.options)
    if least < 1e-6:  # separable classes, whose loss falls without end
        assert not result.success
        return
    objective, violation = problem.at(result.x)
    assert result.status in FINISHED
    assert objective == pytest.approx(least, rel=1e-3)
    assert violation < 1e-8


@pytest.mark.parametrize(("loss", "prior"), REAL)
def test_real_unknowns(loss, prior):
    first = 6 * REAL.index((loss, prior))
    for seed, limits in enumerate(convex.LIMITS, first):
        form = list(convex.FORMS)[(seed + first // 6 + first // 18) % 3]
        assert_minimum(convex.stated(loss, prior, limits, form, seed))


@pytest.mark.parametrize("prior", convex.PRIORS)
@pytest.mark.parametrize("loss", convex.GAUSSIAN_LOSSES)
def test_complex_unknowns(loss, prior):
    first = 1000 + 3 * REAL.index((loss, prior))
    for seed, limits in enumerate(("none", "free", "equality"), first):
        form = list(convex.FORMS)[(seed + first // 3) % 3]
        assert_minimum(convex.stated(loss, prior, limits, form, seed, is_complex=True))


@pytest.mark.parametrize(
    ("loss", "prior", "limits"),
    [
        ("squares", "tv", "bounds"),
        ("sigma", "groups", "equality"),
        ("exact rows", "channels", "free"),
        ("counts", "sum", "inequality"),
        ("poisson", "proximal", "none"),
    ],
)
def test_systems_too_large_to_factor(loss, prior, limits):
    assert_minimum(convex.stated(loss, prior, limits, "operator", 0, side=18))

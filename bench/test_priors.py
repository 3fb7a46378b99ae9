"""Stated problems at a given weight: the lasso, total variation and low rank, beside libraries.

The error is the relative excess of a contender's objective over ours.
"""

import timeit
from functools import cache, partial

import numpy as np
import pytest
from numpy.linalg import norm
from scipy import signal, sparse

import proximal_peers as peers
import sparseroot as sr
from families import variation as pictures
from targets import COMPLETIONS, DESIGNS, LASSO_SHARES, RESTORATIONS
from variation_peers import gradient_matrix

CLOSE_ENOUGH = 1e-3
LASSO_ACCURACIES = {"": 1e-9, ", to 0.1%": CLOSE_ENOUGH}
BALANCES = tuple(2.0**power for power in range(-6, 6))
MOST_STEPS = 1500


class Stated:
    """The problem of minimising ½‖A x − y‖² + lam × penalty(x), and our answer to it."""

    def __init__(self, A, y, prior, penalty):
        self.A, self.y, self.prior, self.penalty, self.lam = A, y, prior, penalty, prior.lam
        self.reached = self.objective(self.solve())

    def solve(self):
        return sr.solve(sr.LinearSystem(self.A, self.y), prior=self.prior).x

    def objective(self, x):
        return norm(self.A @ x - self.y) ** 2 / 2 + self.lam * self.penalty(x)

    def excess(self, x):
        return self.objective(x) / self.reached - 1

    def enter(self, race, case, contender, run):
        race(case, contender, lambda _: run(), error=lambda _, x: self.excess(x))

    def at_its_best(self, *methods):
        """Each method is a list of settings. Returns the quickest run that is close enough."""
        runs = [run for settings in methods if (run := self._shortest(settings))]
        assert runs, "the peer did not solve the problem"
        return min(runs, key=lambda run: min(timeit.repeat(run, number=1, repeat=2)))

    def _shortest(self, settings):
        most, best = 50, None
        while best is None and most < 3 * MOST_STEPS:
            for peer in settings:
                if steps := peers.fewest_steps(peer, lambda x: self.excess(x) < CLOSE_ENOUGH, most):
                    most, best = steps, partial(peer, steps=steps)
            most *= 3
        return best


def design(kind, rng):
    """Stored by columns, as coordinate descent likes it."""
    if kind == "sparse":
        shape = 5000, 20000
        return sparse.csc_matrix(
            sparse.random_array(shape, density=0.002, rng=rng, data_sampler=rng.standard_normal)
        )
    A = rng.standard_normal((500, 2000))
    if kind == "correlated":  # by 0.9 between neighbours
        A = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], A)
    return np.asfortranarray(A)


@cache
def lasso(kind, share):
    """The weight is a share of the least one that leaves x at zero."""
    rng = np.random.default_rng(0)
    A = design(kind, rng)
    rows, columns = A.shape
    x = np.zeros(columns)
    x[rng.choice(columns, rows // 10, replace=False)] = rng.standard_normal(rows // 10)
    y = A @ x
    y += 0.1 * y.std() * rng.standard_normal(rows)
    return Stated(A, y, sr.L1(share * abs(A.T @ y).max()), partial(norm, ord=1))


@pytest.mark.parametrize(
    ("contender", "accuracy"),
    [("sparseroot", ""), *((peer, a) for a in LASSO_ACCURACIES for peer in ("skglm", "celer"))],
)
@pytest.mark.parametrize("share", LASSO_SHARES)
@pytest.mark.parametrize("kind", DESIGNS)
def test_lasso(race, kind, share, contender, accuracy):
    """A peer gets the loosest tolerance that is accurate enough. The search also compiles it."""
    problem = lasso(kind, share)
    run = problem.solve
    if contender != "sparseroot":
        peer = {"skglm": peers.skglm_lasso, "celer": peers.celer_lasso}[contender]
        runs = (partial(peer, problem.A, problem.y, problem.lam, 3.0**-k) for k in range(1, 30))
        run = next(run for run in runs if problem.excess(run()) <= LASSO_ACCURACIES[accuracy])
    problem.enter(race, f"lasso, {kind}, at {share}", contender + accuracy, run)


@cache
def restoration(name):
    case, lam = getattr(pictures, name)(100), {"denoising": 0.03, "deblurring": 3e-4}[name]
    shape, D = case.image.shape, gradient_matrix(case.image.shape)
    prior = sr.TotalVariation(shape, lam)
    return Stated(case.A, case.y, prior, lambda x: norm((D @ x).reshape(2, -1), axis=0).sum())


@pytest.mark.parametrize("contender", ["sparseroot", "PyProximal", "SigPy", "PyProximal, products"])
@pytest.mark.parametrize("name", RESTORATIONS)
def test_variation(race, name, contender):
    """Peers get the loss's proximal map in closed form, but for the last, which sees what we do."""
    problem, is_blurred = restoration(name), name == "deblurring"
    A, y, lam, shape = problem.A, problem.y, problem.lam, problem.prior.shape
    loss = peers.periodic_loss(A, y, shape) if is_blurred else peers.masked_loss(1, y)
    if contender == "PyProximal, products" and not is_blurred:
        pytest.skip("nobody would denoise that way")
    methods = {
        "PyProximal": [partial(peers.pyproximal_variation, loss)],
        "SigPy": [
            partial(peers.sigpy_variation, loss, convexity=convexity)
            for convexity in ((0,) if is_blurred else (0, 0.5, 1))
        ],
        "PyProximal, products": [partial(peers.pyproximal_products, A, y)],
    }
    run = problem.solve
    if contender != "sparseroot":
        balances = [lam * 32 * balance for balance in BALANCES]  # the dual is of the order of lam
        run = problem.at_its_best(
            *(
                [partial(method, y.reshape(shape), lam, balance) for balance in balances]
                for method in methods[contender]
            )
        )
    problem.enter(race, f"stated variation, {name}", contender, run)


@cache
def completion(side, rank):
    """Three tenths of the entries, with noise of a tenth of their size."""
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((side, rank)) @ rng.standard_normal((rank, side)) / np.sqrt(rank)
    A = sparse.eye_array(side**2, format="csr")[rng.random(side**2) < 0.3]
    y = A @ matrix.ravel() + 0.1 * rng.standard_normal(A.shape[0])
    prior = sr.LowRank(matrix.shape, 0.1 * np.sqrt(0.3 * side))  # half the norm of the noise
    return Stated(A, y, prior, lambda x: norm(x.reshape(matrix.shape), "nuc"))


@pytest.mark.parametrize("contender", ["sparseroot", "PyProximal"])
@pytest.mark.parametrize(("side", "rank"), COMPLETIONS)
def test_completion(race, side, rank, contender):
    problem = completion(side, rank)
    run = problem.solve
    if contender != "sparseroot":
        seen, values = problem.A.sum(0) > 0, problem.A.T @ problem.y
        given = seen.reshape(side, side), values.reshape(side, side), problem.lam
        run = problem.at_its_best(
            [partial(peers.nuclear_fista, *given)],
            [partial(peers.nuclear_admm, *given, tau) for tau in (16, 8, 32, 4, 64, 2)],
        )
    problem.enter(race, f"completion, {side}² of rank {rank}", contender, run)

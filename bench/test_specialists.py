"""Batches, and cases that have a solver of their own."""

import numpy as np
import pytest
from sklearn.linear_model import HuberRegressor, orthogonal_mp

import sparseroot as sr
from families import dictionaries, scaling
from sparseroot import problems


def ours(case):
    return dictionaries.solve_untuned(case).x


def by_spams(atoms, rows):
    return pytest.importorskip("spams").omp(rows.T, np.asfortranarray(atoms), L=8).T


def by_batch(*searches):
    method = sr.Auto(8, searches or None)
    return lambda atoms, rows: sr.solve_batch(sr.LinearSystem(atoms, rows[0]), rows, method).x


CODERS = {"sparseroot, greedy": by_batch("greedy"), "sparseroot": by_batch(), "spams.omp": by_spams}


@pytest.mark.parametrize("name", CODERS)
def test_patches(race, board, name):
    atoms, rows = scaling.patches(10_000)
    race("10,000 patches", name, lambda _: CODERS[name](atoms, rows))
    left = np.linalg.norm(CODERS[name](atoms, rows) @ atoms.T - rows) / np.linalg.norm(rows)
    board.figures.append([f"patches: residual of {name}", f"{left:.4f}", ""])


def by_oasis(case):
    deconvolve = pytest.importorskip("oasis.functions").deconvolve
    _, spikes, baseline, *_ = deconvolve(case.y.copy(), g=(0.95,), penalty=1)
    return np.append(baseline, spikes)


def by_huber(case):
    return HuberRegressor(fit_intercept=False).fit(case.A, case.y).coef_


def by_omp(case):
    return orthogonal_mp(case.A, case.y, n_nonzero_coefs=np.count_nonzero(case.x))


RACES = {
    "outliers (100000, 50, 5)": (lambda: scaling.tall(0, 100_000, 50, 5, 0.02), "Huber", by_huber),
    "noisy (5000, 2000, 50)": (lambda: scaling.tall(0), "OMP, told s", by_omp),
    "calcium, 2,000 frames": (lambda: scaling.calcium(0), "OASIS", by_oasis),
    "calcium, 10,000 frames": (lambda: scaling.calcium(0, 10_000), "OASIS", by_oasis),
}


@pytest.mark.parametrize("is_peer", [False, True], ids=["sparseroot", "peer"])
@pytest.mark.parametrize("name", RACES)
def test_beside_a_specialist(race, board, name, is_peer):
    generate, *peer = RACES[name]
    case, (contender, run) = generate(), peer if is_peer else ("sparseroot", ours)
    race(name, contender, run, [case])
    board.figures.append([f"{name}: {contender}", f"{case.quality(run(case)):.1f} dB", ""])


@pytest.mark.parametrize("count", [50, 1])
def test_snapshots(race, count):
    race("snapshots", f"{count} at once", ours, [scaling.snapshots(k, count) for k in range(5)])


@pytest.mark.parametrize("start", ["1% off", "none"])
def test_warm_phase_retrieval(race, start):
    def run(p):
        noisy = p.y + 0.05 * np.random.default_rng(0).standard_normal(len(p.y))
        x0 = None if start == "none" else 1.01 * p.x
        return sr.solve(sr.PhaseRetrievalSystem(p.A, noisy), x0=x0, sigma=0.05)

    cases = [problems.phase_retrieval(300, 300, 10, rng=seed) for seed in range(7)]
    race("noisy phase retrieval, by start", start, run, cases)


@pytest.mark.parametrize("size", [(200, 100, 10), (500, 250, 25)], ids=str)
def test_shuffled_sweeps(board, size):
    """The paper's start and λ."""
    counts = []
    for seed in range(20):
        system = problems.gaussian_quadratic(*size, rng=seed).system()
        options = {"dual0": np.random.default_rng(seed).standard_normal(size[1]), "tol": 1e-3}
        methods = (sr.SCBNB(2.0, 30, sampling=how) for how in ("shuffle", "uniform"))
        counts.append([sr.solve(system, method, rng=seed, **options).nit for method in methods])
    ratio = np.divide(*np.median(counts, axis=0))
    board.figures.append([f"SCBNB {size}: shuffled over uniform", f"{ratio:.2f}", "at most 0.85"])

"""Real signals, beside peers that are told what sparseroot has to find out."""

from functools import partial
from itertools import product

import numpy as np
import pylops
import pytest
from sklearn.linear_model import LassoCV, MultiTaskLassoCV, orthogonal_mp
from spgl1 import spg_bp, spg_bpdn

import real_signals as real
import sparseroot as sr

IMAGES = {
    "spectrum": real.spectrum,
    "spectrum, 2% noise": lambda seed, size: real.spectrum(seed, size, level=0.02),
    "inpainting": real.inpainting,
    "inpainting, 2% noise": lambda seed, size: real.inpainting(seed, size, level=0.02),
}


def ours(case):
    return sr.solve(case.system()).x


def fista(case, weight, steps):
    """Told the operator's norm, which is 1."""
    A = pylops.aslinearoperator(case.A)
    return pylops.optimization.sparsity.fista(A, case.y, niter=steps, eps=weight, alpha=1.0)[0]


def basis_pursuit(case):
    if case.noise == 0:
        return spg_bp(case.A, case.y)[0]
    return spg_bpdn(case.A, case.y, case.noise, iter_lim=3000)[0]


def weighted_pursuit(case):
    """Told that coefficients fall off with their place, as those of a smooth trace do."""
    sizes = (1 + np.arange(case.A.shape[1]) / 16) ** -1.0
    return sizes * spg_bp(case.A * sizes, case.y, iter_lim=1000)[0]


def omp(case, terms):
    lengths = np.linalg.norm(case.A, axis=0)
    return orthogonal_mp(case.A / lengths, case.y, n_nonzero_coefs=terms) / lengths


def lasso(case):
    return LassoCV(fit_intercept=False, eps=0.03, alphas=30).fit(case.A, case.y).coef_


def shared_lasso(case):
    model = MultiTaskLassoCV(fit_intercept=False, eps=0.003, alphas=20, max_iter=5000)
    return model.fit(case.A, case.y).coef_.T


@pytest.fixture
def contest(race, board):
    """Enters a contender's time, and its median quality beside the others'."""

    def enter(name, contender, run, cases, unit="dB"):
        entry = race(name, contender, run, cases, lambda case, x: case.quality(x))
        board.figures.append([f"{name}: {contender}", f"{np.median(entry.errors):.3g} {unit}", ""])
        entry.errors.clear()

    return enter


@pytest.mark.parametrize("contender", ["sparseroot", "PyLops fista, best λ"])
@pytest.mark.parametrize("size", [128, 256])
@pytest.mark.parametrize("kind", IMAGES)
def test_images(contest, full, kind, size, contender):
    if size > 128 and not full:
        pytest.skip("needs --full")
    case, run = IMAGES[kind](0, size), ours
    if contender != "sparseroot":
        settings = list(product((10, 20, 40, 80, 160), (0.003, 0.01, 0.03, 0.1)))
        qualities = np.array([case.quality(fista(case, w, steps)) for steps, w in settings])
        steps, weight = settings[np.argmax(qualities > qualities.max() - 0.1)]  # the quickest
        run = partial(fista, weight=weight, steps=steps)
    contest(f"{kind}, {size}²", contender, run, [case])


ECG = {
    "sparseroot": ours,
    "spgl1, weighted": weighted_pursuit,
    "orthogonal_mp, m/4 terms": lambda case: omp(case, len(case.y) // 4),
}


@pytest.mark.parametrize("contender", ECG)
@pytest.mark.parametrize(("basis", "share"), [("sym8", 0.3), ("dct", 0.4)])
def test_ecg(contest, basis, share, contender):
    cases = [real.ecg(seed, basis, share) for seed in range(3)]
    contest(f"ECG in {basis}, {share:.0%}", contender, ECG[contender], cases)


SIMILAR = {
    "sparseroot": ours,
    "spgl1, told the noise": basis_pursuit,
    "orthogonal_mp, told s": lambda case: omp(case, np.count_nonzero(case.x)),
}


@pytest.mark.parametrize("contender", SIMILAR)
@pytest.mark.parametrize(
    ("name", "generate"), [("Ricker", real.seismic), ("overcomplete DCT", real.overcomplete_dct)]
)
def test_similar_columns(contest, name, generate, contender):
    cases = [generate(seed) for seed in range(5)]
    contest(f"{name}, 2% noise", contender, SIMILAR[contender], cases)


@pytest.mark.parametrize(("contender", "run"), [("sparseroot", ours), ("LassoCV", lasso)])
def test_regression(contest, contender, run):
    cases = [real.regression(seed) for seed in range(3)]
    contest("regression (500, 10000, 20), SNR 1", contender, run, cases, "× noise")


@pytest.mark.parametrize(
    ("contender", "run"), [("sparseroot", ours), ("MultiTaskLassoCV", shared_lasso)]
)
def test_shared_support(contest, contender, run):
    cases = [real.shared_support(seed) for seed in range(3)]
    contest("eight signals, one support, 5% noise", contender, run, cases)

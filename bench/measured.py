"""Reconstructs images from measured data, beside peers that are tuned on the score itself.

python bench/measured.py FOLDER [CASE ...] [--split N]

workloads/measured_cases.py describes and credits the files that the folder must hold.
"""

import argparse
import sys
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import svds

import sparseroot as sr

sys.path.insert(0, str(Path(__file__).parents[1] / "workloads"))

import measured_cases as cases
import proximal_peers as peers

STRIDE = 10  # a peer is scored after every so many steps
NEARLY = 0.05  # dB below its best score, at which a peer is stopped
TANK_WEIGHT = 1e5
MOST_SECONDS = 12  # for one of our solves


def report(case, contender, run):
    """`run()` returns x and its weight. Calls are products with A or A', or evaluations."""
    case.calls, start = 0, time.perf_counter()
    x, lam = run()
    seconds = time.perf_counter() - start
    print(
        f"  {contender:48} score {case.score(x):7.3f}  lam {lam:8.2e}  "
        f"calls {case.calls or '-':>5}  {seconds:6.2f} s",
        flush=True,
    )
    return lam


def ours(build, prior, **options):
    result = sr.solve(build(), prior=prior, max_time=MOST_SECONDS, **options)
    if result.status is sr.Status.MAX_TIME:
        print(f"  The next solve was stopped after {MOST_SECONDS} s.")
    return result.x, result.lam


def climb(height):
    """The integer at which `height` peaks, looking outwards from 0."""
    place = 0
    for direction in (1, -1):
        while height(place + direction) > height(place):
            place += direction
    return place


def report_tuned(case, contender, peer, near, most):
    """Finds the peer's best weight in octaves from `near`, and times one run that stops early."""

    @cache
    def scores(octave):
        record = []

        def watch(x):
            record.append(-np.inf if (len(record) + 1) % STRIDE else case.score(x))

        peer(lam=near * 2.0**octave, steps=most, watch=watch)
        return np.array(record)

    best = climb(lambda octave: scores(octave).max())
    lam, top = near * 2.0**best, scores(best).max()
    steps = 1 + int(np.argmax(scores(best) >= top - NEARLY))
    report(case, f"{contender}, {steps} steps", lambda: (peer(lam=lam, steps=steps), lam))
    print(f"    its best is {top:.3f}, of {scores.cache_info().currsize} weights and {most} steps")


def report_twice(case, A, prior, **options):
    """With the weight left out, and then with the chosen one passed back."""
    solve = partial(ours, partial(sr.LinearSystem, A, case.y), **options)
    lam = report(case, "sparseroot", lambda: solve(prior(None)))
    report(case, "sparseroot, given that weight", lambda: solve(prior(lam)))
    return lam


def ct(folder, split):
    case = cases.Tooth(folder, split)
    lam = report_twice(case, case.matrix, partial(sr.TotalVariation, case.shape), nonnegative=True)
    size = svds(case.matrix, 1, return_singular_vectors=False)[0]
    problem = case.operator, case.y, np.zeros(case.shape)
    peer = partial(peers.pyproximal_products, *problem, size=size, lower=0.0)
    balance = 2.0 ** climb(cache(lambda k: case.score(peer(lam, 2.0**k, steps=100))))
    report_tuned(case, "PyProximal", partial(peer, balance=balance), lam, 400)


def mri(folder, split):
    case = cases.Brain(folder, split)

    def denoise(v, strength):
        return peers.haar_denoised(v.reshape(case.shape), strength).ravel()

    lam = report_twice(case, case.operator, partial(sr.Proximal, denoise))
    fista = partial(peers.fista, case.operator, case.y, denoise)
    report_tuned(case, "the same denoiser in FISTA", fista, lam, 80)
    wavelets = partial(peers.sigpy_wavelets, case.kspace, case.maps)
    report_tuned(case, "SigPy's L1WaveletRecon", wavelets, lam, 80)


def lensless(folder, split):
    case = cases.Hand(folder, split)
    prior = partial(sr.TotalVariation, case.shape)
    lam = report_twice(case, case.operator, prior, nonnegative=True)
    peer = partial(peers.near_circulant, case.operator, case.y, case.shape)
    report_tuned(case, "near-circulant splitting", peer, lam, 200)


def eit(folder, split):
    """Nothing is left out here, so every split is the same."""
    for number in range(cases.Tank.COUNT):
        _tank(cases.Tank(folder, number), f"tank {number + 1}")


def _tank(case, name):
    build = partial(sr.FunctionSystem, case.residual, case.size, jac=case.jacobian)
    prior = sr.L1(TANK_WEIGHT, transform=case.slopes, groups=case.triangle)
    report(case, f"{name}: sparseroot", lambda: ours(build, prior, sigma=case.sigma))
    peer = partial(peers.lagged_diffusivity, case, TANK_WEIGHT)
    report(case, f"{name}: lagged diffusivity", lambda: (peer(), TANK_WEIGHT))


CASES = {run.__name__: run for run in (ct, mri, lensless, eit)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--split", type=int, default=0, help="which readings are left out")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    for name in arguments.cases or CASES:
        print(f"{name}, split {arguments.split}")
        CASES[name](arguments.folder, arguments.split)


if __name__ == "__main__":
    main()

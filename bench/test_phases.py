"""Phase retrieval as instruments measure it: speed, memory and recovery."""

import time
from functools import partial

import numpy as np
import pytest

import sparseroot as sr
from board import duration
from families import phases
from planted import relative_error

FIRST_SEED = 50_000
CONTENDERS = {
    "sparseroot": lambda e: sr.solve(sr.PhaseRetrievalSystem(e.A, e.y)).x,
    "spectral start, then projections": lambda e: phases.spectral_then_project(e.A, e.y),
}
RATES = [  # family, the target in per cent, trials
    (phases.coded(32, 0), 100, 40),
    *(
        (
            phases.sparse_far_field(f"{s} spikes in 64", partial(phases.spike_train, s), 0),
            target,
            40,
        )
        for s, target in ((10, 95), (15, 85), (20, None))
    ),
    *(
        (
            phases.sparse_far_field(
                f"{s} stars in {side}²", partial(phases.star_field, side, s), 0, nonnegative=True
            ),
            90,
            trials,
        )
        for side, s, trials in ((32, 30, 20), (64, 100, 10))
    ),
    (phases.gaussian((400, 100, 100), complex, 0), 95, 40),
    (phases.gaussian((100, 1000, 10), float, 0), None, 40),
]


def error(exposure, x):
    return relative_error(x, exposure.x.ravel(), up_to_phase=True)


@pytest.mark.parametrize("name", CONTENDERS)
@pytest.mark.parametrize(
    ("side", "photons"), [(32, None), (128, None), (256, None), (512, None), (128, 1000)]
)
def test_coded_diffraction(race, board, full, side, photons, name):
    if side == 512 and not full:
        pytest.skip("needs --full")
    instances = [
        phases.coded_photograph(side, FIRST_SEED + k, photons=photons)
        for k in range(3 if side <= 128 else 1)
    ]
    case = f"photograph {side}², 6 masks" + (f", {photons} photons" if photons else "")
    entry = race(case, name, CONTENDERS[name], instances, error)
    assert max(entry.errors) < (0.02 if photons else 1e-8)
    if side >= 256:
        copies = 1e6 * entry.megabytes / instances[0].y.nbytes
        board.figures.append([f"{case}: peak memory of {name}", f"{copies:.0f} copies of y", ""])


@pytest.mark.parametrize(("family", "target", "trials"), RATES, ids=[r[0].name for r in RATES])
def test_recovery(board, full, family, target, trials):
    found, seconds = [], []
    for seed in range(FIRST_SEED, FIRST_SEED + (5 if full else 1) * trials):
        trial = family.make(seed)
        start = time.perf_counter()
        result = trial.solve()
        seconds.append(time.perf_counter() - start)
        found.append(trial.quality(result))
    board.rates[f"phase retrieval, {family.name}"] = {
        "sparseroot": f"{100 * np.mean(found):.0f}%",
        "target": f"{target}%" if target else "",
        "median time": duration(np.median(seconds)),
    }
    if "spikes" in family.name:
        in_time = np.mean(np.array(found) & (np.array(seconds) < 0.3))
        wanted = f"{target}%" if target else ""
        board.figures.append(
            [f"{family.name}, found within 0.3 s", f"{100 * in_time:.0f}%", wanted]
        )
    assert 100 * np.mean(found) >= (target or 1)

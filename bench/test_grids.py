"""State estimation with realistic meters, beside other estimators."""

from functools import cache

import numpy as np
import pytest

import grid_peers
import sparseroot as sr
from scada import FAULTS, Scada, power_flow

scada = cache(Scada)


def ours(grid, start, outliers=False):
    return lambda: sr.solve(grid.system, x0=start, free=True, sigma=grid.sigma, outliers=outliers)


def ours_for_x(grid, start, outliers=False):
    return lambda: ours(grid, start, outliers)().x


CLEAN = {
    "sparseroot": lambda grid: ours_for_x(grid, grid.flat),
    "sparseroot, outliers=True": lambda grid: ours_for_x(grid, grid.flat, True),
    "power-grid-model, Newton": lambda grid: grid_peers.power_grid_model(grid, "newton_raphson"),
    "pandapower": grid_peers.pandapower,
}
BAD = {
    "sparseroot": lambda grid: ours_for_x(grid, grid.start(), True),
    "reweighting in SciPy": lambda grid: grid_peers.reweighting(grid, grid.start()),
}


def enter(race, case, name, grids, prepare):
    runs = [(grid, prepare(grid)) for grid in grids]
    race(case, name, lambda run: run[1](), runs, lambda run, x: np.abs(x - run[0].x).max())


@pytest.mark.filterwarnings("ignore:::pandapower")
@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("buses", [118, 2869])
def test_clean_data(race, buses, name):
    grids = [scada(buses, seed) for seed in range(3)]
    enter(race, f"{buses} buses, clean (error in per unit)", name, grids, CLEAN[name])


@pytest.mark.parametrize("name", BAD)
@pytest.mark.parametrize("buses", [118, 2869, 9241])
def test_bad_data(race, full, buses, name):
    if buses > 3000 and not full:
        pytest.skip("needs --full")
    grids = [scada(buses, seed, 0.05, fault) for seed, fault in enumerate(FAULTS)]
    enter(race, f"{buses} buses, 5% bad (error in per unit)", name, grids, BAD[name])


@pytest.mark.parametrize(
    ("buses", "draws"), [(118, 20), (300, 10), (1354, 5), (2869, 3), (9241, 1)]
)
def test_bad_meters_are_named(board, full, buses, draws):
    if buses > 1354 and not full:
        pytest.skip("needs --full")
    for share in (0.02, 0.05):
        for fault in FAULTS:
            grids = [Scada(buses, seed, share, fault) for seed in range(draws)]
            results = [ours(grid, grid.start(), True)() for grid in grids]
            flagged = np.concatenate([result.outliers != 0 for result in results])
            bad = np.concatenate([grid.is_bad for grid in grids])
            hits = (flagged & bad).sum()
            ratio = np.median([g.error_ratio(r.x) for g, r in zip(grids, results, strict=True)])
            cell = f"{hits / flagged.sum():.2f}, {hits / bad.sum():.2f}, {ratio:.1f}"
            board.grids[f"{buses} buses, {share:.0%}"][fault] = cell
            assert all(result.status is not sr.Status.STALLED for result in results)


def test_steps(board):
    clean = ours(scada(2869, 0), scada(2869, 0).flat, True)()
    system, flat, x = power_flow(2869)
    flow = sr.solve(system, x0=flat, free=True)
    board.figures.append(["2869 buses, clean, outliers=True: Jacobians", clean.njev, "at most 10"])
    board.figures.append(["2869 buses, power flow from flat: iterations", flow.nit, "at most 8"])
    assert np.allclose(flow.x, x, 0, 1e-8)

"""AC state estimation with bad data on PYPOWER's IEEE networks, from a flat start."""

import numpy as np

import sparseroot as sr
from power_grid_model import load_grid


def main() -> None:
    rng = np.random.default_rng(0)
    for buses in (14, 30, 57, 118, 300):
        grid = load_grid(buses)
        readings, corrupted = grid.corrupt(rng)
        system = sr.QuadraticSystem(grid.A, grid.b, -readings)
        result = sr.solve(system, x0=grid.flat, free=True, outliers=True)
        flagged = np.flatnonzero(result.outliers)
        print(
            f"{buses:3} buses: flagged {len(flagged)} of {len(readings)} meters, "
            f"{'exactly' if np.array_equal(flagged, corrupted) else 'not'} the corrupted ones; "
            f"largest error {np.abs(result.x - grid.voltages).max():.1e} in {result.time:.2f} s"
        )


if __name__ == "__main__":
    main()

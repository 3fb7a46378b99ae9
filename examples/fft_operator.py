"""Recovers a sparse complex signal from a sixteenth of its spectrum, with a PyLops operator."""

import numpy as np
import pylops

import sparseroot as sr


def main() -> None:
    n, m, s = 16384, 1024, 60
    rng = np.random.default_rng(0)
    signal = np.zeros(n, dtype=complex)
    signal[rng.choice(n, s, replace=False)] = rng.standard_normal(s) + 1j * rng.standard_normal(s)

    kept = np.sort(rng.choice(n, m, replace=False))
    A = pylops.Restriction(n, kept, dtype=complex) @ pylops.signalprocessing.FFT(n, dtype=complex)
    result = sr.solve(sr.LinearSystem(A, A @ signal))

    print(result.message)
    print(f"{len(result.support)} nonzeros in {result.time:.2f} s")
    print(f"largest error {np.abs(result.x - signal).max():.1e}")


if __name__ == "__main__":
    main()

"""Restores the clipped peaks of an ECG, which PyWavelets ships.

python examples/declipping.py [PICTURE.png]
"""

import sys

import numpy as np
import pywt
from scipy import fft

import sparseroot as sr


def declip(readings, ceiling):
    """Takes the trace to be a few cosines and smooth pulses, of which clipping hides only the tops."""
    places = np.arange(len(readings))
    pulses = [np.exp(-0.5 * ((places[:, None] - places[::2]) / width) ** 2) for width in (2, 4, 10)]
    atoms = np.hstack([fft.idct(np.eye(len(places))[:, :30], axis=0, norm="ortho"), *pulses])
    atoms /= np.linalg.norm(atoms, axis=0)
    upper = np.where(readings < ceiling, readings, np.inf)
    return atoms @ sr.solve(sr.IntervalSystem(atoms, readings, upper)).x


def draw(trace, clipped, restored, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 2.6), layout="constrained")
    ax = figure.subplots()
    ax.plot(trace, color="0.75", linewidth=3, label="recording")
    ax.plot(restored, color="C3", linewidth=1, label="restored")
    ax.plot(clipped, color="C0", linewidth=1, label="clipped")
    ax.set(xlabel="sample", xlim=(140, 270))
    ax.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main(path=None):
    trace = pywt.data.ecg()[:400].astype(float)
    trace -= np.median(trace)
    ceiling = trace.max() / 3
    clipped = np.minimum(trace, ceiling)
    restored = declip(clipped, ceiling)
    before, after = (abs(guess - trace).max() / trace.max() for guess in (clipped, restored))
    print(f"largest error, as a share of the peak: {before:.0%} clipped, {after:.0%} restored")
    if path is not None:
        draw(trace, clipped, restored, path)
    return before, after


if __name__ == "__main__":
    main(*sys.argv[1:2])

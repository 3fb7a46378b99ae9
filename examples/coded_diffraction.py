"""Recovers a photograph from photon counts behind six phase masks, and saves the picture.

Usage: python examples/coded_diffraction.py [PICTURE.png]
"""

import sys

import numpy as np
from matplotlib import cbook, image
from matplotlib.figure import Figure
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import sparseroot as sr
from sparseroot import plots, problems

SIDE, MASKS, PHOTONS = 256, 6, 1000


def portrait() -> np.ndarray:
    with cbook.get_sample_data("grace_hopper.jpg") as file:
        colours = image.imread(file, format="jpg")[:512]
    return colours.reshape(SIDE, 512 // SIDE, SIDE, -1).mean(axis=(1, 3)) / 255


def instrument(masks: np.ndarray) -> LinearOperator:
    def to_detector(x: np.ndarray) -> np.ndarray:
        return fft.fft2(masks * x.reshape(SIDE, SIDE), norm="ortho").ravel()

    def from_detector(field: np.ndarray) -> np.ndarray:
        return (masks.conj() * fft.ifft2(field.reshape(masks.shape), norm="ortho")).sum(0).ravel()

    return LinearOperator((masks.size, SIDE**2), to_detector, from_detector, dtype=complex)


def main(path: str = "coded_diffraction.png") -> None:
    rng, original = np.random.default_rng(0), portrait()
    A = instrument(1j ** rng.integers(4, size=(MASKS, SIDE, SIDE)))
    light = np.abs(A @ original.ravel()) ** 2
    photon = light.mean() / PHOTONS
    counts = rng.poisson(light / photon)

    result = sr.solve(sr.PhaseRetrievalSystem(A, photon * counts, real=True), nonnegative=True)
    print(result.message)
    print(f"{problems.psnr(original, result.x):.1f} dB in {result.time:.2f} s")

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    pattern = fft.fftshift(counts[: SIDE**2].reshape(SIDE, SIDE))
    plots.plot_image(original, title="object", ax=left)
    plots.plot_image(np.sqrt(pattern), title=f"one of {MASKS} diffraction patterns", ax=middle)
    plots.plot_image(result.x, original=original, title="recovered", ax=right)
    figure.savefig(path)
    print(f"saved {path}")


if __name__ == "__main__":
    main(*sys.argv[1:])

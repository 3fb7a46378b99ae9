"""Recovers an MRI slice from a fifth of its spectrum and saves the picture.

Usage: python examples/mri.py [PICTURE.png]
"""

import sys

import numpy as np
import pywt
from matplotlib import cbook
from matplotlib.figure import Figure
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import sparseroot as sr

SIZE = 256
WAVELET = {"wavelet": "db4", "mode": "periodization"}
LAYOUT = pywt.ravel_coeffs(pywt.wavedecn(np.zeros((SIZE, SIZE)), level=4, **WAVELET))[1:]


def analyse(image: np.ndarray) -> np.ndarray:
    return pywt.ravel_coeffs(pywt.wavedecn(image, level=4, **WAVELET))[0]


def synthesise(coefficients: np.ndarray) -> np.ndarray:
    return pywt.waverecn(pywt.unravel_coeffs(coefficients.ravel(), *LAYOUT), **WAVELET)


def head() -> np.ndarray:
    """The slice that comes with Matplotlib."""
    with cbook.get_sample_data("s1045.ima.gz") as file:
        pixels = np.frombuffer(file.read(), ">u2").reshape(SIZE, SIZE)
    return pixels / pixels.max()


def scanner(rng: np.random.Generator) -> LinearOperator:
    """From wavelet coefficients to Fourier samples, which are denser at low frequencies."""
    radius = np.hypot(fft.fftfreq(SIZE)[:, None], fft.fftfreq(SIZE))
    sampled = rng.random((SIZE, SIZE)) < (0.12 / (radius + 1e-9)) ** 2

    def forward(coefficients: np.ndarray) -> np.ndarray:
        return fft.fft2(synthesise(coefficients), norm="ortho")[sampled]

    def adjoint(samples: np.ndarray) -> np.ndarray:
        spectrum = np.zeros((SIZE, SIZE), complex)
        spectrum[sampled] = samples.ravel()
        return analyse(fft.ifft2(spectrum, norm="ortho"))

    return LinearOperator((int(sampled.sum()), SIZE**2), forward, adjoint, dtype=complex)


def recover() -> dict[str, np.ndarray]:
    image, A = head(), scanner(np.random.default_rng(0))
    y = A @ analyse(image)
    result = sr.solve(sr.LinearSystem(A, y))
    print(result.message)
    return {
        "original": image,
        "zero-filled": abs(synthesise(A.H @ y)),
        "sparseroot": abs(synthesise(result.x)),
    }


def draw(axes: np.ndarray, images: dict[str, np.ndarray]) -> None:
    for ax, (name, image) in zip(axes, images.items(), strict=True):
        quality = f": {sr.problems.psnr(images['original'], image):.1f} dB"
        ax.imshow(image, cmap="gray", vmin=0, vmax=1)
        ax.set_title(name if name == "original" else name + quality)
        ax.set_axis_off()


def main(path: str = "mri.png") -> None:
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    draw(figure.subplots(1, 3), recover())
    figure.savefig(path)
    print(f"saved {path}")


if __name__ == "__main__":
    main(*sys.argv[1:])

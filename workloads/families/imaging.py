"""Images behind instruments: scanners, lenses, mirror arrays and microscopes. Quality is in dB.

The photographs are those that PyWavelets ships. The phantom is Shepp and Logan's (1974), with
the stronger contrasts of Toft (1996).
"""

from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy import fft, linalg, sparse
from scipy.sparse.linalg import LinearOperator

import real_signals as real
from families.dictionaries import Application, family, knowing, scattered

# Added density, the two half-axes, the centre as a complex number, and the tilt in degrees.
ELLIPSES = [
    (1.0, 0.69, 0.92, 0, 0),
    (-0.8, 0.6624, 0.874, -0.0184j, 0),
    (-0.2, 0.11, 0.31, 0.22, -18),
    (-0.2, 0.16, 0.41, -0.22, 18),
    (0.1, 0.21, 0.25, 0.35j, 0),
    (0.1, 0.046, 0.046, 0.1j, 0),
    (0.1, 0.046, 0.046, -0.1j, 0),
    (0.1, 0.046, 0.023, -0.08 - 0.605j, 0),
    (0.1, 0.023, 0.023, -0.606j, 0),
    (0.1, 0.023, 0.046, 0.06 - 0.605j, 0),
]

BLURS = {
    "Gaussian": lambda offset: np.exp(-0.5 * (offset / 1.5) ** 2),
    "box": lambda offset: np.where(abs(offset) <= 2, 1.0, 0.0),
}


def pixel_centres(side):
    """As complex numbers, in pixels from the middle of the image."""
    offsets = np.arange(side) - (side - 1) / 2
    return offsets - 1j * offsets[:, None]


def phantom(side, oversampling=6):
    """Drawn on a finer grid and averaged, so that edges cross pixels as they do in a scan."""
    fine = side * oversampling
    points, density = pixel_centres(fine) * 2 / fine, np.zeros((fine, fine))
    for added, width, height, centre, tilt in ELLIPSES:
        local = (points - centre) * np.exp(-1j * np.deg2rad(tilt))
        density += added * (np.hypot(local.real / width, local.imag / height) <= 1)
    pixels = density.reshape(side, oversampling, side, oversampling).mean(axis=(1, 3))
    return pixels.round(12)  # the cavities' densities cancel only up to rounding


def projector(side, views, first_angle):
    """Parallel beams over half a turn, with linear interpolation between detectors."""
    points, detectors = pixel_centres(side).ravel(), np.arange(-side, side + 1)[:, None]
    projections = []
    for angle in first_angle + np.linspace(0, np.pi, views, endpoint=False):
        distances = abs(detectors - (points * np.exp(-1j * angle)).real)
        projections.append(sparse.csr_array(np.maximum(1 - distances, 0)))
    beams = sparse.csr_array(sparse.vstack(projections))
    return beams[beams.sum(axis=1) > 0.5]  # the others miss the image, or only graze it


def scene(seed, side):
    return real.photograph("aero" if seed % 2 else "ascent", side)


def in_wavelets(pixels, instrument, wavelet, level, rng):
    """Seeks the image's wavelet coefficients, and judges the image by its peak ratio."""
    basis = real.Wavelets(pixels.shape, wavelet, 4 if len(pixels) > 64 else 3)
    transposed = instrument.T
    A = LinearOperator(
        instrument.shape,
        lambda coefficients: instrument @ basis.synthesise(coefficients).ravel(),
        lambda readings: basis.analyse((transposed @ readings).reshape(pixels.shape)),
        dtype=float,
    )
    x = basis.analyse(pixels)  # the basis is orthonormal, so errors in x are those in the image
    return knowing(real.observe(A, x, level, rng, lambda guess: real.peak_decibels(x, guess)))


def ct_wavelets(seed, side=64, views=20, level=0.01):
    rng = np.random.default_rng(seed)
    return in_wavelets(phantom(side), projector(side, views, rng.random()), "haar", level, rng)


def ct_pixels(seed, side=64, views=30, level=0.01):
    """Hardly sparse: nearly half of the phantom's pixels are not zero."""
    rng, x = np.random.default_rng(seed), phantom(side).ravel()
    A = projector(side, views, rng.random())
    case = real.observe(A, x, level, rng, lambda guess: real.peak_decibels(x, guess))
    return knowing(case, nonnegative=True)


def ct_particles(seed, level=0.0, side=48, views=8, particles=120):
    rng = np.random.default_rng(seed)
    x = scattered(side**2, particles, 0.5, 1, rng)
    return knowing(real.observe(projector(side, views, 0.1), x, level, rng), nonnegative=True)


def ct_particles_noisy(seed):
    return ct_particles(seed, level=0.02)


def lens(kind, side):
    """A periodic blur: a square system, of whose equations many say almost nothing."""
    profile = BLURS[kind](fft.fftfreq(side, 1 / side))
    transfer = fft.rfft2(np.outer(profile, profile)).real / profile.sum() ** 2

    def blur(pixels):
        return fft.irfft2(transfer * fft.rfft2(pixels.reshape(side, side))).ravel()

    return LinearOperator((side**2, side**2), blur, blur, dtype=float)  # the kernel is even


def deblur(seed, kind="Gaussian", side=128, level=0.01):
    rng = np.random.default_rng(seed)
    return in_wavelets(scene(seed, side), lens(kind, side), "db4", level, rng)


def single_pixel(seed, signed=False, side=64, share=0.3, deviation=0.1):
    """One detector behind mirrors in scrambled Hadamard patterns, the first of them all on.

    Mirrors give patterns of 0 and 1. `signed` restates the same readings for patterns of ±1,
    so the two cases of a seed hold the same information.
    """
    rng, n, hadamard = np.random.default_rng(seed), side**2, linalg.hadamard(side, float)
    kept = np.append(0, rng.permutation(np.arange(1, n))[: int(share * n) - 1])
    shuffle = rng.permutation(n)
    unshuffle = np.argsort(shuffle)
    signs = real.sampled(
        (side, side),
        kept,
        lambda pixels: hadamard @ pixels.ravel()[shuffle].reshape(side, side) @ hadamard,
        lambda spectrum: (hadamard @ spectrum @ hadamard).ravel()[unshuffle],
        float,
    )
    mirrors = LinearOperator(
        signs.shape,
        lambda pixels: (signs.matvec(pixels) + pixels.sum()) / 2,
        lambda readings: (signs.rmatvec(readings) + readings.sum()) / 2,
        dtype=float,
    )
    error = rng.normal(0, deviation, len(kept))
    if signed:
        error = 2 * error - error[0]
    clean = in_wavelets(scene(seed, side), signs if signed else mirrors, "db4", 0.0, rng)
    return replace(clean, y=clean.y + error, noise=norm(error))


def microscopy(seed, emitters=20, side=24, zoom=3):
    """Photon counts of molecules, sought on a grid finer than the camera's but not on theirs.

    Unknown 0 is the flat background. Both sets of molecules are drawn as small spots to compare.
    """
    rng = np.random.default_rng(seed)
    camera, grid = np.arange(side) + 0.5, (np.arange(side * zoom) + 0.5) / zoom
    rows, columns = rng.uniform(2, side - 2, (2, emitters))
    photons = 2000 * np.exp(rng.normal(0, 0.4, emitters))

    def spots(samples, centres, width):
        profiles = np.exp(-0.5 * (np.subtract.outer(samples, centres) / width) ** 2)
        profiles /= width * np.sqrt(2 * np.pi)
        return profiles * (profiles > 1e-4)  # without the far tails, A is sparse

    def molecules(samples, width):
        return spots(samples, rows, width) * photons @ spots(samples, columns, width).T

    optics_width, drawing_width = 1.2, 0.4
    optics, pen = spots(camera, grid, optics_width), spots(grid, grid, drawing_width)
    A = sparse.hstack([np.ones((side**2, 1)), sparse.kron(optics, optics, "csc")], format="csc")
    counts = rng.poisson(20 + molecules(camera, optics_width)).ravel().astype(float)

    def quality(guess):
        drawn = pen @ guess[1:].reshape(pen.shape) @ pen.T
        return real.decibels(molecules(grid, drawing_width), drawn)

    return Application(A, counts, None, None, quality, {"nonnegative": True, "free": [0]})


FAMILIES = [
    family("ct_wavelets", ct_wavelets, 1),
    family("ct_pixels", ct_pixels, 1),
    *(family(f"deblur, {kind}", deblur, 1, kind=kind) for kind in BLURS),
    family("single_pixel, 0 and 1", single_pixel, 1),
    family("single_pixel, ±1", single_pixel, 1, signed=True),
    family("ct_particles", ct_particles, 2),
    family("ct_particles_noisy", ct_particles_noisy, 2),
    family("microscopy", microscopy, 3),
]

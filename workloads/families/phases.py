"""Phase retrieval as instruments measure it: coded diffraction, far fields and dense matrices."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib import cbook, image
from numpy.linalg import norm
from scipy import fft, ndimage
from scipy.sparse.linalg import LinearOperator

import sparseroot as sr
from families import Family, Trial
from planted import is_recovered, relative_error
from sparseroot import problems


@dataclass(frozen=True)
class Exposure:
    A: Any
    y: np.ndarray
    x: np.ndarray  # in the object's own shape


def expose(A, x, rng, photons=None):
    """`photons` is the mean count of a detector pixel."""
    y = abs(A @ x.ravel()) ** 2
    if photons is not None:
        quantum = y.mean() / photons
        y = quantum * rng.poisson(y / quantum)
    return Exposure(A, y, x)


def photograph(side):
    """Matplotlib's portrait of Grace Hopper, in grey levels from 0 to 1."""
    with cbook.get_sample_data("grace_hopper.jpg") as file:
        grey = image.imread(file, format="jpg")[:512].mean(axis=2) / 255
    return ndimage.zoom(ndimage.uniform_filter(grey, 512 // side), side / 512, order=1)


def behind_masks(masks):
    """The far field of an image behind each of the masks, of shape (count, height, width)."""
    conjugates = masks.conj()

    def forward(v):
        return fft.fft2(masks * v.reshape(masks.shape[1:]), norm="ortho").ravel()

    def adjoint(w):
        return (conjugates * fft.ifft2(w.reshape(masks.shape), norm="ortho")).sum(axis=0).ravel()

    return LinearOperator((masks.size, masks[0].size), forward, adjoint, dtype=complex)


def coded_photograph(side, seed, masks=6, photons=None):
    rng = np.random.default_rng(seed)
    A = behind_masks(1j ** rng.integers(4, size=(masks, side, side)))
    return expose(A, photograph(side), rng, photons)


def far_field(shape, oversampling=2):
    """The Fourier transform of an object that is padded with zeros."""
    padded = tuple(oversampling * side for side in shape)

    def forward(v):
        return fft.fftn(v.reshape(shape), padded, norm="ortho").ravel()

    def adjoint(w):
        return fft.ifftn(w.reshape(padded), norm="ortho")[tuple(map(slice, shape))].ravel()

    return LinearOperator((np.prod(padded), np.prod(shape)), forward, adjoint, dtype=complex)


def points(shape, values, rng, photons=None):
    x = np.zeros(shape, values.dtype)
    x.flat[rng.choice(x.size, len(values), replace=False)] = values
    return expose(far_field(shape), x, rng, photons)


def spike_train(s, seed, photons=None):
    rng = np.random.default_rng(seed)
    return points((64,), rng.choice([-1, 1], s) * rng.uniform(3, 4, s), rng, photons)


def star_field(side, s, seed, photons=None):
    rng = np.random.default_rng(seed)
    return points((side, side), rng.uniform(0.5, 1.5, s), rng, photons)


def far_field_error(found, x):
    """The relative error after the best shift, mirror image and phase."""
    padded, axes = [2 * side for side in x.shape], range(x.ndim)
    spectrum, wanted = fft.fftn(found.reshape(x.shape), padded), fft.fftn(x, padded)
    errors = []
    for twin in (spectrum, spectrum.conj()):
        shift = np.unravel_index(abs(fft.ifftn(wanted * twin.conj())).argmax(), padded)
        moved = np.roll(fft.ifftn(twin), shift, axes)
        errors.append(relative_error(moved, fft.ifftn(wanted), up_to_phase=True))
    return min(errors)


def spectral_then_project(A, y, steps=400):
    """The peer, for A'A a multiple of the identity: power iteration, then error reduction."""
    masks, amplitudes = len(y) / A.shape[1], np.sqrt(y)
    level = y / y.mean()
    emphasis = 1 + (level - 1) / (level + np.sqrt(masks) - 1)
    x = np.random.default_rng(0).standard_normal(A.shape[1]).astype(complex)
    for _ in range(60):
        x = A.rmatvec(emphasis * A.matvec(x / norm(x)))
    for _ in range(steps):
        field = A.matvec(x)
        field *= amplitudes / np.maximum(abs(field), 1e-300)
        previous, x = x, A.rmatvec(field) / masks
        if norm(x - previous) < 1e-11 * norm(x):
            break
    return x


def trial(exposure, quality, real=False, **options):
    system = sr.PhaseRetrievalSystem(exposure.A, exposure.y, real=real)
    return Trial(lambda: sr.solve(system, **options), quality)


def coded(side, count, masks=6):
    def make(seed):
        e = coded_photograph(side, seed, masks)
        return trial(e, lambda r: relative_error(r.x, e.x.ravel(), True) < 1e-8)

    return Family(f"photograph {side}², {masks} masks", make, count)


def coded_with_photons(side, photons, count):
    def make(seed):
        e = coded_photograph(side, seed, photons=photons)
        error = partial(relative_error, planted=e.x.ravel(), up_to_phase=True)
        return trial(e, lambda r: error(r.x) / error(spectral_then_project(e.A, e.y)))

    return Family(f"photograph {side}², {photons} photons", make, count, "× peer")


def sparse_far_field(name, generate, count, accuracy=1e-6, **options):
    """Recovered means the right number of nonzeros too."""

    def make(seed):
        e = generate(seed)

        def quality(result):
            is_as_sparse = np.count_nonzero(result.x) == np.count_nonzero(e.x)
            return bool(is_as_sparse and far_field_error(result.x, e.x) < accuracy)

        return trial(e, quality, real=True, **options)

    return Family(name, make, count)


def gaussian(size, dtype, count, photons=None):
    def make(seed):
        p = problems.phase_retrieval(*size, rng=seed, dtype=dtype)
        e = expose(p.A, p.x, np.random.default_rng(seed), photons)
        if photons is None:
            return trial(e, lambda r: is_recovered(r.x, p.x, True))
        return trial(e, lambda r: not r.x[p.x == 0].any() and relative_error(r.x, p.x, True) < 0.05)

    noise = f", {photons} photons" if photons else ""
    return Family(f"{dtype.__name__} Gaussian {size}{noise}", make, count)


FAMILIES = [
    coded(32, 10),
    coded(128, 3),
    coded(32, 5, masks=3),
    coded_with_photons(64, 1000, 3),
    coded_with_photons(64, 10, 3),
    *(sparse_far_field(f"{s} spikes", partial(spike_train, s), 20) for s in (10, 15, 20)),
    sparse_far_field("10 spikes, 1000 photons", partial(spike_train, 10, photons=1000), 10, 0.05),
    sparse_far_field("30 stars in 32²", partial(star_field, 32, 30), 10, nonnegative=True),
    sparse_far_field("100 stars in 64²", partial(star_field, 64, 100), 5, nonnegative=True),
    sparse_far_field(
        "30 stars in 32², 100 photons",
        partial(star_field, 32, 30, photons=100),
        5,
        0.05,
        nonnegative=True,
    ),
    gaussian((400, 100, 100), complex, 20),
    gaussian((100, 1000, 10), float, 20),
    gaussian((300, 500, 8), complex, 10, photons=100),
]

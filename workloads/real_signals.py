"""Signals as users measure them: nearly sparse, behind similar columns, or in groups."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pywt
import pywt.data
from numpy.linalg import norm
from scipy import fft, integrate, linalg, signal
from scipy.sparse.linalg import LinearOperator

import sparseroot as sr


@dataclass(frozen=True)
class Case:
    """y = A x + e, where `noise` is the norm of e."""

    A: Any
    y: np.ndarray
    x: np.ndarray
    noise: float
    quality: Callable  # of an estimate of x

    def system(self):
        return sr.LinearSystem(self.A, self.y)


@dataclass(frozen=True)
class NonlinearCase:
    system: Callable
    x: np.ndarray
    noise: float
    quality: Callable


def decibels(truth, estimate):
    return 20 * np.log10(norm(truth) / max(norm(estimate - truth), 1e-16 * norm(truth)))


def peak_decibels(truth, estimate):
    """For pixels between 0 and 1."""
    return 20 * np.log10(np.sqrt(truth.size) / norm(estimate - truth))


def observe(A, x, level, rng, quality=None):
    clean = A @ x
    error = rng.standard_normal(clean.shape).astype(clean.dtype)
    if np.iscomplexobj(clean):
        error += 1j * rng.standard_normal(clean.shape)
    error *= level * norm(clean) / norm(error)
    return Case(A, clean + error, x, norm(error), quality or (lambda guess: decibels(x, guess)))


def gaussian(m, n, rng):
    return rng.standard_normal((m, n)) / np.sqrt(m)


def spike_train(n, count, rng, gap=1, margin=0):
    """Spikes of either sign and sizes from 0.3 to 1, at least `gap` apart."""
    slack = n - 2 * margin - count * (gap - 1)
    places = np.sort(rng.permutation(slack)[:count]) + margin + np.arange(count) * (gap - 1)
    x = np.zeros(n)
    x[places] = rng.uniform(0.3, 1, count) * rng.choice([-1, 1], count)
    return x


def power_law(n, decay, rng):
    """The k-th largest entry has size k^-decay, and may stand anywhere."""
    return rng.permutation(np.arange(1, n + 1) ** -decay) * rng.choice([-1, 1], n)


class Wavelets:
    """An orthonormal basis for arrays of one shape."""

    def __init__(self, shape, name, levels):
        self.name, self.levels = name, levels
        _, *self.layout = pywt.ravel_coeffs(self._bands(np.zeros(shape)))

    def _bands(self, values):
        return pywt.wavedecn(values, self.name, mode="periodization", level=self.levels)

    def analyse(self, values):
        return pywt.ravel_coeffs(self._bands(values))[0]

    def synthesise(self, coefficients):
        bands = pywt.unravel_coeffs(np.ravel(coefficients), *self.layout)
        return pywt.waverecn(bands, self.name, mode="periodization")


def photograph(name, size):
    pixels = getattr(pywt.data, name)() / 255
    block = len(pixels) // size
    return pixels.reshape(size, block, size, block).mean(axis=(1, 3))


def sampled(shape, kept, transform, inverse, dtype):
    """The entries `kept` of an orthonormal transform whose result has this shape."""
    size = int(np.prod(shape))

    def adjoint(samples):
        filled = np.zeros(size, dtype)
        filled[kept] = np.ravel(samples)
        return inverse(filled.reshape(shape)).ravel()

    def forward(x):
        return transform(x.reshape(shape)).ravel()[kept]

    return LinearOperator((len(kept), size), forward, adjoint, dtype=dtype)


def partial_dct(n, m, rng):
    transform, inverse = (partial(function, norm="ortho") for function in (fft.dct, fft.idct))
    return sampled((n,), np.sort(rng.permutation(n)[:m]), transform, inverse, float)


def ecg(seed, basis="sym8", share=0.3, level=0.0):
    rng, trace = np.random.default_rng(seed), pywt.data.ecg().astype(float)
    if basis == "dct":
        x = fft.dct(trace, norm="ortho")
    else:
        x = Wavelets(trace.shape, basis, 6).analyse(trace)
    return observe(gaussian(int(share * len(x)), len(x), rng), x, level, rng)


def compressible(seed, m=200, n=800, decay=1.0, level=0.0):
    rng = np.random.default_rng(seed)
    return observe(gaussian(m, n, rng), power_law(n, decay, rng), level, rng)


def spectrum(seed, size=128, level=0.0, share=0.3, image="camera", wavelet="db4"):
    """The centre of the spectrum is sampled fully, and the rest ever more thinly."""
    rng, pixels = np.random.default_rng(seed), photograph(image, size)
    basis = Wavelets(pixels.shape, wavelet, 4)
    frequencies = fft.fftfreq(size)
    radius = np.hypot(frequencies[:, None], frequencies).ravel() * np.sqrt(2)
    density = np.where(radius < 0.06, 1e6, 1e-4 + np.abs(1 - radius) ** 5)
    kept = rng.choice(size**2, int(share * size**2), replace=False, p=density / density.sum())
    A = sampled(
        pixels.shape,
        np.sort(kept),
        lambda x: fft.fft2(basis.synthesise(x), norm="ortho"),
        lambda spectrum: basis.analyse(fft.ifft2(spectrum, norm="ortho")),
        complex,
    )
    x = basis.analyse(pixels)
    return observe(A, x, level, rng, lambda c: peak_decibels(pixels, abs(basis.synthesise(c))))


def inpainting(seed, size=128, level=0.0, share=0.5, image="camera"):
    """Some of the pixels of a photograph, whose cosine transform is sought."""
    rng, pixels = np.random.default_rng(seed), photograph(image, size)
    A = sampled(
        pixels.shape,
        np.sort(rng.permutation(size**2)[: int(share * size**2)]),
        lambda x: fft.idctn(x, norm="ortho"),
        lambda seen: fft.dctn(seen, norm="ortho"),
        float,
    )
    x = fft.dctn(pixels, norm="ortho").ravel()
    return observe(A, x, level, rng, lambda guess: peak_decibels(x, guess))


def seismic(seed, level=0.02, mode="same", step=0.002, gap=8):
    """Reflectors under a 25 Hz Ricker wavelet. The full convolution has nearly empty rows."""
    rng, phase = np.random.default_rng(seed), (25 * np.pi * step * np.arange(-30, 31)) ** 2
    A = linalg.convolution_matrix((1 - 2 * phase) * np.exp(-phase), 500, mode)
    return observe(A, spike_train(500, 20, rng, gap, margin=15), level, rng)


def overcomplete_dct(seed, level=0.02):
    """Tones on a grid four times finer than the record resolves."""
    rng = np.random.default_rng(seed)
    A = np.cos(np.pi / 1024 * (np.arange(256)[:, None] + 0.5) * np.arange(1024))
    return observe(A / norm(A, axis=0), spike_train(1024, 20, rng, gap=4), level, rng)


def regression(seed, signal_to_noise=1.0, m=500, n=10_000, count=20, correlation=0.9):
    """Autocorrelated features. The quality is the excess risk over the noise variance."""
    rng, burn_in = np.random.default_rng(seed), 100
    shocks = np.sqrt(1 - correlation**2) * rng.standard_normal((m, burn_in + n))
    A = np.ascontiguousarray(signal.lfilter([1], [1, -correlation], shocks)[:, burn_in:])
    x = np.sign(spike_train(n, count, rng))
    variance = norm(A @ x) ** 2 / signal_to_noise / m

    def excess_risk(guess):
        miss = guess - x
        return miss @ (2 * signal.lfilter([1], [1, -correlation], miss) - miss) / variance

    return observe(A, x, signal_to_noise**-0.5, rng, excess_risk)


def library(states, degree):
    """Every monomial of the states up to this degree, by the indices of its factors."""
    variables = range(states.shape[1])
    terms = [t for d in range(degree + 1) for t in combinations_with_replacement(variables, d)]
    return np.column_stack([states[:, term].prod(axis=1) for term in terms]), terms


def discovery(laws, start, times, degree, level, rng):
    """One case for each law of motion, which maps monomials to their coefficients."""

    def velocity(state, _):
        return [sum(c * state[list(term)].prod() for term, c in law.items()) for law in laws]

    A, terms = library(integrate.odeint(velocity, start, times, rtol=1e-10, atol=1e-10), degree)
    return [observe(A, np.array([law.get(t, 0.0) for t in terms]), level, rng) for law in laws]


def lorenz(seed, level=0.01):
    laws = [{(0,): -10, (1,): 10}, {(0,): 28, (1,): -1, (0, 2): -1}, {(2,): -8 / 3, (0, 1): 1}]
    times = np.arange(0, 10, 0.002)
    return discovery(laws, [-8, 8, 27], times, 5, level, np.random.default_rng(seed))


def epidemic(seed):
    """The recovered share's law. The three shares sum to 1, so the columns are dependent."""
    rng = np.random.default_rng(seed)
    infection, recovery = rng.uniform(0.25, 0.4), rng.uniform(0.08, 0.12)
    laws = [{(0, 1): -infection}, {(0, 1): infection, (1,): -recovery}, {(1,): recovery}]
    return discovery(laws, [0.999, 0.001, 0], np.arange(0, 100, 0.01), 2, 0.0, rng)[2]


def shared_support(seed, level=0.05, m=50, n=200, count=30, signals=8):
    rng = np.random.default_rng(seed)
    x = np.zeros((n, signals))
    x[rng.permutation(n)[:count]] = rng.standard_normal((count, signals))
    return observe(gaussian(m, n, rng), x, level, rng)


def compressible_quadratic(seed, m=150, n=200, decay=1.0):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((m, n, n)), rng.standard_normal((m, n))
    x = power_law(n, decay, rng)
    c = -(0.5 * A @ x + b) @ x
    return NonlinearCase(lambda: sr.QuadraticSystem(A, b, c), x, 0.0, partial(decibels, x))


def compressible_intensities(seed, m=400, n=1000, decay=1.0):
    rng = np.random.default_rng(seed)
    A, x = gaussian(m, n, rng), power_law(n, decay, rng)

    def quality(guess):
        return max(decibels(x, guess), decibels(x, -guess))

    return NonlinearCase(lambda: sr.PhaseRetrievalSystem(A, (A @ x) ** 2), x, 0.0, quality)


def saturated_seismic(seed, level=0.02, mode="same"):
    """A seismic trace from a sensor that flattens large amplitudes."""
    linear, rng = seismic(seed, 0, mode), np.random.default_rng(seed)
    A, clean = linear.A, np.tanh(linear.y)
    error = rng.standard_normal(len(clean))
    error *= level * norm(clean) / norm(error)

    def system():
        return sr.FunctionSystem(
            lambda x: np.tanh(A @ x) - clean - error,
            A.shape[1],
            lambda x: (1 - np.tanh(A @ x) ** 2)[:, None] * A,
        )

    return NonlinearCase(system, linear.x, norm(error), linear.quality)

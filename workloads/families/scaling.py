"""Problems that a specialist solves quickly, and whose cost must grow no faster than their size."""

import numpy as np
from scipy import fft, signal
from scipy.sparse.linalg import LinearOperator

import real_signals as real
import sparseroot as sr
from families import Family, Trial
from families.dictionaries import Application, family
from sparseroot import problems


def patches(count, seed=0):
    """Of 8 by 8 pixels from a photograph, less their means, and 256 cosines to code them in."""
    windows = np.lib.stride_tricks.sliding_window_view(real.photograph("ascent", 512), (8, 8))
    rows = windows[tuple(np.random.default_rng(seed).integers(505, size=(2, count)))].reshape(
        -1, 64
    )
    line = np.cos(np.pi / 16 * np.outer(range(8), range(16)))
    line[:, 1:] -= line[:, 1:].mean(axis=0)
    line /= np.linalg.norm(line, axis=0)
    return np.kron(line, line), rows - rows.mean(axis=1, keepdims=True)


def tall(seed, m=5000, n=2000, s=50, wrong=0.0):
    """A noisy regression, in which a share of the responses may be far off."""
    rng, p = (
        np.random.default_rng(seed),
        problems.gaussian_linear(m, n, s, rng=seed, nonzeros="signs"),
    )
    y = p.y + p.y.std() * (0.05 * rng.standard_normal(m) + 10 * (rng.random(m) < wrong))
    return Application(p.A, y, p.x, None, lambda x: real.decibels(p.x, x), {"outliers": wrong > 0})


def snapshots(seed, count=50, sensors=24):
    """Three sources before a line of sensors, on a grid of half degrees."""
    rng, sines = np.random.default_rng(seed), np.sin(np.radians(np.linspace(-90, 90, 361)))
    A, x = np.exp(1j * np.pi * np.outer(range(sensors), sines)), np.zeros((361, count), complex)
    x[rng.integers(100, 180) + np.array([0, 10, 60])] = np.exp(2j * np.pi * rng.random((3, count)))
    y = A @ x + 0.12 * rng.standard_normal((sensors, 2 * count)).view(complex)
    return Application(A, y.squeeze(), x, None, lambda found: real.decibels(x.squeeze(), found))


def calcium(seed, frames=2000, decay=0.95):
    """A neuron's spikes under an indicator's decay, after a free baseline."""
    rng = np.random.default_rng(seed)

    def glow(spikes):
        return signal.lfilter([1], [1, -decay], spikes.ravel())

    A = LinearOperator(
        (frames, frames + 1),
        lambda x: x[0] + glow(x[1:]),
        lambda r: np.append(r.sum(), glow(r[::-1])[::-1]),
        dtype=float,
    )
    x = np.append(2.0, rng.poisson(0.02, frames))
    y, known = A @ x + 0.3 * rng.standard_normal(frames), {"nonnegative": True, "free": [0]}
    return Application(A, y, x, None, lambda found: real.decibels(A @ x, A @ found), known)


def layers(seed, n=10_000):
    """Three transforms with a soft limiter after each, and a Jacobian known by its products."""
    rng = np.random.default_rng(seed)
    signs, kept = rng.choice([-1.0, 1.0], (3, n)), rng.permutation(n)[: n // 4]
    x = 7 * problems.gaussian_linear(1, n, n // 50, rng=seed, nonzeros="signs").x

    def through(u, slopes):
        for sign in signs:
            u = fft.dct(sign * u, norm="ortho")
            slopes.append(1 - np.tanh(u) ** 2 / 2)
            u = (u + np.tanh(u)) / 2
        return u[kept]

    def jacobian(point):
        through(point, slopes := [])

        def forward(v):
            for sign, slope in zip(signs, slopes, strict=True):
                v = slope * fft.dct(sign * v.ravel(), norm="ortho")
            return v[kept]

        def backward(r):
            v = np.bincount(kept, r.ravel(), n)
            for sign, slope in zip(signs[::-1], slopes[::-1], strict=True):
                v = sign * fft.idct(slope * v, norm="ortho")
            return v

        return LinearOperator((len(kept), n), forward, backward, dtype=float)

    y = through(x, [])
    system = sr.FunctionSystem(lambda u: through(u, []) - y, n, jacobian)
    return Trial(lambda: sr.solve(system), lambda result: np.allclose(result.x, x))


FAMILIES = [
    family("tall, with outliers", tall, 2, m=20_000, n=50, s=5, wrong=0.02),
    family("tall and noisy", tall, 1),
    family("fifty snapshots", snapshots, 3),
    family("calcium", calcium, 3),
    Family("layers, by products", layers, 2),
]

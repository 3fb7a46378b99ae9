"""Signals that are a few atoms of a structured dictionary: steps, decays, paths, derivatives."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from numpy.linalg import norm
from scipy import fft, ndimage, signal, sparse, special
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import LinearOperator

import real_signals as real
import sparseroot as sr
from families import Family, Trial
from families.signals import SECONDS

EXACT_DECIBELS = 120


@dataclass(frozen=True)
class Application(real.Case):
    """A linear case, and what its user knows beforehand as keywords of `solve`.

    `x` and `noise` are None where the data do not come from a planted x.
    """

    options: dict = field(default_factory=dict)


def knowing(case, **options):
    return Application(**vars(case), options=options)


def solve_untuned(case):
    return sr.solve(case.system(), max_time=SECONDS, **case.options)


def family(name, generate, count, unit="dB", **arguments):
    def make(seed):
        case = generate(seed, **arguments)
        return Trial(lambda: solve_untuned(case), lambda result: case.quality(result.x))

    return Family(name, make, count, unit)


def scattered(n, count, low, high, rng, signed=False):
    """Zeros but for `count` entries, whose sizes lie between `low` and `high`."""
    x = np.zeros(n)
    x[rng.permutation(n)[:count]] = rng.uniform(low, high, count)
    return x * rng.choice([-1, 1], n) if signed else x


def sparco1(seed, n=512):
    """A sine with two jumps, in Fourier atoms and steps, after problem 1 of the Sparco collection.

    The quality says whether the recovery is exact.
    """
    rng, times = np.random.default_rng(seed), np.arange(1, n + 1) / n
    tones, steps = fft.fft(4 * np.sin(4 * np.pi * times), norm="ortho"), np.zeros(n)
    tones[abs(tones) < 1e-9] = 0
    steps[np.searchsorted(times, [0, rng.uniform(0.3, 0.35), 0.72])] = -2, 2, 2
    A = np.hstack([fft.ifft(np.eye(n), norm="ortho"), np.tri(n)])
    x = np.append(tones, steps)

    def is_exact(guess):
        # Frequency 0 and the first step are the same atom, so either may carry the constant.
        merged = guess.copy()
        merged[[0, n]] = 0, guess[n] + guess[0] / np.sqrt(n)
        return real.decibels(x, merged) > EXACT_DECIBELS

    return Application(A, A @ x, x, 0.0, is_exact)


def sparco10(seed, level=0.0, n=1024):
    """Twelve jumps in steps of unit norm, after Sparco's problem 10. The signal is judged."""
    rng, lengths = np.random.default_rng(seed), np.sqrt(n - np.arange(n))
    A, x = np.tri(n) / lengths, scattered(n, 12, 2, 5, rng, signed=True) * lengths
    return knowing(real.observe(A, x, level, rng, lambda guess: real.decibels(A @ x, A @ guess)))


def calcium(seed, frames=2000, rate=0.02, decay=0.95):
    """A neuron's fluorescence: unknown 0 is the baseline, and the rest are spikes that decay.

    The quality is the correlation with the true spikes, smoothed to forgive a frame's delay.
    """
    rng = np.random.default_rng(seed)
    x = np.append(2.0, rng.poisson(rate, frames))

    def glow(spikes):
        return signal.lfilter([1], [1, -decay], np.ravel(spikes))

    def correlation(guess):
        trains = ndimage.gaussian_filter1d(np.stack([x[1:], guess[1:]]), 1.0)
        return np.corrcoef(trains)[0, 1] if guess[1:].any() else 0.0

    A = LinearOperator(
        (frames, frames + 1),
        lambda v: v[0] + glow(v[1:]),
        lambda r: np.append(r.sum(), glow(r[::-1])[::-1]),
        dtype=float,
    )
    error, options = rng.normal(0, 0.3, frames), {"nonnegative": True, "free": [0]}
    return Application(A, A @ x + error, x, norm(error), correlation, options)


def arrivals(seed, snapshots=1, level=0.1, sensors=24):
    """Three plane waves on a line of sensors, from bearings that lie off the half-degree grid.

    The quality is the largest miss in degrees, so lower is better.
    """
    rng, grid = np.random.default_rng(seed), np.arange(-90, 90.5, 0.5)
    close = 120 / sensors  # about the width of the array's beam
    bearings = rng.uniform(-40, 0) + np.cumsum([0, close, rng.uniform(20, 35)])
    shape = (3, snapshots) if snapshots > 1 else 3
    amplitudes = np.exp(1j * rng.uniform(0, 2 * np.pi, shape))

    def steering(degrees):
        return np.exp(1j * np.pi * np.arange(sensors)[:, None] * np.sin(np.deg2rad(degrees)))

    def largest_miss(guess):
        # A source between two grid points is shared by them, and should count as one peak.
        strength = ndimage.gaussian_filter1d(norm(guess.reshape(len(grid), -1), axis=1), 1.0)
        peaks = sorted(signal.find_peaks(strength)[0], key=strength.__getitem__)[-3:]
        return max(np.min(abs(grid[peaks] - bearing), initial=90) for bearing in bearings)

    heard = real.observe(steering(bearings), amplitudes, level, rng)
    return Application(steering(grid), heard.y, None, None, largest_miss)


def routing_matrix(nodes, monitors, rng):
    """Which links of a random network lie on the shortest path between each two monitors."""
    links = [(new, old) for new in range(nodes) for old in rng.permutation(new)[:3]]
    column_of = {link: column for column, link in enumerate(links)}
    lengths = sparse.csr_array((rng.uniform(1, 2, len(links)), np.transpose(links)), (nodes, nodes))
    _, previous = shortest_path(lengths.toarray(), directed=False, return_predecessors=True)
    routes = list(combinations(rng.permutation(nodes)[:monitors], 2))
    uses = np.zeros((len(routes), len(links)))
    for row, (source, node) in zip(uses, routes, strict=True):
        while node != source:
            hop = previous[source, node]
            row[column_of[max(node, hop), min(node, hop)]] = 1
            node = hop
    # No measurement sees an unused link, or tells apart links that are always used together.
    return sparse.csr_array(np.unique(uses[:, uses.any(axis=0)], axis=1))


def network(seed, level=0.0, nodes=150, monitors=24, congested=12):
    """The delays of a few congested links, from the delays of whole paths."""
    rng = np.random.default_rng(seed)
    A = routing_matrix(nodes, monitors, rng)
    delays = scattered(A.shape[1], congested, 1, 10, rng)
    return knowing(real.observe(A, delays, level, rng), nonnegative=True)


def burgers_flow(height, viscosity, times, places):
    """Burgers' equation from a Gaussian hump, solved by the Cole–Hopf transform: u[time, place]."""
    hump = height * np.exp(-((places + 2) ** 2))
    heat = np.exp(-height * np.sqrt(np.pi) * special.erf(places + 2) / (4 * viscosity))
    frames = []
    for width in np.sqrt(2 * viscosity * times) / (places[1] - places[0]):
        flux, mass = ndimage.gaussian_filter1d([hump * heat, heat], width, truncate=8)
        frames.append(flux / mass)
    return np.array(frames)


def pde(seed, level=0.0, samples=3000):
    """Finds u_t = 0.1 u_xx - u u_x among 16 terms, with all derivatives taken from the data.

    The quality is the F1 score of the chosen terms.
    """
    rng, viscosity, spacings = np.random.default_rng(seed), 0.1, (0.04, 1 / 16)
    times, places = spacings[0] * np.arange(1, 151), np.arange(-8, 8, spacings[1])
    flow = burgers_flow(rng.uniform(0.8, 1.2), viscosity, times, places)
    flow += rng.normal(0, level * np.sqrt(np.mean(flow**2)), flow.shape)
    window, interior = 21 if level else 7, np.s_[10:-10, 10:-10]
    chosen = rng.permutation(flow[interior].size)[:samples]

    def derivative(*orders):
        values = flow
        for axis, order in enumerate(orders):
            values = signal.savgol_filter(values, window, 5, order, spacings[axis], axis)
        return values[interior].ravel()[chosen]

    powers = np.vander(derivative(0, 0), 4, increasing=True)
    A = np.hstack([powers, *(powers * derivative(0, order)[:, None] for order in (1, 2, 3))])
    law = np.zeros((4, 4))  # by the order of the derivative, then the power of u
    law[1, 1], law[2, 0] = -1, viscosity
    x, y = law.ravel(), derivative(1, 0)

    def f1_score(guess):
        return 2 * np.count_nonzero(guess * x) / (np.count_nonzero(guess) + np.count_nonzero(x))

    return Application(A, y, x, norm(A @ x - y), f1_score)


FAMILIES = [
    family("sparco1", sparco1, 3),
    family("sparco10", sparco10, 2),
    family("sparco10, 10% noise", sparco10, 2, level=0.1),
    family("calcium", calcium, 2, "correlation"),
    family("arrivals", arrivals, 5, "degrees off"),
    family("arrivals, 50 snapshots", arrivals, 1, "degrees off", snapshots=50, level=0.5),
    family("network", network, 5),
    family("network, 2% noise", network, 5, level=0.02),
    family("pde", pde, 3, "F1"),
    family("pde, 1% noise", pde, 3, "F1", level=0.01),
]

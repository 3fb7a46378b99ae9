"""Measurement models, stated as such: curves and intervals behind a matrix, and sums of squares."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.linalg import norm
from scipy import signal, special

import sparseroot as sr
from families import responses
from families.dictionaries import family, scattered
from families.imaging import projector
from model_peers import maximum_likelihood
from planted import relative_error


@dataclass(frozen=True)
class Measurement:
    system: Callable  # () -> System
    quality: Callable  # x -> whether it is right
    x: np.ndarray
    A: np.ndarray
    y: object  # the readings, or the walls
    options: dict = field(default_factory=dict)


def saturated(seed, s=40, m=200, n=600):
    A, x = responses.gaussian_readings(m, n, s, 3.0, np.random.default_rng(seed))
    y = np.tanh(A @ x)
    return Measurement(lambda: sr.GeneralizedLinearSystem(A, y, "tanh"), within(1e-5, x), x, A, y)


def within(error, x):
    return lambda guess: relative_error(guess, x) < error


def regression(seed, noise, m, sizes, n=1000, s=8):
    """Neighbouring features correlate by a half. Right is within twice the oracle's error."""
    rng = np.random.default_rng(seed)
    A = signal.lfilter([0.75**0.5], [1, -0.5], rng.standard_normal((m, n)), axis=1)
    x = scattered(n, s, *sizes, rng, signed=True)
    is_count = noise == "poisson"
    y = 1.0 * (rng.poisson(np.exp(A @ x)) if is_count else rng.random(m) < special.expit(A @ x))

    def quality(guess):
        oracle = maximum_likelihood(A[:, x != 0], y, noise)[0]
        return norm(guess - x) < 2 * norm(oracle - x[x != 0])

    response = "exp" if is_count else "sigmoid"
    return Measurement(
        lambda: sr.GeneralizedLinearSystem(A, y, response, noise=noise), quality, x, A, y
    )


def logistic(seed, m=400, **more):
    return regression(seed, "bernoulli", m, (0.8, 1.6), **more)


def poisson(seed, m=300, **more):
    return regression(seed, "poisson", m, (0.3, 0.7), **more)


def surviving(depths):
    return sum(1e4 * share * np.exp(-rate * depths) for share, rate in responses.TWO_ENERGIES)


def surviving_slope(depths):
    return -sum(1e4 * w * rate * np.exp(-rate * depths) for w, rate in responses.TWO_ENERGIES)


def tomography(seed, s=70, side=32, views=7):
    """Photon counts of two energies behind dense grains."""
    rng = np.random.default_rng(seed)
    A, x = projector(side, views, 0.3 * np.pi / views), scattered(side**2, s, 0.4, 1.2, rng)
    y = rng.poisson(surviving(A @ x))
    curve = surviving, surviving_slope
    return Measurement(
        lambda: sr.GeneralizedLinearSystem(A, y, curve, noise="poisson"),
        within(0.05, x),
        x,
        A,
        y,
        {"nonnegative": True},
    )


def between(A, x, lower, upper, error):
    return Measurement(
        lambda: sr.IntervalSystem(A, lower, upper), within(error, x), x, A, (lower, upper)
    )


def quantised(seed, edges=(-1, 0, 1), m=300, n=600, s=10):
    A, x = responses.gaussian_readings(m, n, s, 1.0, np.random.default_rng(seed))
    walls = np.array([-np.inf, *edges, np.inf])
    cells = np.digitize(A @ x, edges)
    return between(A, x, walls[cells], walls[cells + 1], 0.15)


def one_bit(seed, m=500, n=1000, s=10):
    return quantised(seed, (0,), m, n, s)


def clipped(seed, share=0.8, m=200, n=600, s=15):
    rng = np.random.default_rng(seed)
    A, x = responses.gaussian_readings(m, n, s, -1 / special.ndtri(share / 2), rng)
    y = np.clip(A @ x, -1, 1)
    return between(A, x, np.where(y > -1, y, -np.inf), np.where(y < 1, y, np.inf), 1e-5)


def partly_coherent(seed, m=400, rows=1000, s=8, modes=2):
    """y = Σ (A x_k)² over modes on one support, which any rotation of the modes leaves alone."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, rows))
    X = rng.standard_normal((rows, modes)) * (scattered(rows, s, 1, 1, rng) != 0)[:, None]
    y = ((A @ X) ** 2).sum(axis=1)

    def quality(guess):
        found = guess.reshape(X.shape)
        return relative_error(found @ found.T, X @ X.T) < 1e-5

    def system():
        factors = [np.kron(A, pick) for pick in np.eye(modes)]
        return sr.QuadraticSystem.from_factors([(P, P) for P in factors], None, -y)

    return Measurement(system, quality, X.ravel(), A, y, {"groups": np.arange(X.size) // modes})


def partly_coherent_function(seed, modes=2, **more):
    case = partly_coherent(seed, modes=modes, **more)

    def fields(guess):
        X = guess.reshape(-1, modes)
        used = X.any(axis=1)
        return case.A[:, used] @ X[used]

    def system():
        return sr.FunctionSystem(
            lambda guess: (fields(guess) ** 2).sum(axis=1) - case.y,
            len(case.x),
            jac_columns=lambda guess, j: 2 * case.A[:, j // modes] * fields(guess)[:, j % modes],
        )

    return replace(case, system=system)


FAMILIES = [
    family("saturated, as tanh", saturated, 10),
    family("logistic", logistic, 20),
    family("Poisson", poisson, 20),
    family("polychromatic tomography, Poisson", tomography, 3),
    family("two bits", quantised, 10),
    family("one bit", one_bit, 10),
    family("clipped, 80%", clipped, 10),
    family("partly coherent, factors", partly_coherent, 5),
    family("partly coherent, function", partly_coherent_function, 2),
]

"""Small functions of the kinds that users of scipy.optimize bring, in the units they come in.

Each generator takes a Generator and returns f, x0 and the root near x0.
"""

import numpy as np
from scipy import optimize, special
from scipy.interpolate import interp1d

import sparseroot as sr
from families import Family, Trial
from mgh import SYSTEMS


def weak_acid(rng):
    """H+, A-, HA and OH- in mol/l: species many orders apart."""
    total, strength = 10 ** rng.uniform(-4, -1), 10 ** rng.uniform(-9, -3)

    def species(h):
        return np.array(
            [h, total * strength / (h + strength), total * h / (h + strength), 1e-14 / h]
        )

    def f(c):
        return [
            c[0] * c[1] - strength * c[2],
            c[0] * c[3] - 1e-14,
            c[1] + c[2] - total,
            c[0] - c[1] - c[3],
        ]

    exponent = optimize.brentq(lambda p: f(species(10**p))[3], -14, 0, xtol=1e-14)
    root = species(10**exponent)
    return f, root * 10 ** rng.uniform(-0.5, 0.5, 4), root


def bond_length(rng):
    """Where a Morse force in newtons vanishes, in metres."""
    rest, stiffness = rng.uniform(1e-10, 4e-10), rng.uniform(1e10, 2e10)

    def force(r):
        decay = np.exp(stiffness * (rest - r))
        return 7e-19 * stiffness * (decay**2 - decay)

    return force, [rest * rng.uniform(0.8, 1.04)], [rest]


def diode(rng):
    """A voltage and a current of picoamperes to milliamperes."""
    voltage, resistance = rng.uniform(0.1, 0.7), 10 ** rng.uniform(1, 7)
    current = 1e-14 * np.expm1(voltage / 0.02585)

    def f(v):
        return [
            1e-14 * np.expm1(v[0] / 0.02585) - v[1],
            v[0] - voltage + resistance * (v[1] - current),
        ]

    return f, [voltage + rng.uniform(-0.05, 0.05), 2 * current], [voltage, current]


def tail(rng):
    quantile = rng.uniform(4, 15)
    return lambda x: special.ndtr(-x) - special.ndtr(-quantile), [quantile - 0.2], [quantile]


def table(rng):
    """Raises outside its range."""
    kelvin = np.linspace(250, 400, 61)
    pressure = interp1d(kelvin, 3e3 * (kelvin - 200) + 2 * (kelvin - 300) ** 2)
    answer = rng.uniform(280, 370)
    return lambda t: pressure(t) - pressure(answer), [325.0], [answer]


def implicit_step(rng):
    """A long backward Euler step of three reactions whose rates span nine orders."""
    root = np.array([1, 4e-6, 0]) * 10 ** rng.uniform(-6, -2)
    root[2] = 1 - root.sum()
    span = 10 ** rng.uniform(2, 6)

    def rates(c):
        slow, fast = 0.04 * c[0] - 1e4 * c[1] * c[2], 3e7 * c[1] ** 2
        return np.array([-slow, slow - fast, fast])

    before = root - span * rates(root)
    return lambda c: c - before - span * rates(c), root * [1.3, 1.3, 1], root


def coupled(rng):
    size = rng.integers(2, 9)
    mixing = np.eye(size) + 0.3 * rng.standard_normal((size, size)) / size**0.5
    root = rng.uniform(0.5, 2, size) * rng.choice([-1, 1], size)

    def response(x):
        return mixing @ x + 0.2 * x**3 + 0.1 * np.sin(x[::-1])

    start = root * rng.uniform(0.6, 1.5, size) * (rng.random(size) < 0.8)
    return lambda x: response(x) - response(root), start, root


KINDS = (weak_acid, bond_length, diode, tail, table, implicit_step, coupled)


def rescaled(kind, rng, orders=30):
    """Each equation and each unknown in units of its own."""
    f, x0, root = kind(rng)
    rows, columns = 10 ** rng.uniform(-orders / 2, orders / 2, (2, len(root)))
    return lambda x: rows * f(x / columns), columns * x0, columns * root


ROOTLESS = (
    np.exp,
    np.cosh,
    lambda x: x**2 + 1e-12,
    lambda x: 1 / (1 + x**2),
    lambda x: 1 - np.tanh(x),
    lambda x: np.sin(x) + 1.01,
    lambda x: 1 / (x - 0.7),
    lambda x: [x[0] ** 2 + x[1] ** 2 - 1, x[0] + x[1] - 3],
)


def curve(rng):
    """A noisy fit in physical units: the residual, a start, and the true parameters."""
    t = np.linspace(0.05, 1, 60)
    model, truth = (
        (lambda p: p[0] * np.exp(-t * 1e-6 / p[1]) + p[2], [5e3, 3e-7, 40]),
        (lambda p: p[0] * t / (p[1] + t), [2e-9, 0.2]),
        (
            lambda p: p[0] * np.exp(-0.5 * ((5e-7 + 1e-7 * t - p[1]) / p[2]) ** 2),
            [8e4, 5.5e-7, 2e-8],
        ),
        (lambda p: p[0] / (1 + np.exp(p[1] - p[2] * t)), [700, 5, 11]),
        (lambda p: p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t), [3, 1.5, 5, 12]),
    )[rng.integers(5)]
    truth = np.array(truth, float)
    clean = model(truth)
    data = clean + 0.005 * clean.max() * rng.standard_normal(len(t))
    spread = np.where(truth == 5.5e-7, 0.02, 0.5)
    return lambda p: model(p) - data, truth * np.exp(spread * rng.uniform(-1, 1, len(truth))), truth


def best_fit(residual, truth):
    scale = np.abs(residual(0.9 * truth)).max()
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "jac": "3-point"}
    return (
        truth
        * optimize.least_squares(lambda u: residual(u * truth) / scale, 1 + 0 * truth, **tight).x
    )


def is_right(result, root, rtol=1e-6):
    return result.success and np.allclose(result.x, root, rtol=rtol, atol=0)


def root_trial(orders):
    def make(seed):
        f, x0, root = rescaled(KINDS[seed % len(KINDS)], np.random.default_rng(seed), orders)
        return Trial(lambda: sr.root(f, x0), lambda result: is_right(result, root))

    return make


def mgh_trial(factor):
    def make(seed):
        f, x0 = list(SYSTEMS.values())[seed % len(SYSTEMS)]
        start = factor * x0 if x0.any() or factor == 1 else x0 + factor
        return Trial(lambda: sr.root(f, start), lambda r: r.success and r.residual_norm < 1e-7)

    return make


def rootless_trial(seed):
    x0 = np.random.default_rng(seed).uniform(-3, 3, 2)
    return Trial(lambda: sr.root(ROOTLESS[seed % len(ROOTLESS)], x0), lambda r: not r.success)


def fit_trial(seed):
    residual, x0, truth = curve(np.random.default_rng(seed))
    return Trial(
        lambda: sr.root(residual, x0, options={"free": True}),
        lambda r: (
            r.status is sr.Status.NOISE_FLOOR
            and np.allclose(r.x, best_fit(residual, truth), 1e-4, 0)
        ),
    )


FAMILIES = [
    Family("physical units", root_trial(0), 140),
    Family("rescaled over 30 orders", root_trial(30), 140),
    *(Family(f"Moré–Garbow–Hillstrom from {k} × x0", mgh_trial(k), 14) for k in (1, 10, 100)),
    Family("no root, and no success", rootless_trial, 48),
    Family("noisy curve fits", fit_trial, 50),
]

"""Sparse causes behind nonlinear responses: sensors, absorption, circuits, unknown calibration."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.linalg import norm
from scipy import linalg, optimize, sparse, special

import sparseroot as sr
from families.dictionaries import family, scattered
from families.imaging import projector
from planted import relative_error

TWO_ENERGIES = ((0.5, 0.6), (0.5, 1.6))  # the share of the photons, and their attenuation


@dataclass(frozen=True)
class Response:
    system: Callable  # () -> System
    residual: Callable  # the same equations in NumPy, to judge by
    x: np.ndarray
    options: dict = field(default_factory=dict)  # what the user knows, as keywords of `solve`

    def misfit(self, x):
        return self.residual(x) / self.options.get("sigma", 1.0)

    def oracle(self):
        """Least squares on the true support, started at the truth."""
        basis = np.eye(len(self.x))[:, self.x != 0]
        bounds = self.options.get("bounds", (-np.inf, np.inf))
        fit = optimize.least_squares(
            lambda values: self.misfit(basis @ values), self.x @ basis, bounds=bounds
        )
        return basis @ fit.x

    def quality(self, guess):
        """Whether the guess is within twice the oracle's error, or as sparse and as good a fit."""
        oracle = self.oracle()
        if relative_error(guess, self.x) < max(2 * relative_error(oracle, self.x), 1e-5):
            return True
        free = self.options.get("free", [])
        found, planted = (np.count_nonzero(np.delete(x, free)) for x in (guess, self.x))
        return found <= planted and norm(self.misfit(guess)) <= norm(self.misfit(oracle)) + 1e-8


def from_function(model, jac_columns, x, y, **options):
    def residual(guess):
        return model(guess) - y

    return Response(
        lambda: sr.FunctionSystem(residual, len(x), jac_columns=jac_columns), residual, x, options
    )


def through_curve(A, curve, slope, x, y, **options):
    """y = curve(A x), entry by entry."""

    def jac_columns(guess, indices):
        return slope(A @ guess)[:, None] * A[:, indices]

    return from_function(lambda guess: curve(A @ guess), jac_columns, x, y, **options)


def gaussian_readings(m, n, s, deviation, rng):
    """A and x for which the entries of A x have this standard deviation."""
    x = scattered(n, s, 0.5, 1.5, rng, signed=True)
    return rng.standard_normal((m, n)), deviation / norm(x) * x


def saturated(seed, told=True, s=30, noise=0.02, m=200, n=600):
    """A sensor that follows tanh, driven so hard that most readings are near ±1."""
    rng = np.random.default_rng(seed)
    A, x = gaussian_readings(m, n, s, 3.0, rng)
    y = np.tanh(A @ x) + rng.normal(0, noise, m)
    options = {"sigma": noise} if told and noise else {}
    return through_curve(A, np.tanh, lambda z: 1 - np.tanh(z) ** 2, x, y, **options)


def clipped(seed, share=0.8, s=15, m=200, n=600):
    """This share of the readings is cut off at ±1.

    The model is one-sided: it cuts a reading off only where, and on the side that, the data were.
    """
    rng = np.random.default_rng(seed)
    A, x = gaussian_readings(m, n, s, -1 / special.ndtri(share / 2), rng)
    y = np.clip(A @ x, -1, 1)
    floor, ceiling = np.where(y > -1, -np.inf, y), np.where(y < 1, np.inf, y)
    return through_curve(
        A, lambda z: np.clip(z, floor, ceiling), lambda z: (floor < z) & (z < ceiling), x, y
    )


def tomography(seed, s=70, spectrum=TWO_ENERGIES, side=32, views=7, photons=1e4):
    """Photon counts behind dense grains. With several energies, no logarithm makes them linear."""
    rng, (shares, attenuations) = np.random.default_rng(seed), np.transpose(spectrum)
    A, x = projector(side, views, 0.3 * np.pi / views), scattered(side**2, s, 0.4, 1.2, rng)

    def surviving(depths):
        return photons * shares * np.exp(-np.outer(depths, attenuations))

    counts = rng.poisson(surviving(A @ x).sum(axis=1))
    return through_curve(
        A.toarray(),
        lambda depths: surviving(depths).sum(axis=1),
        lambda depths: -surviving(depths) @ attenuations,
        x,
        counts,
        sigma=np.sqrt(counts + 1),
        bounds=(0, np.inf),
    )


def impedance(seed, s=5, side=10, electrodes=18):
    """Faults in a square mesh of resistors, seen from its rim. x holds the log-conductances."""
    nodes, unit = np.arange(side**2).reshape(side, side), np.eye(side**2)
    starts, ends = np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:])
    rim = np.hstack([nodes[0, :-1], nodes[:-1, -1], nodes[-1, :0:-1], nodes[:0:-1, 0]])
    contacts = rim[np.linspace(0, len(rim), electrodes, endpoint=False).astype(int)]
    # Node 0 is the ground, so it has no potential to solve for.
    incidence, currents = (unit[ends] - unit[starts])[:, 1:], np.diff(unit[1:, contacts])
    driven, measured = np.triu_indices(electrodes - 1)  # reciprocity gives the other half

    def conductances(x):
        return np.exp(np.clip(x, -25, 25))  # a wild trial step must not make the mesh singular

    def potentials(x):
        return np.linalg.solve(incidence.T @ (conductances(x)[:, None] * incidence), currents)

    def voltages(x):
        return (currents.T @ potentials(x))[driven, measured]

    def jac_columns(x, indices):
        across = (incidence[indices] @ potentials(x)).T
        return -conductances(x)[indices] * across[driven] * across[measured]

    x = scattered(len(incidence), s, 1, 2.5, np.random.default_rng(seed), signed=True)
    return from_function(voltages, jac_columns, x, voltages(x))


def runge_kutta(velocity, state, steps, step=0.2):
    for _ in range(steps):
        slopes = [velocity(state)]
        for reach in (0.5, 0.5, 1):
            slopes.append(velocity(state + reach * step * slopes[-1]))
        state = state + step / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3])
    return state


def ecology(seed, s=12, species=10, runs=3):
    """Lotka–Volterra interactions from two censuses of each run, with no derivatives."""
    rng, between_species = np.random.default_rng(seed), np.nonzero(1 - np.eye(species))
    growth = rng.uniform(0.5, 1.5, species)
    start = np.log(rng.uniform(0.1, 1.5, (runs, species)))

    def censuses(x):
        effects = -np.eye(species)
        effects[between_species] = x

        def velocity(log_populations):
            return growth + np.exp(log_populations) @ effects.T

        with np.errstate(over="ignore", invalid="ignore"):  # a trial community may explode
            early = runge_kutta(velocity, start, 4)
            return np.append(early, runge_kutta(velocity, early, 8))

    x = scattered(species * (species - 1), s, 0.3, 0.8, rng, signed=True)
    return from_function(censuses, None, x, censuses(x))


def calibrated(nominal, drifts, signal, amounts):
    """y = (nominal + Σ amounts[k] drifts[k]) signal. The unknowns are the signal, then amounts."""
    (m, n), x = nominal.shape, np.append(signal, amounts)
    stacked = sparse.vstack(drifts, format="coo")
    drift, equation = np.divmod(stacked.row, m)
    # The system halves x'A x, and each product stands in A only once.
    tensor = sparse.coo_array(
        (2 * stacked.data, (equation, stacked.col, n + drift)), shape=(m, len(x), len(x))
    )
    linear_part = np.pad(nominal, ((0, 0), (0, len(amounts))))

    def readings(guess):
        return nominal @ guess[:n] + guess[n:] @ (stacked @ guess[:n]).reshape(-1, m)

    y = readings(x)
    return Response(
        lambda: sr.QuadraticSystem(tensor, linear_part, -y),
        lambda guess: readings(guess) - y,
        x,
        {"free": np.arange(n, len(x))},
    )


def gains(seed, s=10, sensors=50, n=100, shots=6):
    """Several signals through sensors of unknown gains. The first gain is 1, to fix the scale."""
    rng = np.random.default_rng(seed)
    nominal = linalg.block_diag(*[rng.standard_normal((sensors, n))] * shots)
    signals = np.hstack([scattered(n, s, 0.5, 1.5, rng, signed=True) for _ in range(shots)])
    sensor_of_row = np.tile(np.arange(sensors), shots)[:, None]
    drifts = [sparse.coo_array(nominal * (sensor_of_row == k)) for k in range(1, sensors)]
    return calibrated(nominal, drifts, signals, rng.lognormal(0, 0.8, sensors - 1) - 1)


def blind_blur(seed, s=18, n=300, reach=4):
    """Spikes under an unknown periodic filter, whose middle tap is 1 and its largest."""
    rng, identity = np.random.default_rng(seed), np.eye(n)
    lags = [lag for lag in range(-reach, reach + 1) if lag]
    shifts = [sparse.coo_array(np.roll(identity, lag, axis=0)) for lag in lags]
    spikes = scattered(n, s, 0.5, 1.5, rng, signed=True)
    return calibrated(identity, shifts, spikes, rng.uniform(-0.8, 0.8, len(lags)))


FAMILIES = [
    family("saturated, noise 0.02, sigma", saturated, 5),
    family("saturated, noise 0.02", saturated, 5, told=False),
    family("clipped, 80%, one-sided", clipped, 5),
    family("polychromatic tomography", tomography, 3),
    family("impedance", impedance, 3),
    family("ecology", ecology, 2),
    family("gains", gains, 8),
    family("blind blur", blind_blur, 3),
]

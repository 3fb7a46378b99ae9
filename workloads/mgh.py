"""The fourteen systems of nonlinear equations of Moré, Garbow and Hillstrom.

They are MINPACK's test set for ``hybrj``. ``SYSTEMS`` maps each name to the function and its
standard start. Wood, Watson and the variably dimensioned function are sums of squares, and
their systems are the gradients of those sums, as in MINPACK.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

Vector = NDArray[np.float64]


def interior_grid(n: int) -> Vector:
    return np.arange(1, n + 1) / (n + 1)


def neighbours(x: Vector) -> tuple[Vector, Vector]:
    """x[i - 1] and x[i + 1], with zeros beyond the ends."""
    padded = np.pad(x, 1)
    return padded[:-2], padded[2:]


def rosenbrock(x: Vector) -> Vector:
    return np.array([1 - x[0], 10 * (x[1] - x[0] ** 2)])


def powell_singular(x: Vector) -> Vector:
    return np.array(
        [
            x[0] + 10 * x[1],
            np.sqrt(5) * (x[2] - x[3]),
            (x[1] - 2 * x[2]) ** 2,
            np.sqrt(10) * (x[0] - x[3]) ** 2,
        ]
    )


def powell_badly_scaled(x: Vector) -> Vector:
    return np.array([1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001])


def wood(x: Vector) -> Vector:
    first_valley, second_valley = x[1] - x[0] ** 2, x[3] - x[2] ** 2
    return np.array(
        [
            -200 * x[0] * first_valley - (1 - x[0]),
            200 * first_valley + 20.2 * (x[1] - 1) + 19.8 * (x[3] - 1),
            -180 * x[2] * second_valley - (1 - x[2]),
            180 * second_valley + 20.2 * (x[3] - 1) + 19.8 * (x[1] - 1),
        ]
    )


def helical_valley(x: Vector) -> Vector:
    # The angle, in turns, runs from -1/4 to 3/4: its jump is away from the standard start.
    turns = (np.arctan2(x[1], x[0]) / (2 * np.pi) + 0.25) % 1 - 0.25
    return np.array([10 * (x[2] - 10 * turns), 10 * (np.hypot(x[0], x[1]) - 1), x[2]])


def watson(x: Vector) -> Vector:
    t = np.arange(1, 30)[:, None] / 29
    degrees = np.arange(x.size)
    powers, slopes = t**degrees, degrees * t ** (degrees - 1.0)
    polynomial = powers @ x
    misfit = slopes @ x - polynomial**2 - 1
    gradient = (slopes - 2 * polynomial[:, None] * powers).T @ misfit
    last_misfit = x[1] - x[0] ** 2 - 1
    gradient[0] += x[0] * (1 - 2 * last_misfit)
    gradient[1] += last_misfit
    return gradient


def chebyquad(x: Vector) -> Vector:
    means = chebyshev.chebvander(2 * x - 1, x.size).mean(axis=0)[1:]
    integrals = [0 if degree % 2 else 1 / (1 - degree**2) for degree in range(1, x.size + 1)]
    return means - integrals


def brown_almost_linear(x: Vector) -> Vector:
    return np.append(x[:-1] + x.sum() - (x.size + 1), x.prod() - 1)


def discrete_boundary_value(x: Vector) -> Vector:
    t = interior_grid(x.size)
    left, right = neighbours(x)
    return 2 * x - left - right + t[0] ** 2 * (x + t + 1) ** 3 / 2


def discrete_integral_equation(x: Vector) -> Vector:
    t = interior_grid(x.size)
    green = np.minimum.outer(t, t) * (1 - np.maximum.outer(t, t))
    return x + t[0] * green @ (x + t + 1) ** 3 / 2


def trigonometric(x: Vector) -> Vector:
    index = np.arange(1, x.size + 1)
    return x.size - np.cos(x).sum() + index * (1 - np.cos(x)) - np.sin(x)


def variably_dimensioned(x: Vector) -> Vector:
    index = np.arange(1, x.size + 1)
    weighted_sum = index @ (x - 1)
    return x - 1 + index * weighted_sum * (1 + 2 * weighted_sum**2)


def broyden_tridiagonal(x: Vector) -> Vector:
    left, right = neighbours(x)
    return (3 - 2 * x) * x - left - 2 * right + 1


def broyden_banded(x: Vector) -> Vector:
    band = sum(np.eye(x.size, k=offset) for offset in (-5, -4, -3, -2, -1, 1))
    return x * (2 + 5 * x**2) + 1 - band @ (x * (1 + x))


_PARABOLA = interior_grid(10) * (interior_grid(10) - 1)

SYSTEMS: dict[str, tuple[Callable[[Vector], Vector], Vector]] = {
    fun.__name__: (fun, np.array(start, dtype=float))
    for fun, start in [
        (rosenbrock, [-1.2, 1]),
        (powell_singular, [3, -1, 0, 1]),
        (powell_badly_scaled, [0, 1]),
        (wood, [-3, -1, -3, -1]),
        (helical_valley, [-1, 0, 0]),
        (watson, np.zeros(6)),
        (chebyquad, interior_grid(5)),
        (brown_almost_linear, np.full(10, 0.5)),
        (discrete_boundary_value, _PARABOLA),
        (discrete_integral_equation, _PARABOLA),
        (trigonometric, np.full(10, 0.1)),
        (variably_dimensioned, 1 - np.arange(1, 11) / 10),
        (broyden_tridiagonal, np.full(10, -1)),
        (broyden_banded, np.full(10, -1)),
    ]
}

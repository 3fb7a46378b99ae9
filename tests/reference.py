"""The paper's steps in plain NumPy, straight from their formulas."""

import numpy as np


def soft(z, lam, nonnegative=False):
    if nonnegative:
        return np.maximum(z - lam, 0)
    return np.sign(z) * np.maximum(np.abs(z) - lam, 0)


def residual(A, b, c, x):
    return np.einsum("j,ijk,k->i", x, A, x) / 2 + b @ x + c


def jacobian(A, b, x):
    return (A @ x + x @ A) / 2 + b


def block_step(z, f, J, block, relaxation):
    g = J[:, block].T @ f
    z = z.copy()
    if g.any():
        z[block] -= relaxation * (g @ g) / np.sum((J[:, block] @ g) ** 2) * g
    return z


def relaxed_step(z, value, a, gamma=1.0):
    return z - gamma * value / (a @ a) * a


def exact_step(z, value, a, lam, nonnegative=False):
    """Interpolates between the breakpoints of t -> <a, soft(z - t a)>."""
    wanted = a @ soft(z, lam, nonnegative) - value
    moves = a != 0
    knots = np.sort(np.concatenate([((z + s * lam)[moves] / a[moves]) for s in (-1, 1)]))
    knots = np.concatenate([[knots[0] - 1e6], knots, [knots[-1] + 1e6]])
    gaps = soft(z - knots[:, None] * a, lam, nonnegative) @ a - wanted
    crossings = np.flatnonzero((gaps[:-1] > 0) & (gaps[1:] <= 0))
    if not crossings.size:
        return relaxed_step(z, value, a)
    k = crossings[0]
    near, far = (k, k + 1) if abs(gaps[k]) < abs(gaps[k + 1]) else (k + 1, k)
    t = knots[near] - gaps[near] * (knots[far] - knots[near]) / (gaps[far] - gaps[near])
    return z - t * a

"""Other solvers, each set up as its documentation advises. All return x."""

import numpy as np
from scipy.optimize import least_squares


class Symmetrised:
    """A quadratic system whose residual and Jacobian share one BLAS pass over the tensor."""

    def __init__(self, problem):
        self.S = problem.A + problem.A.transpose(0, 2, 1)
        self.S *= 0.5
        self.m, self.n = problem.A.shape[:2]
        self.b = 0 if problem.b is None else problem.b
        self.c = problem.c
        self._x = None

    def _product(self, x):
        if self._x is None or not np.array_equal(x, self._x):
            self._x, self._Sx = x.copy(), (self.S.reshape(-1, self.n) @ x).reshape(self.m, self.n)
        return self._Sx

    def residual(self, x):
        return (0.5 * self._product(x) + self.b) @ x + self.c

    def jacobian(self, x):
        return self._product(x) + self.b


def scipy_least_squares(system, method, **limits):
    start = np.zeros(system.n)
    return least_squares(system.residual, start, system.jacobian, method=method, **limits).x


def numpy_bregman(system, row_method, dual, iterations, lam=2.0, q=30):
    """SCBNB or MRNBK as dense NumPy code would run it. Returns the iterations done."""
    rng, z = np.random.default_rng(0), dual.copy()

    def soft(v):
        return np.sign(v) * np.maximum(np.abs(v) - lam, 0)

    for _ in range(iterations):
        x = soft(z)
        system._x = None  # the pass is paid each iteration, even if x stood still
        f, J = system.residual(x), system.jacobian(x)
        if row_method:
            i = np.abs(f).argmax()
            knots = np.sort(np.concatenate([(z - lam) / J[i], (z + lam) / J[i]]))
            values = soft(z - knots[:, None] * J[i]) @ J[i]
            z -= np.interp(f[i] - J[i] @ x, -values, knots) * J[i]
        else:
            first = q * rng.integers(-(-system.n // q))
            block = J[:, first : first + q]
            g = f @ block
            z[first : first + q] -= (g @ g) / np.sum((block @ g) ** 2) * g
    return iterations


def _scope(loss, data, n, s, **start):
    import jax
    from skscope import ScopeSolver

    jax.config.update("jax_enable_x64", True)
    data = tuple(jax.numpy.asarray(array) for array in data)
    return np.asarray(ScopeSolver(n, s).solve(loss, data=data, jit=True, **start))


def _quadratic_loss(x, data):
    A, b, c = data
    return (((0.5 * (A @ x) + b) @ x + c) ** 2).sum()


def _amplitude_loss(x, data):
    A, amplitudes = data
    return ((abs(A @ x) - amplitudes) ** 2).sum()


def skscope_quadratic(problem):
    """Told the sparsity."""
    data = (problem.A, problem.b, problem.c)
    return _scope(_quadratic_loss, data, len(problem.x), np.count_nonzero(problem.x))


def skscope_phase_retrieval(problem):
    """Told the sparsity, and started from the usual sparse spectral estimate."""
    A, y, s = problem.A, problem.y, np.count_nonzero(problem.x)
    support = np.sort(np.argsort(y @ A**2)[-s:])
    start = np.zeros(A.shape[1])
    start[support] = np.linalg.eigh(A[:, support].T * y @ A[:, support])[1][:, -1]
    start *= np.sqrt(y.mean())
    data = (A, np.sqrt(y))
    return _scope(_amplitude_loss, data, len(start), s, init_support_set=support, init_params=start)


def omp(A, y):
    """Stopped by the residual, as it is not told the sparsity. Its columns must have unit norm."""
    from sklearn.linear_model import orthogonal_mp

    norms = np.sqrt(np.einsum("ij,ij->j", A, A))
    unit = np.divide(A, norms, order="F")
    return orthogonal_mp(unit, y, tol=1e-16 * (y @ y), copy_X=False) / norms


def basis_pursuit(A, y, **options):
    from spgl1 import spg_bp

    return spg_bp(A, y, **options)[0]

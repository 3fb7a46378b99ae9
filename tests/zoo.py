"""One small instance of every kind of system, each with its equations in plain NumPy."""

import os
import subprocess
import sys
import textwrap
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import sparseroot as sr

METHODS = ("auto", "scbnb", "nbk", "rnbk", "mrnbk", "rmrnbk")


@dataclass
class Case:
    system: sr.System
    f: Callable  # shares no code and no memory with the system
    x: np.ndarray  # the planted root
    data: np.ndarray  # c or y
    inputs: list = field(default_factory=list)  # the arrays that the system was given


def normal(rng, shape, is_complex=False):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if is_complex else values


def planted(rng, n, s, is_complex=False):
    x = np.zeros(n, complex if is_complex else float)
    values = normal(rng, s, is_complex)
    x[rng.choice(n, s, replace=False)] = values + 0.5 * values / abs(values)
    return x


def quadratic_map(A, b, x):
    return (A @ x) @ x / 2 + b @ x


def quadratic_arrays(m=40, n=20, s=3, seed=0):
    """A, b, c and the planted root."""
    rng = np.random.default_rng(seed)
    A, b, x = normal(rng, (m, n, n)), normal(rng, (m, n)), planted(rng, n, s)
    return A, b, -quadratic_map(A, b, x), x


def quadratic_system(m=40, n=20, s=3, seed=0):
    return sr.QuadraticSystem(*quadratic_arrays(m, n, s, seed)[:3])


def siblings(count, m=40, n=20, s=3):
    """Systems that share one operator, and their roots."""
    A, b, c, _ = quadratic_arrays(m, n, s)
    template, rng = sr.QuadraticSystem(A, b, c), np.random.default_rng(1)
    roots = [planted(rng, n, s) for _ in range(count)]
    return [template.with_data(-quadratic_map(A, b, x)) for x in roots], roots


class QuadraticFunction:
    """A quadratic system as callables that can be pickled."""

    def __init__(self, A, b, c):
        self.A, self.b, self.c = A, b, c

    def __call__(self, x):
        return quadratic_map(self.A, self.b, x) + self.c

    def dense(self, x):
        return (self.A @ x + x @ self.A) / 2 + self.b

    def sparse(self, x):
        return sp.csr_array(self.dense(x))

    def operator(self, x):
        return aslinearoperator(self.dense(x))

    def both(self, x):
        return self(x), self.dense(x)

    def row(self, x, i):
        return self.dense(x)[i]

    def columns(self, x, indices):
        return self.dense(x)[:, indices]


def _function(make):
    return lambda A, b, c: make(QuadraticFunction(A, b, c), b.shape[1])


def _sparse_tensor(A, b, c):
    # SciPy has 3-D sparse arrays from 1.15 on.
    has_tensors = hasattr(sp.coo_array, "tensordot")
    tensor = sp.coo_array(A) if has_tensors else [sp.coo_array(matrix) for matrix in A]
    return sr.QuadraticSystem(tensor, sp.csr_array(b), c)


QUADRATIC_FORMS = {
    "quadratic-dense": sr.QuadraticSystem,
    "quadratic-in-place": lambda A, b, c: sr.QuadraticSystem(A, b, c, copy=False),
    "quadratic-list": lambda A, b, c: sr.QuadraticSystem(list(A), b, c),
    "quadratic-sparse": _sparse_tensor,
    "quadratic-sparse-list": lambda A, b, c: sr.QuadraticSystem(list(map(sp.csr_array, A)), b, c),
    "function-differences": _function(sr.FunctionSystem),
    "function-dense": _function(lambda f, n: sr.FunctionSystem(f, n, f.dense)),
    "function-sparse": _function(lambda f, n: sr.FunctionSystem(f, n, f.sparse)),
    "function-operator": _function(lambda f, n: sr.FunctionSystem(f, n, f.operator)),
    "function-pair": _function(lambda f, n: sr.FunctionSystem(f.both, n, True)),
    "function-parts": _function(
        lambda f, n: sr.FunctionSystem(f, n, jac_row=f.row, jac_columns=f.columns)
    ),
}
MATRIX_FORMS = {"dense": np.asarray, "sparse": sp.csr_array, "operator": aslinearoperator}


def bend(z):
    """It keeps rising, and is of the second degree on each side."""
    return z + abs(z) * z / 8


def bend_slope(z):
    return 1 + abs(z) / 4


FAMILIES = {
    "linear": (lambda z: z, sr.LinearSystem),
    "phase": (lambda z: abs(z) ** 2, sr.PhaseRetrievalSystem),
    "factored": (
        lambda z: z + z**2 / 32,
        lambda A, c: sr.QuadraticSystem.from_factors([(A, A / 64), (A / 64, A)], A, c),
    ),
    "curve": (bend, lambda A, y: sr.GeneralizedLinearSystem(A, y, (bend, bend_slope))),
}
KINDS = [
    *QUADRATIC_FORMS,
    *(
        f"{family}-{form}-{numbers}"
        for family in ("linear", "phase")
        for form in MATRIX_FORMS
        for numbers in ("real", "complex")
    ),
    *(f"{family}-{form}-real" for family in ("factored", "curve") for form in MATRIX_FORMS),
]
ARRAY_KINDS = [kind for kind in KINDS if not kind.startswith("function")]


def assemble(kind, A, b, x, errors=0.0):
    """The system of this kind whose residual at x is `errors`. Only quadratic kinds use `A`."""
    if kind in QUADRATIC_FORMS:
        c = errors - quadratic_map(A, b, x)
        inputs = [A.copy(), b.copy(), c.copy()]
        system = QUADRATIC_FORMS[kind](*inputs)
        return Case(system, lambda z: quadratic_map(A, b, z) + c, x, c, inputs)
    family, form, _ = kind.split("-")
    respond, build = FAMILIES[family]
    y = respond(b @ x) - errors
    sign = -1 if family == "factored" else 1
    inputs = [MATRIX_FORMS[form](b.copy()), sign * y]
    return Case(build(*inputs), lambda z: respond(b @ z) - y, x, sign * y, inputs)


def make(kind, m=60, n=12, s=2, seed=0, errors=0.0):
    rng = np.random.default_rng(seed)
    is_complex = kind.endswith("complex")
    A = normal(rng, (m, n, n) if kind in QUADRATIC_FORMS else 0)
    b = normal(rng, (m, n), is_complex)
    if "sparse" in kind:
        A, b = A * (rng.random(A.shape) < 0.3), b * (rng.random(b.shape) < 0.7)
    return assemble(kind, A, b, planted(rng, n, s, is_complex), errors)


def as_dense(matrix):
    if isinstance(matrix, LinearOperator):
        return matrix @ np.eye(matrix.shape[1])
    return matrix.toarray() if sp.issparse(matrix) else matrix


def error_up_to_phase(found, x):
    overlap = np.vdot(x, found)
    return np.linalg.norm(found - x * overlap / (abs(overlap) or 1)) / np.linalg.norm(x)


def assert_same_result(found, expected):
    """Equal to the last bit, but for the time taken."""
    assert found.keys() == expected.keys()
    for key in expected.keys() - {"time", "trace"}:
        np.testing.assert_array_equal(found[key], expected[key], err_msg=key)
    untimed = [[line | {"seconds": 0} for line in result.trace] for result in (found, expected)]
    assert untimed[0] == untimed[1]


def traced(action):
    """What action() returns, and the peak bytes that Python and NumPy allocated for it."""
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run_python(code, *arguments, **environment):
    """Runs code in a new interpreter that can import this module, and returns what it printed."""
    paths = [os.path.dirname(__file__), os.environ.get("PYTHONPATH")]
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths)), **environment}
    finished = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)],
        env={name: value for name, value in variables.items() if value is not None},
        capture_output=True,
        text=True,
        timeout=90,
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout + finished.stderr

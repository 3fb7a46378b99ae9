"""Tiled kernels, at sizes around the edges of their tiles, and the products of operators."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator

import sparseroot as sr
import zoo
from sparseroot._systems.products import Products


@pytest.mark.parametrize(("m", "n"), [(1, 130), (17, 63), (16, 64), (25, 65), (105, 135), (97, 3)])
def test_packing_keeps_every_pair(m, n):
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((m, n, n)), rng.standard_normal(n)
    found = sr.QuadraticSystem(A, None, np.zeros(m)).jacobian(x)
    assert_allclose(found, (A @ x + x @ A) / 2, atol=1e-12)
    for i, j, k in [(m - 1, n - 1, 0), *rng.integers(A.shape, size=(5, 3))]:
        A[i, j, k] = np.nan
        with pytest.raises(ValueError, match=rf"A\[{i}, {j}, {k}\] is NaN"):
            sr.QuadraticSystem(A, None, np.zeros(m))
        A[i, j, k] = 0


@pytest.mark.parametrize("copy", [True, False])
@pytest.mark.parametrize("has_linear_term", [True, False])
@pytest.mark.parametrize("m", [92, 93, 257, 601])
def test_every_iterate_has_its_true_residual_on_any_threads(m, has_linear_term, copy):
    A, b, _, x = zoo.quadratic_arrays(m, 70, 14)
    b *= has_linear_term
    c = -zoo.quadratic_map(A, b, x)
    system, seen = sr.QuadraticSystem(A, b if has_linear_term else None, c, copy), []
    result = sr.solve(system, threads=1, callback=seen.append)
    assert zoo.error_up_to_phase(result.x, x) < 1e-9
    for step in seen:
        assert_allclose(step.fun, zoo.quadratic_map(A, b, step.x) + c, atol=1e-10)
    for threads in (2, 3):
        zoo.assert_same_result(sr.solve(system, threads=threads), result)


@pytest.mark.parametrize("method", ["auto", "scbnb", "mrnbk"])
def test_an_operator_may_spoil_its_input_and_reuse_its_output(method):
    p = sr.problems.gaussian_linear(80, 200, 6, rng=0)

    def careless(matrix):
        out = np.empty(len(matrix))

        def product(v):
            out[:] = matrix @ v
            v[:] = np.nan
            return out

        return product

    found, expected = (
        sr.solve(
            sr.LinearSystem(LinearOperator(p.A.shape, *pair, dtype=float), p.y), method, max_iter=50
        )
        for pair in [(careless(p.A), careless(p.A.T)), (p.A.__matmul__, p.A.T.__matmul__)]
    )
    zoo.assert_same_result(found, expected)


@pytest.mark.parametrize(
    ("places", "length", "probes"),
    [
        (slice(0), 1, 8),
        (7, 0.01, 32),
        (7, 10, 32),
        (slice(0, None, 5), 0.3, 32),
        (slice(None), 0, 32),
    ],
)
def test_few_probes_suffice_only_for_even_columns(places, length, probes):
    A, calls = np.random.default_rng(0).choice([-1.0, 1.0], (200, 3000)), []
    A[:, places] *= length
    operator = LinearOperator(
        A.shape, A.__matmul__, lambda r: calls.append(r) or r @ A, dtype=float
    )
    found = Products(operator, False, "A").column_squares(np.ones(200))
    assert len(calls) == probes
    assert_allclose(found, (A**2).sum(0), rtol=0.05 if probes == 8 else 1.5)

"""What every kind of system promises."""

import numpy as np
import pylops
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator

import sparseroot as sr
import zoo

every_kind = pytest.mark.parametrize("kind", zoo.KINDS)
every_array_kind = pytest.mark.parametrize("kind", zoo.ARRAY_KINDS)
every_method = pytest.mark.parametrize("method", zoo.METHODS)
# One equation, one unknown, and sizes that are no multiple of a vector register.
awkward_sizes = pytest.mark.parametrize(("m", "n"), [(1, 1), (1, 5), (7, 1), (13, 9), (67, 35)])


def points(case):
    dense = zoo.normal(np.random.default_rng(1), len(case.x), np.iscomplexobj(case.x))
    return [0 * dense, 2 * case.x, dense]


def error(kind, result, case):
    if kind.startswith("phase"):
        return zoo.error_up_to_phase(result.x, case.x)
    return np.linalg.norm(result.x - case.x) / np.linalg.norm(case.x)


@every_kind
@awkward_sizes
def test_residual_matches_numpy(kind, m, n):
    case = zoo.make(kind, m, n, 1)
    assert case.system.shape == (m, n)
    for x in points(case):
        assert_allclose(case.system.residual(x), case.f(x), rtol=1e-12, atol=1e-12)


@every_kind
@awkward_sizes
def test_jacobian_matches_central_differences(kind, m, n):
    case = zoo.make(kind, m, n, 1)
    directions = np.eye(n)
    if np.iscomplexobj(case.x):
        directions = np.hstack([directions, 1j * directions])
    accuracy = 1e-5 if kind == "function-differences" or kind.startswith("curve") else 1e-10
    for x in points(case):
        # Central differences of a quadratic are exact whatever the step.
        step = 1e-7 if kind.startswith("curve") else 1
        moves = step * directions.T
        expected = np.array([(case.f(x + d) - case.f(x - d)) / (2 * step) for d in moves]).T
        found = zoo.as_dense(case.system.jacobian(x)) @ directions
        assert_allclose(found.real if "phase" in kind else found, expected, atol=accuracy)


@every_kind
def test_jacobian_is_stored_as_the_system_is(kind):
    case = zoo.make(kind)
    jacobian = case.system.jacobian(case.x)
    assert sp.issparse(jacobian) == ("sparse" in kind)
    assert isinstance(jacobian, LinearOperator) == ("operator" in kind)


@every_array_kind
def test_changing_the_inputs_later_does_not_change_the_system(kind):
    case = zoo.make(kind)
    is_borrowed = "operator" in kind or "in-place" in kind
    for array in case.inputs[is_borrowed:]:
        (array.data if sp.issparse(array) else array)[...] = 7
    for x in points(case):
        assert_allclose(case.system.residual(x), case.f(x), rtol=1e-12, atol=1e-12)


@every_kind
def test_changing_the_outputs_does_not_change_the_system(kind):
    case = zoo.make(kind)
    for x in points(case):
        jacobian = case.system.jacobian(x)
        before = zoo.as_dense(jacobian).copy()
        case.system.residual(x)[:] = 7
        if "operator" not in kind:
            (jacobian.data if sp.issparse(jacobian) else jacobian)[...] = 7
        assert_allclose(case.system.residual(x), case.f(x), rtol=1e-12, atol=1e-12)
        assert_array_equal(zoo.as_dense(case.system.jacobian(x)), before)


@every_array_kind
def test_with_data_replaces_the_data_alone(kind):
    case = zoo.make(kind)
    data = case.data + 1
    sibling = case.system.with_data(data)
    data[:] = 0
    x = points(case)[-1]
    assert type(sibling) is type(case.system)
    shift = 1 if kind.startswith(("quadratic", "factored")) else -1
    assert_allclose(sibling.residual(x), case.f(x) + shift, atol=1e-11)
    assert_allclose(case.system.residual(x), case.f(x), atol=1e-11)
    with pytest.raises(ValueError, match=r"^[cy] must be .*length 60.*\(59,\)"):
        case.system.with_data(case.data[1:])


def test_a_function_has_no_data_to_replace():
    with pytest.raises(TypeError, match="with_data"):
        zoo.make("function-dense").system.with_data([1.0])


def start(kind, method, case):
    """The Bregman methods are local, and cannot leave 0 where the Jacobian vanishes."""
    if method == "auto" or kind.startswith("linear"):
        return None
    return 0.8 * case.x + 0.02


@every_kind
@every_method
def test_every_method_finds_the_planted_root(kind, method):
    case = zoo.make(kind)
    result = sr.solve(case.system, method, x0=start(kind, method, case), tol=1e-7)
    assert result.success, result.message
    assert result.method == method
    assert error(kind, result, case) < 1e-5
    assert result.x.dtype == case.x.dtype
    assert_allclose(result.fun, case.f(result.x), atol=1e-11)
    assert_array_equal(result.support, np.flatnonzero(result.x))
    assert result.outliers is None


@every_kind
@every_method
def test_every_method_separates_gross_errors(kind, method):
    errors = np.zeros(60)
    errors[[5, 41]] = -6.0, -9.0
    case = zoo.make(kind, errors=errors)
    result = sr.solve(case.system, method, x0=start(kind, method, case), tol=1e-6, outliers=True)
    assert result.success, result.message
    assert error(kind, result, case) < 1e-4
    assert_allclose(result.outliers, errors, atol=1e-3)
    assert_allclose(result.fun, case.f(result.x) - result.outliers, atol=1e-11)


@every_kind
@pytest.mark.parametrize("outliers", [False, True])
def test_a_results_dual_resumes_at_the_same_point(kind, outliers):
    case = zoo.make(kind)
    first = sr.solve(case.system, "mrnbk", x0=2 * case.x, max_iter=20, outliers=outliers)
    resumed = sr.solve(case.system, "mrnbk", dual0=first.dual, max_iter=0, outliers=outliers)
    assert_allclose(resumed.x, first.x, atol=1e-12)
    assert_allclose(resumed.fun, first.fun, atol=1e-11)


def test_a_pylops_operator_is_a_matrix():
    rng = np.random.default_rng(0)
    rows = np.sort(rng.choice(128, 48, replace=False))
    A = pylops.Restriction(128, rows, dtype=complex) @ pylops.signalprocessing.FFT(128)
    x = zoo.planted(rng, 128, 4, is_complex=True)
    result = sr.solve(sr.LinearSystem(A, np.fft.fft(x, norm="ortho")[rows]))
    assert result.success
    assert_allclose(result.x, x, atol=1e-8)

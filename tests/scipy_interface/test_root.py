"""sparseroot.root as a drop-in for scipy.optimize.root."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

import sparseroot as sr
import zoo


def pair(x, a=1.0):
    return [x[0] + 0.5 * (x[0] - x[1]) ** 3 - a, 0.5 * (x[1] - x[0]) ** 3 + x[1]]


def pair_jacobian(x, a=1.0):
    slope = 1.5 * (x[0] - x[1]) ** 2
    return np.array([[1 + slope, -slope], [-slope, 1 + slope]])


JACOBIANS = {
    "absent": (pair, None),
    "false": (pair, False),
    "array": (pair, pair_jacobian),
    "list": (pair, lambda *x: pair_jacobian(*x).tolist()),
    "matrix": (pair, lambda *x: pair_jacobian(*x).view(np.matrix)),
    "sparse": (pair, lambda *x: sp.coo_matrix(pair_jacobian(*x))),
    "operator": (pair, lambda *x: aslinearoperator(pair_jacobian(*x))),
    "true": (lambda *x: (pair(*x), pair_jacobian(*x)), True),
}


@pytest.mark.parametrize("form", JACOBIANS)
@pytest.mark.parametrize("args", [(), (2.0,), 2.0])
def test_agrees_with_scipy(form, args):
    fun, jac = JACOBIANS[form]
    result = sr.root(fun, [0, 0], args, jac=jac)
    assert result.success
    assert_allclose(result.x, scipy.optimize.root(pair, [0, 0], args).x, atol=1e-8)


def test_result_has_the_fields_of_scipys():
    ours = sr.root(pair, [0, 0], jac=pair_jacobian)
    theirs = scipy.optimize.root(pair, [0, 0], jac=pair_jacobian)
    for name in ("x", "fun", "success", "status", "message", "nfev", "njev"):
        assert ours[name] is getattr(ours, name)
        assert isinstance(ours[name], type(theirs[name]))
    assert_array_equal(ours.fun, pair(ours.x))


@pytest.mark.parametrize("x0", [[0.5, 0.5], [[0.5, 0.5]]])
@pytest.mark.parametrize("with_jacobian", [False, True])
def test_counts_are_the_calls_made(x0, with_jacobian):
    calls = []
    jac = (lambda x: calls.append("jac") or pair_jacobian(x)) if with_jacobian else None
    result = sr.root(lambda x: calls.append("fun") or pair(x), x0, jac=jac)
    assert (result.nfev, result.njev) == (calls.count("fun"), calls.count("jac"))


@pytest.mark.parametrize("x0", [3, 3.0, [3], (3.0,), np.float32(3), np.array(3.0), [[3]]])
def test_a_start_of_one_number_gives_scipys_shapes(x0):
    ours, theirs = (root(lambda x: x[0] ** 2 - 4, x0) for root in (sr.root, scipy.optimize.root))
    assert ours.x.shape == theirs.x.shape == (1,)
    assert_allclose(ours.x, theirs.x)


TARGET = np.arange(1.0, 7.0).reshape(2, 3)


@pytest.mark.parametrize(
    ("fun", "scipy_method"),
    [
        (lambda x: x**3 - TARGET.ravel(), "hybr"),
        (lambda x: x.reshape(2, 3) ** 3 - TARGET, "df-sane"),
        (lambda x: x**3 - TARGET, "df-sane"),
        (lambda x: x[:, :] ** 3 - TARGET, "df-sane"),
    ],
)
def test_a_grid_of_unknowns_reaches_the_function_in_the_shape_it_needs(fun, scipy_method):
    ours = sr.root(fun, np.ones((2, 3)))
    theirs = scipy.optimize.root(fun, np.ones((2, 3)), method=scipy_method)
    assert ours.success
    assert ours.x.shape == theirs.x.shape
    assert_allclose(ours.x.ravel(), np.cbrt(TARGET).ravel())


def test_a_column_of_unknowns_is_not_broadcast_against_a_column_of_data():
    A, y = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([[1.0], [2.0]])
    result = sr.root(lambda x: A @ x - y, np.ones((2, 1)))
    assert result.success
    assert_allclose(result.x, np.linalg.solve(A, y))


def test_a_matrix_equation_is_not_mistaken_for_a_dot_product():
    square = np.array([[5.0, 1.0], [2.0, 7.0]])
    result = sr.root(lambda X: X @ X - square, 2 * np.eye(2))
    assert result.success
    assert_allclose(result.x @ result.x, square)


def test_more_equations_than_unknowns():
    t = np.linspace(0, 1, 9)
    result = sr.root(lambda p: p[0] * np.exp(p[1] * t) - 2 * np.exp(-3 * t), [1, 0])
    assert result.success
    assert_allclose(result.x, [2, -3])


def test_callback_gets_x_and_f_as_in_scipy():
    seen = []
    result = sr.root(pair, [0, 0], callback=lambda x, f: seen.append((x, f)))
    assert len(seen) == result.nit > 0
    for x, f in seen:
        assert_allclose(f, pair(x), atol=1e-14)


def test_callback_may_ask_for_the_intermediate_result_and_stop():
    def stop(intermediate_result):
        assert intermediate_result.nit == 1
        raise StopIteration

    result = sr.root(pair, [5, -5], method="scbnb", callback=stop)
    assert (result.status, result.nit, result.success) == (sr.Status.STOPPED, 1, False)


def test_a_callback_with_the_wrong_parameters_is_refused_at_once():
    with pytest.raises(TypeError, match=r"callback\(x, f\).*intermediate_result"):
        sr.root(pair, [0, 0], callback=lambda x: None)


def test_options_take_maxiter_and_the_keywords_of_solve():
    assert sr.root(pair, [5, -5], method="nbk", options={"maxiter": 3}).nit == 3
    assert_allclose(sr.root(lambda x: (x + 1) * (x - 3), 0, options={"nonnegative": True}).x, 3)


def test_tol_bounds_the_residual():
    loose, tight = (sr.root(pair, [0, 0], method="mrnbk", tol=tol) for tol in (1e-2, 1e-12))
    assert np.linalg.norm(pair(tight.x)) <= 1e-12 < np.linalg.norm(pair(loose.x)) <= 1e-2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"xtoll": 1e-8}}, "no option 'xtoll'.*xtol"),
        ({"options": {"maxiter": 1, "max_iter": 2}}, "maxiter and max_iter"),
        ({"options": {"x0": [1, 1]}}, "x0 is given twice"),
        ({"tol": 1e-3, "options": {"tol": 1e-4}}, "tol is given twice"),
        ({"options": [1]}, "options must be a dict"),
        ({"jac": "2-point"}, "jac must be callable"),
        ({"jac": True}, r"must return \(f, J\)"),
        ({"jac": lambda x: np.eye(3)}, r"shape \(2, 2\); got \(3, 3\)"),
        ({"x0": []}, "x0 is empty"),
        ({"x0": [0, math.nan]}, r"x0\[1\] is NaN"),
        ({"method": "newton"}, "newton"),
        ({"fun": lambda x: x + (1j if x.any() else 1)}, "fun's result must be real"),
        ({"fun": lambda x: None}, "fun's result must hold numbers; got None"),
        ({"fun": lambda x: []}, "at least one equation"),
        ({"fun": lambda x: np.ones(2 + x.any())}, "2 values every time; got 3"),
        ({"fun": 3}, "fun must be callable"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sr.root(**{"fun": pair, "x0": [0, 0], **keywords})


@pytest.mark.parametrize("x0", [0.0, 1.0, 1e8])
def test_no_root_is_no_success(x0):
    result = sr.root(lambda x: x**2 + 1, x0)
    assert not result.success
    assert np.isfinite(result.x).all()
    assert "Try" in result.message or "pass" in result.message


@pytest.mark.parametrize("jac", [None, lambda x: 2 * x])
def test_leaves_a_start_where_the_jacobian_vanishes(jac):
    result = sr.root(lambda x: x**2 - 1, 0, jac=jac)
    assert result.success
    assert_allclose(abs(result.x), 1)


def test_a_start_at_a_singular_root_succeeds_at_once():
    result = sr.root(lambda x: x**3, 0)
    assert (result.success, result.nit, result.x[0]) == (True, 0, 0)


def test_a_start_at_a_rounded_root_succeeds():
    result = sr.root(lambda x: x**2 - 2, math.sqrt(2))
    assert result.success
    assert_allclose(result.x, math.sqrt(2), rtol=1e-15)


@pytest.mark.parametrize("size", [1e-9, 1e-30, 1e9, 1e30])
def test_the_size_of_the_function_does_not_matter(size):
    result = sr.root(lambda x: size * (x - 1), 0)
    assert result.success
    assert_allclose(result.x, 1)


@pytest.mark.parametrize("answer", [1e-20, 1e-12, 1e-6, 1e6, 1e12, 1e20])
def test_the_size_of_the_root_does_not_matter(answer):
    result = sr.root(lambda x: x - answer, 0)
    assert result.success
    assert_allclose(result.x, answer, rtol=1e-9)


def test_a_tiny_constant_is_not_mistaken_for_rounding():
    assert not sr.root(lambda x: x**2 + 1e-20, 0).success


@pytest.mark.parametrize("x0", [0, 0.3, math.pi])
def test_rounding_at_the_origin_does_not_put_roots_out_of_reach(x0):
    result = sr.root(lambda x: np.sin(x + math.pi), x0)
    assert result.success
    assert_allclose(result.x, round(x0 / math.pi) * math.pi, atol=1e-9)


@pytest.mark.parametrize("method", zoo.METHODS)
@pytest.mark.parametrize(
    ("fun", "x0"),
    [
        (lambda x: (x - 1e6) ** 2 + 1, 0),
        (lambda x: (x - 1e6) ** 2 + 1, 1e6 + 3),
        (lambda x: np.exp(50 - x) + 1, 0),
        (lambda x: np.exp(50 - x) + 1, 45),
        (lambda x: [1e12 * (x[0] - 1), x[1] ** 2 + 1], [0, 0]),
    ],
)
def test_a_function_that_is_huge_elsewhere_gains_no_root(fun, x0, method):
    result = sr.root(fun, x0, method=method, options={"maxiter": 200})
    assert not result.success
    assert result.nit <= 200


@pytest.mark.parametrize(
    ("fun", "x0", "expected"),
    [
        (lambda x: (x - 1e6) ** 2 - 1, 1e6 + 3, 1e6 + 1),
        (lambda x: (x - 1000) ** 5 + x - 1002, 1000, 1001),
        (lambda x: np.exp(50 - x) - 1, 0, 50),
        (lambda x: np.exp(50 - x) - 1, 45, 50),
        (lambda x: [1e12 * (x[0] - 1), x[1] - 3], [0, 0], [1, 3]),
        (lambda x: [1e12 * (x[0] ** 2 - 2), x[1] - 3], [1, 0], [math.sqrt(2), 3]),
    ],
)
def test_a_function_that_is_huge_elsewhere_is_solved_in_full(fun, x0, expected):
    result = sr.root(fun, x0)
    assert result.success, result.message
    assert_allclose(result.x, expected, rtol=1e-8)


def test_a_solve_that_goes_on_past_a_false_root_is_still_one_solve():
    seen = []
    result = sr.root(
        lambda x: np.exp(50 - x) - 1,
        1,
        method="mrnbk",
        callback=lambda intermediate_result: seen.append(intermediate_result),
    )
    assert result.success
    assert_allclose(result.x, 50)
    assert [step.nit for step in seen] == list(range(1, result.nit + 1))
    assert_allclose(result.history.residual_norm[1:], [step.residual_norm for step in seen])
    assert_array_equal(seen[-1].history, result.history)


def test_a_far_start_does_not_loosen_the_tolerance():
    result = sr.root(lambda x: x**3 - 8, 1e7)
    assert result.success
    assert_allclose(result.x, 2, rtol=1e-9)


def test_an_underdetermined_equation_gets_a_sparse_root():
    result = sr.root(lambda x: x[0] + 2 * x[1] - 2, [0, 0])
    assert result.success
    assert np.count_nonzero(result.x) == 1
    assert_allclose(result.x @ [1, 2], 2)


@pytest.mark.parametrize("jac", [None, lambda x: 1 / x])
def test_a_step_that_gives_nan_is_shortened_without_a_warning(jac, recwarn):
    result = sr.root(np.log, 10, jac=jac)
    assert result.success
    assert_allclose(result.x, 1)
    assert not recwarn


def test_a_function_may_refuse_points_that_the_caller_did_not_choose():
    result = sr.root(lambda x: math.log(x[0] - 5), 6.5)
    assert result.success
    assert_allclose(result.x, 6)


@pytest.mark.parametrize(("x0", "cause"), [(-1, "NaN"), (0, "infinite")])
def test_a_start_outside_the_domain_is_an_error(x0, cause):
    with pytest.raises(ValueError, match=rf"fun\(x0\)\[0\] is {cause}"):
        sr.root(np.log, x0)


BUFFER, JACOBIAN_BUFFER = np.empty(2), np.empty((2, 2))


def reuses_its_buffer(x):
    BUFFER[:] = pair(x)
    return BUFFER


def reuses_its_jacobian(x):
    JACOBIAN_BUFFER[:] = pair_jacobian(x)
    return reuses_its_buffer(x), JACOBIAN_BUFFER


def returns_its_argument(x):
    x[:] = pair(x)
    return x


@pytest.mark.parametrize("method", zoo.METHODS)
@pytest.mark.parametrize(
    ("fun", "jac"),
    [(reuses_its_buffer, None), (returns_its_argument, None), (reuses_its_jacobian, True)],
)
def test_careless_functions_are_solved_as_careful_ones(fun, jac, method):
    x0 = np.array([0.5, 0.5])
    result = sr.root(fun, x0, method=method, jac=jac)
    assert result.success
    assert_array_equal(result.x, sr.root(pair, x0, method=method, jac=jac and pair_jacobian).x)
    assert_array_equal(x0, 0.5)


@pytest.mark.parametrize(
    "fun", [lambda x: np.float32(pair(x)), lambda x: np.float32(pair(np.float32(x)))]
)
def test_a_single_precision_function_is_solved(fun):
    result = sr.root(fun, [0, 0])
    assert result.success
    assert_allclose(result.x, scipy.optimize.root(pair, [0, 0]).x, atol=1e-5)


class UsersError(Exception):
    pass


@pytest.mark.parametrize("kind", [UsersError, ValueError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("x0", [[0, 0], [[0.5, 0.5]]])
@pytest.mark.parametrize("good_calls", [0, 1, 2, 3, 4, 5, 8, 12])
def test_the_functions_exception_reaches_the_caller_unchanged(kind, x0, good_calls):
    error, calls = kind("mine"), []

    def fun(x):
        calls.append(x)
        if len(calls) > good_calls:
            raise error
        return pair(x)

    with pytest.raises(kind) as caught:
        sr.root(fun, x0)
    assert caught.value is error


def test_differences_are_taken_only_for_the_columns_needed():
    A = np.random.default_rng(0).standard_normal((30, 400))
    method = sr.SCBNB(lam=0.1, block_size=4)
    result = sr.root(lambda x: A @ x - 1, np.zeros(400), method=method, options={"maxiter": 10})
    assert result.nit == 10
    assert result.nfev < 100


@pytest.mark.parametrize(("method", "name"), [("mrnbk", "jac_row"), ("scbnb", "jac_columns")])
def test_row_and_column_callbacks_spare_the_whole_jacobian(method, name):
    def whole(x, a):
        raise AssertionError("the whole Jacobian was asked for")

    parts = {
        "jac_row": lambda x, i, a: pair_jacobian(x)[i],
        "jac_columns": lambda x, indices, a: pair_jacobian(x)[:, indices],
    }
    method = {"mrnbk": sr.MRNBK, "scbnb": sr.SCBNB}[method](lam=0.1)
    result = sr.root(pair, [0, 0], (2.0,), method, whole, options={name: parts[name]})
    assert result.success
    assert_allclose(pair(result.x, 2.0), 0, atol=1e-9)

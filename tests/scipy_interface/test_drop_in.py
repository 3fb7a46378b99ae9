"""SciPy's method names and options, fsolve, complex unknowns and bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import sparseroot as sr
import zoo

NAMES = "hybr lm broyden1 broyden2 anderson linearmixing diagbroyden excitingmixing krylov df-sane"


def chain(x, load=1.0):
    return (3 - 2 * x) * x - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0] + load


def chain_jacobian(x, load=1.0):
    return np.diag(3 - 4 * x) - np.eye(len(x), k=-1) - 2 * np.eye(len(x), k=1)


START = -np.ones(30)
ROOT = optimize.root(chain, START, tol=1e-13).x


@pytest.mark.parametrize("name", [*NAMES.split(), "Krylov"])
def test_scipys_method_names_ask_for_an_ordinary_root(name):
    result = sr.root(chain, START, method=name)
    assert (result.status, result.method) == (sr.Status.CONVERGED, "auto")
    assert_allclose(result.x, ROOT)
    assert len(sr.root(lambda x: x.sum() - 7, [1, 2, 3], method=name).support) == 3


@pytest.mark.parametrize(
    "options", [{"xtol": 1e-2}, {"ftol": 1e-2}, {"fatol": 1e-2}, {"band": (1, 1)}]
)
def test_options_that_spare_calls(options):
    result = sr.root(chain, START, method="hybr", options=options)
    assert result.success
    assert result.nfev < sr.root(chain, START, method="hybr").nfev
    assert_allclose(result.x, ROOT, rtol=1e-2)


@pytest.mark.parametrize("most", [1, 5, 33])
def test_maxfev_is_never_exceeded(most):
    calls = []
    result = sr.root(lambda x: calls.append(x) or chain(x), START, options={"maxfev": most})
    assert result.status is sr.Status.MAX_ITER
    assert result.nfev == len(calls) <= most
    assert "maxfev" in result.message


@pytest.mark.parametrize("method", ["auto", "hybr"])
@pytest.mark.parametrize("x0", [[1, 2], (0.0, 0.0), np.array([3.0, -1.0]), np.array([1, 2]), 4])
@pytest.mark.parametrize(
    "fun",
    [
        lambda x: x**3 - 2,
        lambda x: [x.sum() - 3],
        lambda x: np.float32(x - 7),
        lambda x: x - 7 if x[0] < 5 else np.float32(x - 7),
        np.cosh,
    ],
)
def test_a_call_without_options_takes_a_short_cut_to_the_same_result(fun, x0, method):
    calls = []
    short = sr.root(lambda x: calls.append(x) or fun(x), x0, method=method)
    usual = sr.root(fun, x0, method=method, options={})
    assert short.nfev == len(calls) <= usual.nfev + 1
    assert list(short) == list(usual)
    for name in set(usual) - {"time", "nfev", "trace"}:
        np.testing.assert_equal(short[name], usual[name], name)


def test_col_deriv_diag_and_disp(capsys):
    options = {"col_deriv": True, "diag": np.arange(1, 31), "disp": True}
    result = sr.root(
        chain, START, method="hybr", jac=lambda x: chain_jacobian(x).T, options=options
    )
    assert_allclose(result.x, ROOT)
    assert result.nit < 8
    assert len(capsys.readouterr().out.splitlines()) == result.nit


def test_eps_lengthens_the_differences():
    result = sr.root(lambda x: np.round(chain(x), 7), START, method="hybr", options={"eps": 1e-7})
    assert result.success
    assert_allclose(result.x, ROOT, rtol=1e-5)


def test_options_for_scipys_internals_give_one_warning():
    with pytest.warns(UserWarning, match="factor, line_search") as warned:
        result = sr.root(chain, START, method="hybr", options={"factor": 1, "line_search": "wolfe"})
    assert result.success
    assert [warning.filename for warning in warned] == [__file__]


@pytest.mark.parametrize("fprime", [None, chain_jacobian])
def test_fsolve_returns_what_scipys_does(fprime):
    ours, theirs = (f(chain, START, (2.0,), fprime, True) for f in (sr.fsolve, optimize.fsolve))
    assert_allclose(ours[0], theirs[0], rtol=1e-7)
    assert_allclose(sr.fsolve(chain, START, (2.0,), fprime), theirs[0], rtol=1e-7)
    assert ours[2] == theirs[2] == 1
    assert isinstance(ours[3], str)
    for name, value in theirs[1].items():
        assert name in ours[1]
        assert np.shape(ours[1][name]) == np.shape(value)
    triangle = np.zeros((30, 30))
    triangle[np.triu_indices(30)] = ours[1]["r"]
    assert_allclose(ours[1]["fjac"].T @ triangle, chain_jacobian(ours[0]), atol=1e-6)


def test_fsolve_fails_as_scipys_does():
    with pytest.warns(RuntimeWarning, match="no root"):
        sr.fsolve(np.cosh, 1.0)
    assert sr.fsolve(np.cosh, 1.0, full_output=True)[2] == 5
    assert sr.fsolve(chain, START, full_output=True, maxfev=3)[2] == 2
    with pytest.raises(TypeError, match="as many values"):
        sr.fsolve(lambda x: x[:1], [1, 2])


@pytest.mark.parametrize(
    ("fun", "jac", "x0", "root"),
    [
        (lambda z: z**2 + 4, None, [1 + 1j], [2j]),
        (lambda z: z**2 + 4, lambda z: np.diag(2 * z), [1 - 1j], [-2j]),
        (lambda z: z + 2 * z.conj() - 3 - 1j, None, [0j], [1 - 1j]),
        (lambda z: [abs(z[0]) * z[0] - 25j, 1e-20 * z[1] - z[0]], None, [4j, 4e20j], [5j, 5e20j]),
    ],
)
def test_complex_unknowns_analytic_or_not(fun, jac, x0, root):
    result = sr.root(fun, x0, jac=jac)
    assert result.success
    assert_allclose(result.x, root)


@pytest.mark.parametrize("method", zoo.METHODS)
@pytest.mark.parametrize("bounds", [([0.5, -4], [3, -0.1]), optimize.Bounds([0.5, -4], [3, -0.1])])
@pytest.mark.parametrize("offset", [4.0, 100.0])
def test_a_function_is_never_called_outside_its_bounds(bounds, method, offset):
    def fun(x):
        assert 0.5 <= x[0] <= 3
        assert -4 <= x[1] <= -0.1
        return [x[0] ** 2 - offset, x[1] ** 2 - 1]

    result = sr.root(fun, [3, -0.1], method=method, options={"bounds": bounds, "maxiter": 2000})
    assert result.success == (offset == 4)
    if result.success:
        assert_allclose(result.x, [2, -1])


@pytest.mark.parametrize("seed", range(8))
def test_a_bounded_fit_is_scipys(seed):
    rng = np.random.default_rng(seed)
    A, y = rng.standard_normal((30, 8)), 3 * rng.standard_normal(30)
    result = sr.solve(sr.LinearSystem(A, y), free=True, bounds=(-0.3, 0.5))
    assert_allclose(result.x, optimize.lsq_linear(A, y, (-0.3, 0.5), "bvls").x, atol=1e-8)


def test_bounds_keep_a_sparse_root_sparse():
    p = sr.problems.gaussian_linear(40, 120, 6, nonzeros="signs")
    result = sr.solve(p.system(), bounds=(-1, 1))
    assert_allclose(result.x, p.x, atol=1e-9)
    assert len(result.support) == 6


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ((1, 0), "no room for unknown 0"),
        ((0, 1, 2), r"\(lower, upper\)"),
        (([0, 0, 0], 9), "length 2"),
        ((np.nan, 9), "NaN"),
        ((5, 9), r"x0\[0\] is 1.0, outside"),
    ],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises(ValueError, match=message):
        sr.root(chain, [1, 1], options={"bounds": bounds})

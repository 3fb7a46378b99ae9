"""copy=False, which reads the caller's tensor in place."""

import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import sparseroot as sr
import zoo

LAYOUTS = {
    "c": np.asarray,
    "fortran": np.asfortranarray,
    "matlab": lambda A: np.moveaxis(np.asfortranarray(np.moveaxis(A, 0, 2)), 2, 0),
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "reversed": lambda A: np.flip(np.flip(A).copy()),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_any_layout_is_read_in_place(layout, dtype):
    A, b, _, x = zoo.quadratic_arrays(41, 19)
    tensor = LAYOUTS[layout](A.astype(dtype))
    plain = zoo.QuadraticFunction(tensor.astype(float), b, -zoo.quadratic_map(tensor, b, x))
    system = sr.QuadraticSystem(tensor, b, plain.c, copy=False)
    assert_allclose(system.residual(x + 1), plain(x + 1), atol=1e-12)
    assert_allclose(system.jacobian(x + 1), plain.dense(x + 1), atol=1e-12)
    assert_allclose(sr.solve(system).x, x, atol=1e-8)
    tensor[...] = 0
    assert_allclose(system.residual(x), b @ x + plain.c, atol=1e-12)


@pytest.mark.parametrize("copy", [False, True])
def test_a_read_only_map_outlives_the_callers_reference(tmp_path, copy):
    A, b, c, x = zoo.quadratic_arrays()
    np.save(tmp_path / "A.npy", A)
    system = sr.QuadraticSystem(np.load(tmp_path / "A.npy", mmap_mode="r"), b, c, copy=copy)
    assert_allclose(sr.solve(system.with_data(c)).x, x, atol=1e-8)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's memory from /proc")
@pytest.mark.parametrize("method", ["auto", "scbnb", "mrnbk"])
def test_a_solve_holds_under_a_quarter_of_the_tensor(tmp_path, method):
    A, b, c, x = zoo.quadratic_arrays(240, 160, 12)
    np.save(tmp_path / "A.npy", A)
    np.savez(tmp_path / "rest.npz", b=b, c=c, x=x)
    code = """
        import sys
        import numpy as np
        import sparseroot as sr

        def kilobytes(name):
            words = open("/proc/self/status").read().split()
            return int(words[words.index(name + ":") + 1])

        A = np.load(sys.argv[1] + "/A.npy", mmap_mode="r")
        b, c, x = np.load(sys.argv[1] + "/rest.npz").values()
        A.sum()  # the map's own pages are then all in the starting figure
        before = kilobytes("VmRSS")
        result = sr.solve(sr.QuadraticSystem(A, b, c, copy=False), sys.argv[2], max_iter=150)
        assert np.allclose(result.x, x) if result.method == "auto" else result.nit == 150, result
        print(1024 * (kilobytes("VmHWM") - before))
    """
    assert int(zoo.run_python(code, tmp_path, method)) < A.nbytes / 4


@pytest.mark.skipif(sys.platform != "linux", reason="needs files with holes")
def test_offsets_do_not_wrap_at_32_bits(tmp_path):
    # A view whose two equations lie 2**32 entries apart, in a file that is nearly all one hole.
    store = np.memmap(tmp_path / "A.bin", np.float32, "w+", shape=(2, 2**32))
    tensor = store[:, :4].reshape(2, 2, 2)
    tensor[:] = [[[2, 0], [0, 0]], [[0, 0], [0, 4]]]
    system = sr.QuadraticSystem(tensor, None, [0, 0], copy=False)
    assert system.residual([1, 3]).tolist() == [1, 18]
    assert system.jacobian([1, 3]).tolist() == [[2, 0], [0, 12]]


@pytest.mark.parametrize(
    "convert",
    [list, lambda A: A.astype(int), lambda A: A.astype(">f8"), lambda A: [*map(sp.csr_array, A)]],
)
def test_what_cannot_be_read_in_place_is_refused_and_not_copied(convert):
    A, b, c, _ = zoo.quadratic_arrays()
    with pytest.raises(ValueError, match=r"copy=False needs.*copy=True"):
        sr.QuadraticSystem(convert(A), b, c, copy=False)


def test_bad_entries_are_located():
    A, b, c, _ = zoo.quadratic_arrays()
    A[33, 2, 7] = np.inf
    with pytest.raises(ValueError, match=r"A\[33, 2, 7\] is infinite"):
        sr.QuadraticSystem(A, b, c, copy=False)
    with pytest.raises(ValueError, match="A has masked"):
        sr.QuadraticSystem(np.ma.masked_invalid(A), b, c, copy=False)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_check_of_a_large_tensor_misses_no_place(layout, dtype):
    A = LAYOUTS[layout](np.full((70, 63, 63), np.finfo(dtype).max, dtype))
    sr.QuadraticSystem(A, None, np.ones(70), copy=False)
    places = [(0, 0, 0), (69, 62, 62), *np.random.default_rng(0).integers(A.shape, size=(20, 3))]
    for i, j, k in places:
        A[i, j, k] = -np.inf
        with pytest.raises(ValueError, match=rf"A\[{i}, {j}, {k}\] is infinite"):
            sr.QuadraticSystem(A, None, np.ones(70), copy=False)
        A[i, j, k] = 0


def unchecked(A, b, c):
    return sr.QuadraticSystem(A, b, c, copy=False, check_finite=False)


def test_check_finite_needs_copy_false():
    with pytest.raises(ValueError, match="check_finite=False needs copy=False"):
        sr.QuadraticSystem(*zoo.quadratic_arrays()[:3], check_finite=False)


def test_unchecked_construction_reads_nothing():
    endless = np.broadcast_to(np.nan, (100, 10**5, 10**5))
    assert unchecked(endless, None, np.ones(100)).shape == (100, 10**5)


@pytest.mark.parametrize("method", zoo.METHODS)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("value", "kind"), [(np.nan, "NaN"), (-np.inf, "infinite")])
def test_a_bad_entry_that_a_solve_reads_is_located(method, layout, value, kind):
    A, b, c, x = zoo.quadratic_arrays(41, 19)
    j, k = np.flatnonzero(x)[:2]
    A[37, j, k] = value
    system = unchecked(LAYOUTS[layout](A), b, c)
    with pytest.raises(ValueError, match=rf"A\[37, {j}, {k}\] is {kind}"):
        sr.solve(system, method, x0=None if method == "auto" else 0.5 * x)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("use", ["residual", "jacobian"])
def test_products_too_large_to_keep_are_right_and_checked(use, dtype):
    A, b, c, _ = zoo.quadratic_arrays(99, 130)
    A, x = A.astype(dtype), np.linspace(1, 2, 130)
    plain = zoo.QuadraticFunction(A.astype(float), b, c)
    evaluate = getattr(unchecked(A, b, c), use)
    assert_allclose(evaluate(x), plain(x) if use == "residual" else plain.dense(x), atol=1e-10)
    A[98, 3, 77] = np.nan
    with pytest.raises(ValueError, match=r"A\[98, 3, 77\] is NaN"):
        evaluate(x)


def test_overflow_is_not_blamed_on_the_data():
    A, b, c, _ = zoo.quadratic_arrays()
    assert not np.isfinite(unchecked(1e200 * A, b, c).residual(np.full(20, 1e200))).any()


def test_a_solve_reads_few_rows_and_names_a_bad_entry_in_those():
    A, b, c, x = zoo.quadratic_arrays(120, 300, 4)
    clean = sr.solve(unchecked(A, b, c))
    assert_allclose(clean.x, x, atol=1e-8)
    # Each row of one equation is spoiled in turn, outside the support's columns.
    last, read = A[-1].copy(), 0
    for j in range(0, 300, 5):
        A[-1, j, x == 0] = np.nan
        try:
            zoo.assert_same_result(sr.solve(unchecked(A, b, c)), clean)
        except ValueError:
            read += 1
        A[-1] = last
    assert read < 15
    j = np.abs(x).argmax()
    A[-1, j, x == 0] = np.nan
    with pytest.raises(ValueError, match=rf"A\[119, {j}, \d+\] is NaN"):
        sr.solve(unchecked(A, b, c))


@pytest.mark.parametrize("first_equations", ["like the others", "empty", "of another root"])
def test_a_root_of_the_first_equations_is_checked_against_all(first_equations):
    A, b, _, x = zoo.quadratic_arrays(330, 340, 3)
    A = A.astype(np.float32)
    if first_equations == "empty":
        A[:160], b[:160] = 0, 0
    c = -zoo.quadratic_map(A, b, x)
    if first_equations == "of another root":
        c[:160] = -zoo.quadratic_map(A[:160], b[:160], np.roll(x, 1))
    result = sr.solve(unchecked(A, b, c), max_iter=30)
    assert_allclose(result.fun, zoo.quadratic_map(A, b, result.x) + c, atol=1e-8)
    assert result.success == (first_equations != "of another root")
    if result.success:
        assert_allclose(result.x, x, atol=1e-9)


@pytest.mark.parametrize(
    "store",
    [
        lambda A: np.triu(A + A.transpose(0, 2, 1)),
        lambda A: np.tril(A + A.transpose(0, 2, 1)),
        lambda A: A + A.transpose(0, 2, 1),
        lambda A: A + 100 * np.flip(A - A.transpose(0, 2, 1), 0),
    ],
    ids=["upper", "lower", "symmetric", "mostly skew"],
)
@pytest.mark.parametrize("linear_size", [1, 0])
def test_the_root_is_found_where_rows_alone_rank_badly(store, linear_size):
    for seed in range(6):
        A, b, _, x = zoo.quadratic_arrays(70, 90, 5, seed)
        A, b = store(A), linear_size * b
        result = sr.solve(unchecked(A, b, -zoo.quadratic_map(A, b, x)))
        assert result.success
        assert zoo.error_up_to_phase(result.x, x) < 1e-8


def test_steps_stay_the_same_when_gathered_pairs_are_dropped():
    A, b, c, _ = zoo.quadratic_arrays(200, 120, 12)
    found, expected = (
        sr.solve(sr.QuadraticSystem(A, b, c, copy), sr.SCBNB(0.3, 10), max_iter=40)
        for copy in (False, True)
    )
    assert_allclose(found.dual, expected.dual, atol=1e-9)


def test_a_deadline_that_falls_inside_gathering_leaves_a_true_residual():
    A, b, c, _ = zoo.quadratic_arrays(300, 150, 25)
    system = unchecked(A, b, c)
    for seconds in np.geomspace(1e-4, 2e-2, 12):
        result = sr.solve(system, max_time=seconds)
        assert_allclose(result.fun, zoo.quadratic_map(A, b, result.x) + c, atol=1e-9)

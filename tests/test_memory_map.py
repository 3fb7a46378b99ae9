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

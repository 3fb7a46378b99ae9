"""The library shares a process well: signals, time, threads, forks, limits and memory."""

import ctypes.util
import gc
import re
import sys
import textwrap
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from scipy.sparse.linalg import LinearOperator

import sparseroot as sr
import zoo
from sparseroot._runtime import cgroup, threads

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's process controls")
with_openmp = pytest.mark.skipif(
    not sr.show_config("dicts")["openmp"] or threads.usable_processors() < 2,
    reason="needs OpenMP and two processors",
)
HANG = 10  # seconds; what these tests cut short would take longer


@on_linux
def test_ctrl_c_ends_any_solve_batch_or_construction():
    code = """
        import os, signal, sys, threading, time
        from concurrent.futures import ThreadPoolExecutor
        import numpy as np
        import sparseroot as sr
        import zoo

        signal.signal(signal.SIGINT, signal.default_int_handler)

        def interrupt(name, action, delay=0.05):
            print(name, file=sys.stderr)
            start = time.monotonic()
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                action()
            except KeyboardInterrupt:
                assert time.monotonic() - start < float(sys.argv[1]), name
            else:
                sys.exit(f"{name} was not interrupted")

        rng = np.random.default_rng(0)
        rootless = zoo.quadratic_system(60, 12).with_data(rng.standard_normal(60))
        endless = {"max_iter": 10**12, "tol": 0}
        for method in zoo.METHODS[1:]:
            interrupt(method, lambda: sr.solve(rootless, method, **endless))
        for kind in ("function-dense", "linear-operator-real", "phase-sparse-complex"):
            case = zoo.make(kind, errors=rng.standard_normal(60))
            interrupt(kind, lambda: sr.solve(case.system, "nbk", x0=case.x, **endless))
        hard = sr.LinearSystem(rng.standard_normal((1000, 3000)), rng.standard_normal(1000))
        interrupt("auto", lambda: sr.solve(hard))
        interrupt("long members", lambda: sr.solve_many([rootless] * 4, "nbk", **endless))
        interrupt("many members", lambda: sr.solve_many([hard] * 1000))
        with ThreadPoolExecutor(2) as pool:
            start = time.monotonic()
            interrupt("pool", lambda: sr.solve_many([rootless], "nbk", executor=pool, **endless))
        assert time.monotonic() - start < float(sys.argv[1]), "the pool went on solving"

        huge = np.broadcast_to(1.0, (2000, 5000, 5000))
        interrupt("in place", lambda: sr.QuadraticSystem(huge, None, np.ones(2000), copy=False))
        zeros = np.zeros((1000, 400, 400))  # untouched, so it takes no memory
        interrupt("packing", lambda: sr.QuadraticSystem(zeros, None, np.ones(1000)), 0.01)
        assert sr.solve(zoo.quadratic_system()).success
    """
    zoo.run_python(code, HANG)


def slowly(function):
    def slow(x):
        time.sleep(0.01)
        return function(x)

    return slow


def slow_system(kind):
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((300, 1500)), rng.standard_normal(300)
    if kind == "function":
        return sr.FunctionSystem(slowly(lambda x: A @ x - y), 1500)
    operator = LinearOperator(A.shape, slowly(A.__matmul__), slowly(A.T.__matmul__), dtype=float)
    return sr.LinearSystem(operator, y)


@pytest.mark.parametrize("method", ["auto", "scbnb", "nbk"])
@pytest.mark.parametrize("kind", ["native", "function", "operator"])
def test_max_time_is_honoured(kind, method):
    rng = np.random.default_rng(0)
    if kind == "native":
        system = sr.LinearSystem(rng.standard_normal((600, 2000)), rng.standard_normal(600))
    else:
        system = slow_system(kind)
    start = time.monotonic()
    result = sr.solve(system, method, tol=0, max_iter=10**12, max_time=0.05)
    assert 0.05 <= time.monotonic() - start < HANG
    assert (result.status, result.success) == (sr.Status.MAX_TIME, False)
    np.testing.assert_allclose(result.fun, system.residual(result.x), atol=1e-10)


@pytest.mark.parametrize("kind", zoo.KINDS)
def test_python_threads_solve_one_system_at_once(kind):
    case = zoo.make(kind)

    def solve(method):
        return sr.solve(case.system, method, x0=2 * case.x, max_iter=30)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, zoo.METHODS * 2))
    for found, expected in zip(together, [*map(solve, zoo.METHODS)] * 2, strict=True):
        zoo.assert_same_result(found, expected)


def test_a_solve_may_run_inside_another():
    def cube_root(y):
        return sr.root(lambda x: x**3 - y, 1.0, tol=1e-14).x

    np.testing.assert_allclose(sr.root(lambda y: cube_root(y) - 2, 5.0).x, 8)


def test_the_interpreter_exits_cleanly_while_a_daemon_thread_solves():
    code = """
        import functools, threading, time
        import numpy as np
        import sparseroot as sr

        A, y = np.ones((3, 2)), np.arange(3.0)
        # Several, so that the exit catches at least one inside the Python function.
        for system in [sr.LinearSystem(A, y)] + 6 * [sr.FunctionSystem(lambda x: A @ x - y, 2)]:
            endless = functools.partial(sr.solve, system, "nbk", max_iter=10**12)
            threading.Thread(target=endless, daemon=True).start()
        time.sleep(0.1)

        class SlowToGo:
            def __del__(self, sleep=time.sleep):
                sleep(0.2)

        last = SlowToGo()
    """
    assert zoo.run_python(code) == ""


@on_linux
def test_fork_spawn_and_joblib_work_after_a_threaded_solve():
    code = """
        import functools, multiprocessing
        import joblib
        import sparseroot as sr
        import zoo

        system = zoo.quadratic_system(200, 100, 10)
        solve = functools.partial(sr.solve, threads=2)
        expected = solve(system)
        sr.solve_many([system] * 2)
        for start in ("fork", "spawn"):
            with multiprocessing.get_context(start).Pool(1) as pool:
                zoo.assert_same_result(pool.apply_async(solve, [system]).get(60), expected)
            zoo.assert_same_result(solve(system), expected)
        for result in joblib.Parallel(2, timeout=60)(joblib.delayed(solve)(system) for _ in "ab"):
            zoo.assert_same_result(result, expected)
    """
    zoo.run_python(code)


@on_linux
@with_openmp
@pytest.mark.parametrize("imported", ["before the fork", "in the child"])
def test_a_forked_child_solves_after_another_library_used_openmp(imported):
    code = """
        import ctypes, os, signal, sys
        import numpy as np

        gomp = ctypes.CDLL("libgomp.so.1")
        body = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
        gomp.GOMP_parallel(body, None, 2, 0)
        if sys.argv[1] == "before the fork":
            import sparseroot

        def in_a_child(generations):
            if child := os.fork():
                return os.waitpid(child, 0)[1] == 0
            signal.alarm(30)
            import sparseroot as sr

            A = np.random.default_rng(0).standard_normal((400, 800))
            solved = sr.solve(sr.LinearSystem(A, A[:, 0]), threads=2).success
            os._exit(not (solved and (generations == 1 or in_a_child(generations - 1))))

        assert in_a_child(2)
    """
    if not ctypes.util.find_library("gomp"):
        pytest.skip("needs libgomp")
    zoo.run_python(code, imported, OMP_NUM_THREADS="2")


@on_linux
@with_openmp
def test_a_forked_child_that_is_the_first_to_use_openmp_has_its_threads():
    code = "import os\nif os.fork(): raise SystemExit(os.wait()[1] != 0)\n"
    code += textwrap.dedent(COUNT_THREADS)
    assert zoo.run_python(code, "all", OMP_NUM_THREADS="2").split() == ["2", "2"]


@pytest.mark.parametrize(
    ("kind", "m", "n"),
    [
        ("quadratic-dense", 203, 90),
        ("quadratic-in-place", 203, 90),
        ("quadratic-sparse-list", 203, 40),
        ("linear-dense-real", 203, 500),
        ("linear-sparse-real", 203, 300),
        ("phase-dense-complex", 301, 200),
    ],
)
def test_the_same_rng_gives_the_same_bits_on_one_thread_and_two(kind, m, n):
    case = zoo.make(kind, m, n, 15)
    for method in zoo.METHODS:
        options = {"max_iter": 25, "rng": 3, "x0": None if method == "auto" else case.x + 0.01}
        one, two = (sr.solve(case.system, method, threads=count, **options) for count in (1, 2))
        zoo.assert_same_result(one, two)


COUNT_THREADS = """
    import os, sys
    if sys.argv[1] == "pinned":
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    import numpy as np
    import sparseroot as sr

    A = np.random.default_rng(0).standard_normal((400, 800))
    before = len(os.listdir("/proc/self/task"))
    sr.solve(sr.LinearSystem(A, A[:, 0]))
    print(sr.show_config("dicts")["threads"], 1 + len(os.listdir("/proc/self/task")) - before)
"""


@on_linux
@with_openmp
@pytest.mark.parametrize(
    ("affinity", "variable", "expected"), [("all", "2", 2), ("all", "1", 1), ("pinned", None, 1)]
)
def test_default_threads_follow_affinity_and_the_environment(affinity, variable, expected):
    reported, running = zoo.run_python(COUNT_THREADS, affinity, OMP_NUM_THREADS=variable).split()
    assert int(reported) == int(running) == expected


@with_openmp
def test_default_threads_follow_threadpoolctl():
    for limit in (1, 2):
        with threadpoolctl.threadpool_limits(limit, user_api="openmp"):
            assert sr.show_config("dicts")["threads"] == limit


@pytest.fixture
def container(tmp_path, monkeypatch):
    def enter(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")
        monkeypatch.setattr(cgroup, "ROOT", str(tmp_path))
        monkeypatch.setattr(cgroup, "MEMBERSHIP", str(tmp_path / "membership"))
        threads._quota.cache_clear()

    yield enter
    threads._quota.cache_clear()


@with_openmp
@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "100000 100000"}, 1),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 2),
        ("0::/pod/app", {"pod/cpu.max": "50000 100000", "pod/app/cpu.max": "max 100000"}, 1),
        ("0::/pod/app", {"other/cpu.max": "50000 100000"}, 2),
        ("4:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": "9", "cpu/a/cpu.cfs_period_us": "9"}, 1),
        ("4:cpu,cpuacct:/host", {"cpu/cpu.cfs_quota_us": "9", "cpu/cpu.cfs_period_us": "9"}, 1),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "9"}, 2),
        ("nonsense", {"cpu.max": "1 0"}, 2),
    ],
)
def test_default_threads_follow_a_containers_quota(container, membership, files, expected):
    container(membership, files)
    with threadpoolctl.threadpool_limits(2, user_api="openmp"):
        assert sr.show_config("dicts")["threads"] == expected


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": "300000000", "memory.stat": "anon 200000000\nfile 90000000"}),
        ("0::/", {"memory.max": "400000000", "memory.stat": "anon 100000000\nshmem 200000000"}),
        ("0::/", {"memory.max": "max", "memory.high": "100000000"}),
        ("0::/", {"memory.max": "900000000", "memory.high": "100000000"}),
        (
            "9:memory:/a",
            {
                "memory/a/memory.limit_in_bytes": "400000000",
                "memory/a/memory.stat": "total_rss 100000000\ntotal_shmem 200000000",
            },
        ),
        ("9:memory:/a", {"memory/a/memory.limit_in_bytes": "100000000"}),
    ],
)
def test_a_containers_memory_limit_is_respected(container, membership, files):
    container(membership, files)
    with pytest.raises(MemoryError, match=r"needs 0\.25 GB.* 0\.10 GB is available"):
        sr.QuadraticSystem(np.broadcast_to(1.0, (1000, 250, 250)), None, np.ones(1000))


@on_linux
@pytest.mark.parametrize(
    ("limit", "counter"), [("RLIMIT_AS", "VmSize:"), ("RLIMIT_DATA", "VmData:")]
)
def test_ulimit_is_respected(limit, counter):
    code = """
        import resource, sys
        import numpy as np
        import sparseroot as sr

        words = open("/proc/self/status").read().split()
        allowed = 1024 * int(words[words.index(sys.argv[2]) + 1]) + 200_000_000
        resource.setrlimit(getattr(resource, sys.argv[1]), (allowed, allowed))
        try:
            sr.QuadraticSystem(np.broadcast_to(1.0, (1000, 250, 250)), None, np.ones(1000))
        except MemoryError as error:
            print(error)
    """
    assert "needs 0.25 GB of memory, and 0.20 GB is" in zoo.run_python(code, limit, counter)


def test_import_and_use_change_no_global_state_and_print_nothing():
    code = """
        import logging, os, pickle, random, signal, sys, threading, warnings
        import numpy as np

        def state():
            return [
                dict(os.environ), os.getcwd(), list(sys.path), list(warnings.filters),
                np.geterr(), np.get_printoptions(), pickle.dumps(np.random.get_state()),
                random.getstate(), signal.getsignal(signal.SIGINT), sys.excepthook,
                threading.active_count(), list(logging.root.handlers), logging.root.level,
                sys.float_info.min / 2 > 0,  # flush-to-zero is off
            ]

        state()
        before = state()
        import sparseroot as sr
        assert state() == before
        heavy = {"scipy", "dask", "distributed", "matplotlib", "tqdm", "pandas"}
        assert sr.solve(sr.LinearSystem(np.eye(2), [1, 0]), rng=None).success
        assert sr.root(np.log, 10).success
        assert not heavy & set(sys.modules)
        assert state() == before
    """
    assert zoo.run_python(code) == ""


@on_linux
def test_memory_stays_flat_over_ten_thousand_solves():
    code = """
        import contextlib, gc, os, sys
        import numpy as np
        from scipy.sparse.linalg import aslinearoperator
        import sparseroot as sr
        import zoo

        A, b, c, x = zoo.quadratic_arrays(12, 6, 1)
        system, operator = sr.QuadraticSystem(A, b, c), sr.LinearSystem(aslinearoperator(b), b @ x)

        def fail(_):
            raise KeyError

        actions = [
            lambda: sr.solve(system),
            lambda: sr.solve(sr.QuadraticSystem(A, b, c), "scbnb", max_iter=5),
            lambda: sr.solve(system.with_data(c), "nbk", max_iter=3, callback=id),
            lambda: sr.solve(system, callback=fail),
            lambda: sr.solve(system, sr.MRNBK(1), callback=fail, outliers=True),
            lambda: sr.solve(operator, sr.NBK(1), callback=fail),
            lambda: sr.root(lambda z: z - 1, 0, method=sr.NBK(0)),
            lambda: sr.root(lambda z: z - 1, 0, jac=fail),
            lambda: sr.solve_many([system] * 2),
        ]

        def usage_after(rounds):
            for action in actions * rounds:
                with contextlib.suppress(KeyError):
                    action()
            gc.collect()
            pages = int(open("/proc/self/statm").read().split()[1])
            return np.array([pages * os.sysconf("SC_PAGE_SIZE"), sys.getallocatedblocks()])

        before = usage_after(100)
        print(*(usage_after(1000) - before))
    """
    resident, objects = map(int, zoo.run_python(code).split())
    # A leak of one object by any one of the actions would add a thousand.
    assert objects < 500
    assert resident < 1 << 20


@pytest.mark.parametrize("kind", zoo.KINDS)
def test_a_result_does_not_keep_its_system_alive(kind):
    case = zoo.make(kind)
    references = [weakref.ref(value) for value in (case.system, *case.inputs)]
    gc.disable()  # large arrays must not wait for a collection
    try:
        result = sr.solve(case.system, callback=id)
        del case
        assert references[0]() is None
    finally:
        gc.enable()
    gc.collect()
    assert result.success
    assert [reference() for reference in references] == [None] * len(references)


@on_linux
def test_running_out_of_memory_in_the_core_names_a_size():
    code = """
        import resource
        import numpy as np
        import sparseroot as sr

        rng = np.random.default_rng(0)
        system = sr.LinearSystem(rng.standard_normal((5000, 1500)), rng.standard_normal(5000))
        words = open("/proc/self/status").read().split()
        allowed = 1024 * int(words[words.index("VmSize:") + 1]) + 30_000_000
        resource.setrlimit(resource.RLIMIT_AS, (allowed, allowed))
        try:
            sr.solve(system, free=True, outliers=True, threads=1)
        except MemoryError as error:
            print(error)
    """
    assert re.search(r"more memory than the 0\.0\d GB", zoo.run_python(code))

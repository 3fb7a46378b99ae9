"""Long calls of LAPACK, which run on a thread of their own so that Ctrl-C is heard."""

import _thread
import gc
import signal
import threading
import weakref

import numpy as np
import pytest

from sparseroot._runtime.interrupts import interruptibly

LARGE = np.zeros((500, 500))


def test_a_long_call_passes_on_its_value_and_its_error():
    assert interruptibly(lambda _: threading.current_thread(), LARGE).name == "sparseroot-lapack"
    with pytest.raises(np.linalg.LinAlgError):
        interruptibly(np.linalg.cholesky, LARGE)


@pytest.fixture
def _hears_ctrl_c():
    """A shell starts a background job with that signal ignored."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.usefixtures("_hears_ctrl_c")
def test_the_result_of_an_interrupted_call_is_freed():
    may_finish, threads, results = threading.Event(), [], []

    def factorise(matrix):
        threads.append(threading.current_thread())
        _thread.interrupt_main()
        may_finish.wait(60)
        results.append(weakref.ref(factor := matrix.copy()))
        return factor

    with pytest.raises(KeyboardInterrupt):
        interruptibly(factorise, LARGE)
    may_finish.set()
    threads[0].join()
    gc.collect()
    assert results[0]() is None

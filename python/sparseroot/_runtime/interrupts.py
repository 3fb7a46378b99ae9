"""Keeping Ctrl-C alive during a long call of LAPACK or BLAS."""

import atexit
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Value = TypeVar("Value")

_SHORT_WORK = 1e8  # multiplications, which take a small fraction of a second
_POLL_SECONDS = 0.05  # on Windows, a signal does not end a wait


def interruptibly(function: Callable[..., Value], matrix: NDArray[Any], *others: Any) -> Value:
    """Call a factorisation or product of `matrix` so that Python can handle signals meanwhile.

    Such a call cannot be stopped, so a long one runs on a thread of its own. After an interrupt it
    finishes there, and its result is dropped.
    """
    is_short = matrix.size * min(matrix.shape) <= _SHORT_WORK
    if is_short or threading.current_thread() is not threading.main_thread():
        return function(matrix, *others)
    from concurrent.futures import Future, wait  # it loads logging, which is slow to import

    outcome: Future[Value] = Future()
    modes = np.geterr()

    def call() -> None:
        try:
            with np.errstate(**modes):
                outcome.set_result(function(matrix, *others))
        except BaseException as error:
            outcome.set_exception(error)

    # An executor's thread is no daemon, so it would delay the exit after Ctrl-C.
    thread = threading.Thread(target=call, name="sparseroot-lapack", daemon=True)
    try:
        thread.start()
        while wait([outcome], _POLL_SECONDS).not_done:
            pass
    except BaseException:
        atexit.register(_wait_before_exit, thread)
        raise
    return outcome.result()


def _wait_before_exit(thread: threading.Thread) -> None:
    """A normal exit unloads BLAS, which must be idle by then. An uncaught Ctrl-C skips that."""
    is_interrupted = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
    if thread.is_alive() and (not is_interrupted or hasattr(sys, "ps1")):
        thread.join()

"""Ctrl-C is heard during the dense factorisations of a diagnosis, and changes no result."""

import gc
import signal
import threading
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparseroot as sr
from sparseroot._runtime import interrupts

RNG = np.random.default_rng(0)
A = RNG.standard_normal((40, 10))
SYSTEM = sr.LinearSystem(A, RNG.standard_normal(40))
RESULT = sr.solve(SYSTEM, free=True)


@pytest.fixture(autouse=True)
def _every_call_is_long(monkeypatch):
    monkeypatch.setattr(interrupts, "_SHORT_WORK", 0)


@pytest.mark.usefixtures("_interruptible")
@pytest.mark.parametrize("name", ["qr", "svd", "solve", "cholesky"])
def test_ctrl_c_is_heard_before_a_factorisation_ends(monkeypatch, name):
    released, ended = threading.Event(), threading.Event()

    def endless(*_):
        assert threading.current_thread() is not threading.main_thread()
        signal.raise_signal(signal.SIGINT)
        released.wait(10)
        ended.set()

    monkeypatch.setattr(np.linalg, name, endless)
    with pytest.raises(KeyboardInterrupt):
        sr.diagnose(SYSTEM, RESULT, sigma=np.eye(40))
    assert not ended.is_set()
    released.set()


@pytest.mark.usefixtures("_interruptible")
def test_the_result_of_an_interrupted_factorisation_is_freed():
    released, threads, results = threading.Event(), [], []

    def factorise(matrix):
        threads.append(threading.current_thread())
        signal.raise_signal(signal.SIGINT)
        released.wait(10)
        results.append(weakref.ref(factor := matrix.copy()))
        return factor

    with pytest.raises(KeyboardInterrupt):
        interrupts.interruptibly(factorise, A)
    released.set()
    threads[0].join()
    gc.collect()
    assert results[0]() is None


def test_values_and_errors_come_back_from_the_thread():
    assert_allclose(sr.diagnose(SYSTEM, RESULT, sigma=1).covariance, np.linalg.inv(A.T @ A))
    with pytest.raises(ValueError, match="positive definite"):
        sr.diagnose(SYSTEM, RESULT, sigma=np.ones((40, 40)))

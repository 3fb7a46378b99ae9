"""solve_many, on native threads and on executors."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparseroot as sr
import zoo


@pytest.fixture(scope="module", params=["native", "threads", "processes"])
def executor(request):
    if request.param == "native":
        yield None
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def assert_solved_one_by_one(results, systems, method="auto", **options):
    for result, system in zip(results, systems, strict=True):
        zoo.assert_same_result(result, sr.solve(system, method, **options))


@pytest.mark.parametrize("method", zoo.METHODS)
def test_results_are_in_order_and_equal_to_solving_one_by_one(executor, method):
    systems, _ = zoo.siblings(11)
    results = sr.solve_many(iter(systems), method, executor=executor, max_iter=200, rng=7)
    assert_solved_one_by_one(results, systems, method, max_iter=200, rng=7)


def test_every_kind_of_system_can_share_a_batch(executor):
    systems = [zoo.make(kind, seed=seed).system for seed, kind in enumerate(zoo.KINDS)] * 2
    assert_solved_one_by_one(sr.solve_many(systems, executor=executor), systems)


def test_a_generator_is_drawn_from_as_in_a_loop(executor):
    systems, _ = zoo.siblings(5)
    batch_rng, loop_rng = np.random.default_rng(1), np.random.default_rng(1)
    results = sr.solve_many(systems, "nbk", executor=executor, max_iter=50, rng=batch_rng)
    assert_solved_one_by_one(results, systems, "nbk", max_iter=50, rng=loop_rng)


def test_a_member_without_a_root_costs_the_others_nothing(executor):
    systems, roots = zoo.siblings(4)
    systems.insert(2, systems[0].with_data(np.random.default_rng(9).standard_normal(40)))
    results = sr.solve_many(systems, executor=executor)
    assert not results.pop(2).success
    assert all(result.success for result in results)
    assert_allclose([result.x for result in results], roots, atol=1e-8)


def test_an_empty_batch_has_no_results(executor):
    assert sr.solve_many([], executor=executor) == []


def divides_by_zero(_):
    return 1 / 0


def test_a_members_exception_reaches_the_caller(executor):
    systems = [zoo.quadratic_system(), sr.FunctionSystem(divides_by_zero, 2)]
    with pytest.raises(ZeroDivisionError):
        sr.solve_many(systems, executor=executor)


def test_a_process_pool_drops_the_rest_of_a_batch_that_has_failed():
    rootless = zoo.quadratic_system().with_data(np.random.default_rng(0).standard_normal(40))
    systems = [rootless, sr.FunctionSystem(divides_by_zero, 2)]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        start = time.monotonic()
        with pytest.raises(ZeroDivisionError):
            sr.solve_many(systems, "nbk", executor=pool, max_iter=10**12, max_time=60)
    assert time.monotonic() - start < 50


def test_an_option_that_does_not_fit_a_member_names_it(executor):
    systems = [zoo.quadratic_system(n=20), zoo.quadratic_system(n=9)]
    with pytest.raises(ValueError, match=r"systems\[1\].*x0 must be a vector of length 9"):
        sr.solve_many(systems, executor=executor, x0=np.ones(20))


def test_callback_sees_every_iteration_of_every_member():
    seen = []
    results = sr.solve_many(zoo.siblings(3)[0], callback=lambda step: seen.append(step.nit))
    assert seen == [nit for result in results for nit in range(1, result.nit + 1)]


def test_progress_counts_the_members(executor, capfd):
    sr.solve_many(zoo.siblings(3)[0], executor=executor, progress=True)
    assert "3/3" in capfd.readouterr().err


def test_with_data_shares_the_operator_and_outlives_the_original():
    A, b, c, x = zoo.quadratic_arrays(80, 60)
    system = sr.QuadraticSystem(A, b, c)
    siblings, peak = zoo.traced(lambda: [system.with_data(c) for _ in range(20)])
    assert peak < system.nbytes / 10
    system = None
    assert_allclose(sr.solve(siblings[-1]).x, x, atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"systems": zoo.quadratic_system()}, "systems must be a sequence"),
        ({"systems": [zoo.quadratic_system(), None]}, r"systems\[1\] must be"),
        ({"executor": 2}, "executor must be"),
        ({"maxiter": 2}, "no option 'maxiter'.*max_iter"),
        ({"tol": -1}, "tol must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sr.solve_many(**{"systems": [zoo.quadratic_system()], **arguments})

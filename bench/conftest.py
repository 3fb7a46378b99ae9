"""Runs contenders side by side and prints the comparison. See docs/benchmarks.md."""

import time

import pytest

from board import Board, Entry
from measure import PeakMemory

BOARD = Board()
SECONDS_PER_ENTRY = 1.0


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="more instances and the largest sizes")


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("comparison")
    terminalreporter.write_line(BOARD.render())


@pytest.fixture
def full(request):
    return request.config.getoption("--full")


@pytest.fixture
def board():
    return BOARD


@pytest.fixture
def race(benchmark):
    """Times `run(instance)` over the instances in turn and enters the median on the board."""

    def enter(case, contender, run, instances=(None,), error=None, per=lambda outcome: 1):
        time.sleep(0.3)  # the last contender's threads spin for a while before they sleep
        with PeakMemory() as memory:
            start = time.perf_counter()
            outcome = run(instances[0])
            first = time.perf_counter() - start
        del outcome
        repeats = max(1, min(20, int(SECONDS_PER_ENTRY / first / len(instances))))
        queue = [instance for _ in range(repeats) for instance in instances]
        entry = Entry(megabytes=memory.megabytes)
        units = []

        def timed(instance):
            latest[:] = [run(instance)]

        def account(instance):
            units.append(per(latest[0]))
            if error is not None:
                entry.errors.append(error(instance, latest[0]))
            latest.clear()

        latest = []
        benchmark.group = case
        benchmark.pedantic(
            timed, setup=lambda: ((queue.pop(),), {}), teardown=account, rounds=len(queue)
        )
        entry.seconds = [t / n for t, n in zip(benchmark.stats.stats.data, units, strict=True)]
        BOARD.races[case][contender] = entry
        return entry

    return enter

"""A batch on a concurrent.futures executor or a Dask client."""

import copy
import math
import os
from collections import defaultdict
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Executor, Future, as_completed
from contextlib import closing
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparseroot._inputs.frames import has_index
from sparseroot._runtime.extras import require
from sparseroot._runtime.user_warnings import warn
from sparseroot._solving.batch import solve_rows
from sparseroot._solving.batch_result import BatchResult
from sparseroot._solving.cancellation import Cancellation, cancelling_at_exit
from sparseroot._solving.options import Options
from sparseroot._solving.result import Result
from sparseroot._solving.solve import run
from sparseroot._systems import System

_TASKS_PER_WORKER = 4  # several, so that one slow member holds up few others
_DASK_ATTEMPTS = 3
_DASK_STARTUP = 5.0  # seconds that a cluster gets to start a worker, before anything is said
_DASK_LOSSES = ("already forgotten", "lost dependencies", "scheduler-restart")
_DASK_THREADS_EXPECTED = 32  # at least, since a cluster may grow once it has tasks

_Finished: TypeAlias = Generator[dict[int, Any], None, None]  # results by position


class _Member(NamedTuple):
    position: int
    data: Any  # c or y, or None for the group's template itself
    seed: Any  # or an array of them, for as many rows of data


class _Group(NamedTuple):
    template: System
    members: list[_Member]


def solve_on(
    executor: Any,
    systems: list[System],
    options: Options,
    seeds: list[int],
    report: Callable[[int], None],
) -> list[Result]:
    return _gather(executor, _by_operator(systems, seeds, options), options, report)


def solve_rows_on(
    executor: Any,
    system: System,
    rows: NDArray[Any],
    options: Options,
    seeds: NDArray[np.uint64],
    report: Callable[[int], None],
) -> BatchResult:
    count = min(len(rows), _TASKS_PER_WORKER * _DASK_THREADS_EXPECTED)
    blocks = zip(np.array_split(rows, count), np.array_split(seeds, count), strict=True)
    group = _Group(system, [_Member(k, *block) for k, block in enumerate(blocks)])
    return BatchResult._joined(
        _gather(executor, [group], options, lambda done: report(done * len(rows) // count))
    )


def _gather(
    executor: Any, groups: list[_Group], options: Options, report: Callable[[int], None]
) -> list[Any]:
    dispatch: Callable[[Any, list[_Group], Options], _Finished]
    if isinstance(executor, Executor):
        dispatch = _on_executor
    elif hasattr(executor, "scatter") and hasattr(executor, "nthreads"):
        dispatch = _on_dask
        if executor.status in ("closing", "closed"):
            raise ValueError("executor is a Dask client that has been closed; open a new one")
        for system, members in groups:
            if system._is_distributed:
                raise ValueError(
                    f"systems[{members[0].position}] is a Dask-backed system, which already runs "
                    "on the cluster and cannot be sent to one worker; leave executor out"
                )
    else:
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a dask.distributed.Client; "
            f"got {type(executor).__name__}"
        )
    options = copy.copy(options)
    options.rng = None  # the seeds are drawn already
    results: dict[int, Any] = {}
    with closing(dispatch(executor, groups, options)) as arrivals:
        for finished in arrivals:
            results.update(finished)
            report(len(results))
    return [results[position] for position in range(len(results))]


def _by_operator(systems: list[System], seeds: list[int], options: Options) -> list[_Group]:
    positions = defaultdict(list)
    for position, system in enumerate(systems):
        # A worker matches a Series to the labels of the group's first system.
        rows = id(system._labels.rows) if has_index(options.sigma) else None
        positions[type(system), system._operator_key(), rows].append(position)
    return [
        _Group(systems[shared[0]], [_Member(i, systems[i]._own_data(), seeds[i]) for i in shared])
        for shared in positions.values()
    ]


def _shares(group: _Group, workers: int) -> list[list[_Member]]:
    count = min(len(group.members), _TASKS_PER_WORKER * max(1, workers))
    return [group.members[first::count] for first in range(count)]


def _solve_share(
    template: Any,
    members: list[_Member],
    options: Options,
    cancellation: Cancellation,
) -> dict[int, Any]:
    results: dict[int, Any] = {}
    for position, data, seed in members:
        cancellation.check()
        if np.ndim(seed) > 0:
            results[position] = solve_rows(template, data, options, seed, cancellation.check)
            continue
        system = template if data is None else template.with_data(data)
        results[position] = run(system, options, seed, cancellation.check)
    return results


def _on_executor(executor: Any, groups: list[_Group], options: Options) -> _Finished:
    futures: list[Future[dict[int, Any]]] = []
    with cancelling_at_exit(executor) as cancellation:
        try:
            for group in groups:
                futures.extend(
                    executor.submit(_solve_share, group.template, share, options, cancellation)
                    for share in _shares(group, os.cpu_count() or 1)
                )
            for future in as_completed(futures):
                yield future.result()
        finally:
            for future in futures:
                future.cancel()


def _on_dask(client: Any, groups: list[_Group], options: Options) -> _Finished:
    """Dask cannot recompute scattered data, so if its last copy is lost it is sent again."""
    distributed = require("distributed", "dask")
    done: set[int] = set()
    fruitless = 0
    while groups:
        futures: list[Any] = []
        workers: set[str] = set()
        try:
            workers = _await_workers(client, options.max_time)
            futures = _submit(client, groups, options)
            for future in distributed.as_completed(futures):
                finished = future.result()
                done.update(finished)
                fruitless = 0
                yield finished
        except (CancelledError, distributed.comm.CommClosedError) as error:
            fruitless += 1
            if fruitless == _DASK_ATTEMPTS or not _is_a_loss(error, client, workers):
                raise
        finally:
            client.cancel(futures)
        groups = [
            _Group(template, waiting)
            for template, members in groups
            if (waiting := [member for member in members if member.position not in done])
        ]


def _await_workers(client: Any, max_time: float) -> set[str]:
    """Wait until the cluster has a worker, and return the addresses of the workers.

    Data cannot be sent without a worker, and an adaptive cluster starts one only for a task.
    """
    if workers := set(client.nthreads()):
        return workers
    distributed = require("distributed", "dask")
    trigger = client.submit(int, pure=False)

    def arrives_within(seconds: float) -> bool:
        try:
            trigger.result(timeout=None if seconds == math.inf else seconds)
        except distributed.TimeoutError:
            return False
        return True

    try:
        if not arrives_within(_DASK_STARTUP):
            left = max_time - _DASK_STARTUP
            if left > 0:
                warn("the Dask cluster has no worker; waiting for one")
            if left <= 0 or not arrives_within(left):
                raise TimeoutError(
                    f"the Dask cluster started no worker within max_time, {max_time:g} s; "
                    "scale it up, or raise max_time"
                )
    finally:
        client.cancel(trigger)
    return set(client.nthreads())


def _is_a_loss(error: BaseException, client: Any, workers: set[str]) -> bool:
    """Tell lost data from a user's cancellation. Dask reports both as cancelled tasks."""
    if not isinstance(error, CancelledError) or getattr(error, "reason", None) in _DASK_LOSSES:
        return True
    return not workers <= set(client.nthreads())


def _submit(client: Any, groups: list[_Group], options: Options) -> list[Any]:
    workers = max(sum(client.nthreads().values()), _DASK_THREADS_EXPECTED)
    templates, shares = [], []
    for is_shared in (True, False):
        if chosen := [group for group in groups if (len(group.members) > 1) == is_shared]:
            sent = client.scatter([g.template for g in chosen], broadcast=is_shared, hash=False)
            for template, group in zip(sent, chosen, strict=True):
                own = _shares(group, workers)
                templates += [template] * len(own)
                shares += own
    shared = {"options": options, "cancellation": Cancellation()}
    return list(client.map(_solve_share, templates, shares, pure=False, **shared))

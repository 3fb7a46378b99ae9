"""A batch on a concurrent.futures executor or a Dask client."""

import copy
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, as_completed
from typing import Any, NamedTuple

from sparseroot._extras import require
from sparseroot._options import Options
from sparseroot._result import Result
from sparseroot._solve import run
from sparseroot._systems import System

_TASKS_PER_WORKER = 4  # several, so that one slow member holds up few others
_DASK_ROUNDS = 3


class _Member(NamedTuple):
    position: int
    data: Any  # c or y, or None for the group's template itself
    seed: int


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
    if isinstance(executor, Executor):
        dispatch = _on_executor
    elif hasattr(executor, "scatter") and hasattr(executor, "nthreads"):
        dispatch = _on_dask
    else:
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a dask.distributed.Client; "
            f"got {type(executor).__name__}"
        )
    options = copy.copy(options)
    options.rng = None  # the seeds are drawn already
    results: dict[int, Result] = {}
    for finished in dispatch(executor, _by_operator(systems, seeds), options):
        results.update(finished)
        report(len(results))
    return [results[position] for position in range(len(systems))]


def _by_operator(systems: list[System], seeds: list[int]) -> list[_Group]:
    positions = defaultdict(list)
    for position, system in enumerate(systems):
        positions[type(system), system._operator_key()].append(position)
    return [
        _Group(systems[shared[0]], [_Member(i, systems[i]._own_data(), seeds[i]) for i in shared])
        for shared in positions.values()
    ]


def _shares(group: _Group, workers: int) -> list[list[_Member]]:
    count = min(len(group.members), _TASKS_PER_WORKER * max(1, workers))
    return [group.members[first::count] for first in range(count)]


def _solve_share(template: System, members: list[_Member], options: Options) -> dict[int, Result]:
    return {
        position: run(template if data is None else template.with_data(data), options, seed)
        for position, data, seed in members
    }


def _on_executor(
    executor: Any, groups: list[_Group], options: Options
) -> Iterator[dict[int, Result]]:
    futures = [
        executor.submit(_solve_share, group.template, share, options)
        for group in groups
        for share in _shares(group, os.cpu_count() or 1)
    ]
    try:
        for future in as_completed(futures):
            yield future.result()
    finally:
        for future in futures:
            future.cancel()


def _on_dask(client: Any, groups: list[_Group], options: Options) -> Iterator[dict[int, Result]]:
    """Dask cannot recompute scattered data, so if its last copy is lost it is sent again."""
    distributed = require("distributed", "dask")
    done: set[int] = set()
    for rounds_left in reversed(range(_DASK_ROUNDS)):
        futures: list[Any] = []
        workers = sum(client.nthreads().values())
        try:
            for template, members in groups:
                waiting = _Group(template, [m for m in members if m.position not in done])
                if not waiting.members:
                    continue
                [sent] = client.scatter([template], broadcast=len(members) > 1, hash=False)
                futures += [
                    client.submit(_solve_share, sent, share, options, pure=False)
                    for share in _shares(waiting, workers)
                ]
            for future in distributed.as_completed(futures):
                finished = future.result()
                done.update(finished)
                yield finished
            return
        except CancelledError:
            if not rounds_left:
                raise
        finally:
            client.cancel(futures)

"""How many threads to use."""

import math
import os
from functools import cache

from sparseroot._inputs.scalars import integer
from sparseroot._runtime import cgroup
from sparseroot._runtime.native import core


@cache
def _quota() -> float:
    return cgroup.cpu_quota()


def usable_processors() -> int:
    """The processors that affinity and container quotas leave to this process."""
    affinity = getattr(os, "sched_getaffinity", None)
    count = len(affinity(0)) if affinity else os.cpu_count() or 1
    return count if count <= _quota() else math.ceil(_quota())


def default_threads() -> int:
    """The usable processors, or fewer if OMP_NUM_THREADS or threadpoolctl says so."""
    return min(core.default_threads(), usable_processors())


def resolve_threads(threads: object) -> int:
    if threads is None:
        return default_threads()
    # OpenMP ends the process if it cannot start a thread, and more than this gains nothing.
    return min(integer(threads, "threads", 1), 4 * usable_processors())

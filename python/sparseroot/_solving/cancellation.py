"""How a share of a batch learns, wherever it runs, that its results are no longer wanted."""

import os
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress


class Cancellation:
    """Threads share this object. A local process gets a copy, and watches a file instead."""

    def __init__(self) -> None:
        self.is_set = False
        self.lifeline: str | None = None  # a folder that exists while the batch is wanted

    def check(self, *progress: object) -> None:
        is_cut = self.lifeline is not None and not os.path.exists(self.lifeline)
        if self.is_set or is_cut or _dask_task_is_cancelled():
            raise CancelledError


@contextmanager
def cancelling_at_exit(executor: object) -> Iterator[Cancellation]:
    cancellation = Cancellation()
    with ExitStack() as stack:
        if isinstance(executor, ProcessPoolExecutor):
            with suppress(OSError):  # with nowhere to write, its shares run to their end
                folder = tempfile.TemporaryDirectory(prefix="sparseroot-")
                cancellation.lifeline = stack.enter_context(folder)
        try:
            yield cancellation
        finally:
            cancellation.is_set = True


def _dask_task_is_cancelled() -> bool:
    """Dask cannot stop a running task, but its worker marks it."""
    if (distributed := sys.modules.get("distributed")) is None:
        return False
    try:
        worker = distributed.get_worker()
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    except (ValueError, KeyError, AttributeError):  # not in a task
        return False

"""Peak memory."""

import ctypes
import gc
import math
import sys
from pathlib import Path


def _status_megabytes(name):
    words = Path("/proc/self/status").read_text().split()
    return int(words[words.index(name) + 1]) * 1024 / 1e6


class PeakMemory:
    """How far resident memory rose above its level at entry. Linux only."""

    megabytes = math.nan

    def __enter__(self):
        if sys.platform == "linux":
            gc.collect()
            getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
            Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
            self._before = _status_megabytes("VmRSS:")
        return self

    def __exit__(self, *_):
        if sys.platform == "linux":
            self.megabytes = max(0.0, _status_megabytes("VmHWM:") - self._before)

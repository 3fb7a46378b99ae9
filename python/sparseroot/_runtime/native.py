"""Loads the extension module built for this processor's instruction set."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

_baseline = import_module("sparseroot._core_baseline")

AVAILABLE = ["baseline"]
if _baseline.cpu_has_avx2() and find_spec("sparseroot._core_avx2") is not None:
    AVAILABLE.append("avx2")

IN_USE = os.environ.get("SPARSEROOT_ISA") or AVAILABLE[-1]
if IN_USE not in AVAILABLE:
    raise ImportError(
        f"SPARSEROOT_ISA must be one of {AVAILABLE} on this machine and build; got {IN_USE!r}"
    )

if TYPE_CHECKING:
    import sparseroot._core_baseline as core
else:
    core = import_module(f"sparseroot._core_{IN_USE}")

__all__ = ["AVAILABLE", "IN_USE", "core"]

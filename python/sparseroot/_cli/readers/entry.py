"""What a file declares of a variable, known without reading its data."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

NUMBERS, CELLS, STRUCT, TEXT = "numbers", "a cell array", "a struct", "text"
ONLY_ARRAY = ""  # the name of the variable in a file that can hold no other


@dataclass(frozen=True)
class Entry:
    """`read` takes the name to use in messages, and is for numbers and cells only."""

    holds: str  # one of the constants above, or other words for a message
    shape: tuple[int, ...] = ()
    read: Callable[[str], Any] | None = None
    fields: Callable[[], dict[str, Entry]] | None = None

    @property
    def is_numeric(self) -> bool:
        return self.read is not None

    @property
    def is_empty(self) -> bool:
        """MATLAB's []."""
        return self.is_numeric and self.shape in [(0,), (0, 0)]

    def is_vector(self, length: int) -> bool:
        return self.is_numeric and math.prod(self.shape) == max(self.shape, default=1) == length

    def __str__(self) -> str:
        if self.holds == NUMBERS:
            return " by ".join(map(str, self.shape)) or "a number"
        return self.holds.partition(",")[0]

"""Converters for argparse."""

from __future__ import annotations

import argparse
from collections.abc import Callable


def integer_from(minimum: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if int(text) < minimum:
            raise argparse.ArgumentTypeError(f"must be {minimum} or more, got {text}")
        return int(text)

    return integer

"""Judging a solution against the planted one, for the tests and the benchmarks."""

import numpy as np


def relative_error(x, planted, up_to_phase=False):
    if up_to_phase and (overlap := np.vdot(x, planted)):
        x = x * overlap / abs(overlap)
    return float(np.linalg.norm(x - planted) / np.linalg.norm(planted))


def is_recovered(x, planted, up_to_phase=False):
    return relative_error(x, planted, up_to_phase) < 1e-6 and np.array_equal(x != 0, planted != 0)


def data_of(problem):
    """The vector that `with_data` replaces."""
    return problem.c if hasattr(problem, "c") else problem.y

"""The Moré-Garbow-Hillstrom equation systems, from their standard starts."""

import numpy as np
from scipy import optimize

import sparseroot as sr
from mgh import SYSTEMS


def test_solves_every_system_that_hybr_does():
    def solved_by(root):
        return {
            name
            for name, (fun, x0) in SYSTEMS.items()
            if np.linalg.norm(fun(root(fun, x0).x)) < 1e-7
        }

    by_hybr = solved_by(optimize.root)
    assert len(by_hybr) >= 10
    assert solved_by(sr.root) >= by_hybr

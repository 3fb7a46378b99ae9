"""Wrote format_2.pickle: what format 1 cannot hold. It is kept to show what the file contains."""

import pickle
from pathlib import Path

import numpy as np

import sparseroot as sr

rng = np.random.default_rng(0)
A = rng.standard_normal((6, 3)) + 1j * rng.standard_normal((6, 3))
x, X, y, Y = (rng.standard_normal(shape) for shape in (3, (3, 2), 6, (6, 2)))
systems = {
    "real": (sr.LinearSystem(A, y + 1j, real=True), x, A @ x - y - 1j),
    "real phase": (sr.PhaseRetrievalSystem(A, y**2, real=True), x, abs(A @ x) ** 2 - y**2),
    "signals": (sr.LinearSystem(A.real, Y), X, A.real @ X - Y),
    "pattern": (sr.FunctionSystem(np.cos, 3, jac_sparsity=np.eye(3)), x, np.cos(x)),
}
result = sr.solve(sr.LinearSystem(A.real, y), free=True, sigma=0.5, bounds=(-9, 9))
with Path(__file__).with_name("format_2.pickle").open("xb") as file:
    pickle.dump({"systems": systems, "result": result}, file, protocol=4)

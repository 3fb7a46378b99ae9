"""The record of how format_1.pickle was written.

It ran under NumPy 1.24, whose pickles every later NumPy reads. Each system is stored with a point
and its residual there, from plain NumPy.
"""

import pickle
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import sparseroot as sr

rng = np.random.default_rng(0)
m, n = 99, 3  # enough equations for the packed layout to pad them
A, b = rng.standard_normal((m, n, n)), rng.standard_normal((m, n))
Z = b + 1j * rng.standard_normal((m, n))
root, x = np.array([0, 1.5, 0]), np.array([0.5, -1, 2])
z = x + 1j * x[::-1]
c = -(A @ root @ root / 2 + b @ root)
f = A @ x @ x / 2 + b @ x + c

stored = {
    "systems": {
        "packed": (sr.QuadraticSystem(A, b, c), x, f),
        "in place": (sr.QuadraticSystem(A, b, c, copy=False), x, f),
        "sparse": (sr.QuadraticSystem([sp.csr_array(part) for part in A], b, c), x, f),
        "linear": (sr.LinearSystem(b, c), x, b @ x - c),
        "complex linear": (sr.LinearSystem(Z, c), z, Z @ z - c),
        "complex sparse": (sr.LinearSystem(sp.csr_array(Z[:5]), c[:5]), z, (Z @ z - c)[:5]),
        "phase": (sr.PhaseRetrievalSystem(b, c**2), x, (b @ x) ** 2 - c**2),
        "function": (sr.FunctionSystem(np.cos, n), x, np.cos(x)),
    },
    "methods": [
        sr.Auto(sparsity=3),
        sr.SCBNB(lam=[1, 0, 2], block_size=2, delta=1.5, gamma=0.5),
        sr.NBK(lam=2, sampling="uniform"),
        sr.RNBK(sampling=[0.25, 0.75], gamma=0.5),
        sr.MRNBK(lam=3),
        sr.RMRNBK(gamma=1.5),
    ],
    "result": sr.solve(sr.QuadraticSystem(A, b, c)),
}
Path(__file__).with_name("format_1.pickle").write_bytes(pickle.dumps(stored, 4))

"""Wrote format_3.pickle: a choice of searches, and a trace. It is kept to show what is in it."""

import pickle
from pathlib import Path

import sparseroot as sr

method = sr.Auto(sparsity=2, searches=("greedy", "lasso"))
result = sr.solve(sr.problems.gaussian_linear(12, 16, 2).system(), method)
with Path(__file__).with_name("format_3.pickle").open("xb") as file:
    pickle.dump({"method": method, "result": result}, file, protocol=4)

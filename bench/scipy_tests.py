"""Runs SciPy's own tests of `root` and `fsolve` on sparseroot's, and lists those that fail.

python bench/scipy_tests.py [FOLDER]      (SciPy's optimize/tests; by default the installed ones)
"""

import sys
from pathlib import Path

import pytest
from scipy import optimize

import sparseroot as sr

CHOSEN = {
    "test__root.py": [""],
    "test_minpack.py": ["::TestFSolve", "::TestRootHybr", "::TestRootLM"],
}


def main(folder=Path(optimize.__file__).parent / "tests"):
    optimize.root, optimize.fsolve = sr.root, sr.fsolve
    tests = [f"{Path(folder) / file}{part}" for file, parts in CHOSEN.items() for part in parts]
    return pytest.main(["-q", "--tb=no", "-rf", "-c", "", "-p", "no:cacheprovider", *tests])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

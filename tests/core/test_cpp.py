"""The core builds and runs in a C++ program, without Python."""

import os
import subprocess
import sysconfig
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_example_and_the_cpp_tests_pass(tmp_path):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    prefix = sysconfig.get_path("purelib")
    for command in (
        ["cmake", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", str(ROOT / "cpp/tests")],
        ["cmake", "--build", "."],
        ["ctest", "--output-on-failure", "--no-tests=error"],
    ):
        run = subprocess.run(
            command, cwd=tmp_path, env={**os.environ, "PATH": path}, capture_output=True, text=True
        )
        assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-3000:]

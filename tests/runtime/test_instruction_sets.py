"""Every build of the core that this processor can run gives right answers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import sparseroot as sr

CONFIG = sr.show_config("dicts")
OTHERS = sorted(set(CONFIG["available_instruction_sets"]) - {CONFIG["instruction_set"]})


def run_with(name, *arguments):
    environment = {**os.environ, "SPARSEROOT_ISA": name}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_show_config_names_what_is_in_use(capsys):
    sr.show_config()
    shown = capsys.readouterr().out
    assert f"instruction set: {CONFIG['instruction_set']}" in shown
    assert f"threads: {CONFIG['threads']}" in shown


@pytest.mark.parametrize("name", OTHERS)
def test_the_other_builds_pass_the_numerical_tests(name):
    shown = run_with(name, "-c", "import sparseroot; sparseroot.show_config()").stdout
    assert f"instruction set: {name}" in shown
    solving = Path(__file__).parents[1] / "solving"
    files = [str(solving / f"test_{topic}.py") for topic in ("bregman", "auto")]
    run = run_with(
        name, "-m", "pytest", "-qx", "-p", "no:cacheprovider", "-k", "not planted", *files
    )
    assert run.returncode == 0, run.stdout[-3000:]


def test_an_unknown_instruction_set_is_refused():
    assert "SPARSEROOT_ISA must be one of" in run_with("mmx", "-c", "import sparseroot").stderr

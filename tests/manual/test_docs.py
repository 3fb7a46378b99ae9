"""The manual's Python blocks and the example scripts run, and do what they say."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sparseroot as sr

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def run_python(folder, *arguments):
    run = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.parametrize("page", list(filter(python_blocks, PAGES)), ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order(page, tmp_path):
    """The blocks hold their own assertions."""
    script = tmp_path / "page.py"
    script.write_text("\n".join(python_blocks(page)), "utf-8")
    shutil.copy(ROOT / "examples/power_grid.py", tmp_path)  # as its page tells the reader to
    run_python(tmp_path, script)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


PUBLIC = {
    name: getattr(module, name)
    for module in (sr, sr.estimators, sr.plots, sr.problems, sr.tables)
    for name in module.__all__
    if callable(getattr(module, name))
} | {"from_factors": sr.QuadraticSystem.from_factors}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example_that_runs(name):
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 0
    assert failed == 0


def test_the_mnist_example_saves_a_recovered_digit(tmp_path):
    shown = run_python(tmp_path, ROOT / "examples/mnist_digit.py")
    assert float(re.search(r"Auto: (\S+) dB", shown)[1]) > 60
    assert (tmp_path / "mnist_digit.png").read_bytes().startswith(b"\x89PNG")


def test_the_operator_example_is_accurate(tmp_path):
    shown = run_python(tmp_path, ROOT / "examples/fft_operator.py")
    assert float(re.search(r"largest error (\S+)", shown)[1]) < 1e-8


def test_the_figure_of_convergence_can_be_drawn(tmp_path):
    run_python(tmp_path, ROOT / "examples/convergence.py")
    assert (tmp_path / "convergence.png").read_bytes().startswith(b"\x89PNG")

"""Every docstring example, every code block of the manual and every demo runs."""

import doctest
import importlib
import pkgutil
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DEMOS = [path for path in sorted(ROOT.glob("demos/*.py")) if "def main(" in path.read_text("utf-8")]


def name(path):
    return path.name


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


def modules_with_examples():
    for module in pkgutil.walk_packages(qt.__path__, "qml_transport."):
        source = importlib.util.find_spec(module.name).origin
        if ">>>" in Path(source).read_text("utf-8"):
            yield module.name


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_docstring_examples(module):
    names = {"qt": qt, "qp": qp, "np": np, "nx": nx}
    failed, attempted = doctest.testmod(importlib.import_module(module), extraglobs=names)
    assert attempted > failed == 0


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_code_blocks(page, tmp_path):
    """A page's blocks run as one script, and check their own claims with ``assert``."""
    script = tmp_path / "page.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", linked.read_text("utf-8").lower(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings}


def test_the_reference_lists_exactly_the_public_names():
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    first_cells = "".join(re.findall(r"^\| (`[^|]*)\|", page, re.M))
    assert set(re.findall(r"`(\w+)", first_cells)) == set(qt.__all__)


def test_the_map_of_the_paper_names_real_code_and_tests():
    table = (ROOT / "docs/paper.md").read_text("utf-8").split("\n## ")[0].split("|---|\n")[1]
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    names = re.findall(r"`([\w./]+)`", table)
    assert len(names) > 50
    for name in names:
        is_file = (ROOT / "qml_transport" / name).is_file()
        assert is_file or name in qt.__all__ or f"def {name}(" in tests, name


@pytest.mark.parametrize("size", ["quick", pytest.param("full", marks=pytest.mark.slow)])
@pytest.mark.parametrize("demo", DEMOS, ids=name)
def test_demo(demo, size, tmp_path, monkeypatch):
    if demo.stem == "plugin":
        pytest.importorskip("pennylane_qiskit")
    monkeypatch.syspath_prepend(demo.parent)
    monkeypatch.setattr(sys, "argv", [str(demo), *(["--quick"] if size == "quick" else [])])
    runpy.run_path(str(demo), run_name="__main__")
    assert plt.imread(tmp_path / f"{demo.stem}.png").std() > 0.01

"""Every docstring example and every code block of the manual runs."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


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


def test_every_public_name_has_an_example():
    names = [getattr(qt, name) for name in qt.__all__]
    modules = [value for value in names if inspect.ismodule(value)]
    names += [getattr(module, name) for module in modules for name in module.__all__]
    callables = [value for value in names if inspect.isclass(value) or inspect.isfunction(value)]
    assert [value.__name__ for value in callables if ">>>" not in (value.__doc__ or "")] == []


def test_the_tutorial_is_a_notebook_too():
    notebook = pytest.importorskip("jupytext").read(ROOT / "docs/tutorial.md")
    code = [cell.source + "\n" for cell in notebook.cells if cell.cell_type == "code"]
    assert code == blocks(ROOT / "docs/tutorial.md", "python")

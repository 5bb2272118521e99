"""Imports point one way."""

import ast
import graphlib
from pathlib import Path

import qml_transport as qt

PACKAGE = Path(qt.__file__).parent
LAYERS = [
    "graphs",
    "files",
    "circuits",
    "problems",
    "examples.py",
    "templates",
    "simulators",
    "runtime",
    "algorithms",
    "gauge",
    "plot",
    "cli",
]


def imported(path):
    """The modules of the package that a file imports, other than for annotations alone."""
    tree = ast.parse(path.read_text("utf-8"))
    tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("qml_transport"):
            base = PACKAGE.joinpath(*node.module.split(".")[1:])
            candidates = [base, *(base / alias.name for alias in node.names)]
            yield from filter(Path.is_file, (each.with_suffix(".py") for each in candidates))


def height(path):
    layer = path.relative_to(PACKAGE).parts[0]
    is_base = layer == "autodiff" or (layer.endswith(".py") and layer not in LAYERS)
    return -1 if is_base else LAYERS.index(layer)


def test_no_module_imports_from_above_or_in_a_circle():
    modules = (path for path in PACKAGE.rglob("*.py") if not path.name.startswith("__"))
    imports = {path: set(imported(path)) for path in modules}
    assert sum(map(len, imports.values())) > 100
    assert not [(a, b) for a in imports for b in imports[a] if height(b) > height(a)]
    graphlib.TopologicalSorter(imports).prepare()

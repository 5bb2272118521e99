"""A page of the API reference for each public name."""

import inspect
import re
from pathlib import Path

import qml_transport as qt
from qml_transport.circuits.template import Template

INTERNAL = {
    *("parts", "derived", "rows", "topology", "unitaries", "is_explicit", "base", "EXAMPLES"),
    *("graph_circuit", "weight_circuit", "weight_sizes", "labelled_graph", "explicit", "split"),
    *("split_bounds", "symbol", "public_patterns", "states", "graph_oracle", "weight_oracle"),
    "keeps_gradient",
}
"""Members through which the package's layers talk to each other."""


def directive(name):
    value = getattr(qt, name)
    if inspect.ismodule(value):
        return f".. automodule:: qml_transport.{name}\n   :members:\n   :imported-members:\n"
    if not inspect.isclass(value):
        return (
            f".. auto{'function' if inspect.isfunction(value) else 'data'}:: qml_transport.{name}\n"
        )
    hidden = INTERNAL | (
        set(dir(Template)) - {"registers"} if issubclass(value, Template) else set()
    )
    return (
        f".. autoclass:: qml_transport.{name}\n   :members:\n"
        f"   :exclude-members: {', '.join(sorted(hidden))}\n"
    )


def write_pages(app):
    folder = Path(app.srcdir) / "generated" / "api"
    folder.mkdir(parents=True, exist_ok=True)
    for name in qt.__all__:
        page = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: qml_transport\n\n{directive(name)}"
        (folder / f"{name}.rst").write_text(page, "utf-8")
    names = "".join(f"   {name}\n" for name in sorted(qt.__all__, key=str.lower))
    index = f"API reference\n=============\n\n.. toctree::\n   :maxdepth: 1\n\n{names}"
    (folder / "index.rst").write_text(index, "utf-8")


def join_attributes(app, what, name, value, options, lines):
    """In ``:ivar low, high:`` Sphinx would take the first name for the type of the second."""
    lines[:] = [re.sub(r"^:ivar [^:]+", lambda m: m[0].replace(", ", ","), line) for line in lines]


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", join_attributes, priority=600)

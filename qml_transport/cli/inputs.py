"""From the arguments to a graph or a problem."""

from __future__ import annotations

import shlex
import unicodedata
from argparse import Namespace
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import qml_transport as qt
from qml_transport import checks
from qml_transport.cli.answer import some
from qml_transport.cli.arguments import UsageError
from qml_transport.cli.console import PROGRAM, flag
from qml_transport.cli.graph_flags import READING
from qml_transport.cli.states import parse_state
from qml_transport.deferred import qp
from qml_transport.errors import TransportError
from qml_transport.files.reading import read_graph
from qml_transport.files.text import printable, shown
from qml_transport.graphs.connection import ConnectionGraph

ALGORITHM = ("epsilon", "confidence", "method", "reweight", "calibration")
BOUNDS = ("total_weight", "resistance")


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named arguments that have a value."""
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def refuse(arguments: Namespace, names: tuple[str, ...], reason: str) -> None:
    """Refuse flags that would have no effect."""
    for name in given(arguments, *names):
        raise UsageError(f"{flag(name)} {reason}.")


def load_graph(arguments: Namespace) -> ConnectionGraph:
    """The graph of the file or the example."""
    example = _example(arguments)
    return example.graph if example else read_graph(arguments.file, **given(arguments, *READING))


def load_problem(arguments: Namespace) -> qt.TransportProblem:
    """The problem on the file's graph, or the example with whatever the flags change."""
    example = _example(arguments)
    graph = example.graph if example else load_graph(arguments)
    ends = []
    for end, default in (("source", "s"), ("target", "t")):
        name = getattr(arguments, end)
        if name is None and example is None:
            raise UsageError(
                f"Give --source and --target, from the vertices {some(graph.vertices)}"
            )
        ends.append(getattr(example, default) if name is None else _vertex(graph, name, end))
    states = list(example.states) if example else [None, None]
    for position, end in enumerate(("source", "target")):
        if (typed := getattr(arguments, f"{end}_state", None)) is not None:
            states[position] = parse_state(typed, graph.dimension, f"--{end}-state")
    return qt.TransportProblem(graph, ends[0], ends[1], *states, **given(arguments, *BOUNDS))


def sync_command(arguments: Namespace) -> str:
    """The command that flattens the graph of these arguments."""
    file = f"./{arguments.file}" if arguments.file.startswith("-") else arguments.file
    reading = [f"{flag(name)}={value}" for name, value in given(arguments, *READING).items()]
    flat = f"flat-{Path(file).stem}.json"
    return printable(shlex.join([PROGRAM, "sync", file, *reading, "--save-graph", flat]))


@contextmanager
def device_errors(arguments: Namespace) -> Iterator[None]:
    """Report in one line that the chosen device cannot run a circuit."""
    try:
        yield
    except (qp.exceptions.DeviceError, qp.exceptions.QuantumFunctionError) as error:
        raise TransportError(
            f"The device {arguments.device} cannot run this; choose another. {str(error)[:200]}"
        ) from None


def _example(arguments: Namespace) -> qt.TransportProblem | None:
    if bool(arguments.file) == (arguments.example is not None):
        raise UsageError("Give either a file or --example karate.")
    if arguments.example is None:
        return None
    refuse(arguments, READING, "applies to a file, not to --example")
    checks.one_of("--example", arguments.example, *qt.examples.EXAMPLES)
    return qt.examples.EXAMPLES[arguments.example](
        checks.whole_number("seed", getattr(arguments, "seed", 0), least=0)
    )


def _vertex(graph: ConnectionGraph, typed: str, end: str) -> Hashable:
    """The vertex that prints as ``typed``. Of ``7`` and ``"7"``, the text needs its quotes."""
    for spell in (repr, str, _loosely):
        wanted = _loosely(typed) if spell is _loosely else typed
        if len(found := [vertex for vertex in graph.vertices if spell(vertex) == wanted]) == 1:
            return found[0]
    raise TransportError(f"--{end} {shown(typed)} is not among the vertices {some(graph.vertices)}")


def _loosely(name: Hashable) -> str:
    """A name without what a keyboard cannot show: composed accents, and a tuple's spaces."""
    text = unicodedata.normalize("NFC", str(name)).strip()
    return text.replace(", ", ",") if text.startswith("(") else text

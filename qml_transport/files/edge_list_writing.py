"""Writing edge lists, if they hold the whole graph."""

import csv
import io
from pathlib import Path

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files import names
from qml_transport.files.edge_lists import (
    POSITION_COLUMNS,
    VERSION,
    VERSION_COLUMN,
    parse_edge_list,
)
from qml_transport.files.gates import format_gates
from qml_transport.files.json_values import values_of
from qml_transport.files.source import Source
from qml_transport.files.text import COMMENT_MARKS, shown
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import Labels

DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " ", ".edges": " ", ".edgelist": " "}

_LAST_BITS = 1e-15


def edge_list_bytes(graph: ConnectionGraph, file: Path) -> bytes:
    """The edge list of a graph, if reading it gives that graph."""
    try:
        _check_names(graph)
        data = _format(graph, DELIMITERS.get(file.suffix.lower(), ",")).encode(errors="replace")
        _check_same(graph, parse_edge_list(Source(file, data)))
    except TransportError as error:
        raise TransportError(
            f"An edge list cannot hold this graph; save it as JSON (.json). {error}"
        ) from None
    return data


def _format(graph: ConnectionGraph, delimiter: str) -> str:
    column, labels = _label_cells(graph.unitaries)
    is_plain = _needs_no_version(graph)
    cells = graph.vertices if is_plain else list(map(names.marked, graph.vertices))
    hidden = any(str(cell).startswith(COMMENT_MARKS) for cell in cells)
    stream = io.StringIO()
    writer = csv.writer(
        stream,
        delimiter=delimiter,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if hidden else csv.QUOTE_MINIMAL,
    )
    width = 4 if is_plain else None
    header = ["source", "target", "weight", column, *POSITION_COLUMNS, VERSION_COLUMN]
    writer.writerow(header[:width])
    sources, targets = graph.topology.sources.tolist(), graph.topology.targets.tolist()
    for u, v, weight, label in zip(sources, targets, graph.weights.tolist(), labels, strict=True):
        writer.writerow([cells[u], cells[v], weight, label, u, v, VERSION][:width])
    return stream.getvalue()


def _needs_no_version(graph: ConnectionGraph) -> bool:
    """Whether four columns keep the names and their order, and no name is a formula."""
    vertices, topology = list(graph.vertices), graph.topology
    if (ids := names.plain_integers(list(map(str, vertices)))) is not None:
        return sorted(ids) == vertices
    if names.printed_integers(map(str, vertices)):
        return False
    ends = np.column_stack([topology.sources, topology.targets]).ravel()
    is_in_order = (np.diff(np.unique(ends, return_index=True)[1]) > 0).all()
    is_text = all(isinstance(name, str) and not names.is_formula(name) for name in vertices)
    return bool(is_in_order and is_text)


def _label_cells(labels: Labels) -> tuple[str, list]:
    if labels.operators is not None:
        return "gate", [format_gates(label, len(labels.wires)) for label in labels.operators]
    matrices = values_of(labels.matrices)
    if labels.dimension > 1:
        return "angle", np.arctan2(matrices[:, 1, 0].real, matrices[:, 0, 0].real).tolist()
    if np.iscomplexobj(matrices):
        return "phase", np.angle(matrices[:, 0, 0]).tolist()
    return "sign", np.sign(matrices[:, 0, 0]).astype(int).tolist()


def _check_names(graph: ConnectionGraph) -> None:
    for vertex, degree in zip(graph.vertices, graph.topology.degrees, strict=True):
        if not degree:
            raise TransportError(f"The isolated vertex {shown(vertex)} would be lost.")
        if type(vertex) not in (str, int):
            raise TransportError(f"The name {shown(vertex)} is neither a str nor an int.")


def _check_same(graph: ConnectionGraph, copy: ConnectionGraph) -> None:
    kept = set(copy.vertices)
    if changed := [vertex for vertex in graph.vertices if vertex not in kept]:
        raise TransportError(f"The name {shown(changed[0])} would change its type or spelling.")
    if list(graph.vertices) != list(copy.vertices) or graph.edges != copy.edges:
        raise TransportError("The order of the vertices would be lost.")
    if graph.dimension != copy.dimension:
        raise TransportError(f"The size k = {graph.dimension} of the labels would be lost.")
    if graph.unitaries.operators is not None:
        return
    if np.abs(values_of(graph.labels) - copy.labels).max() > _LAST_BITS:
        raise TransportError("Of matrices, it holds phases and rotations of the plane only.")

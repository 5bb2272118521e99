"""Saving graphs and gauges. A file is replaced whole, or not at all."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qml_transport.deferred import is_operator, unrecorded
from qml_transport.errors import TransportError
from qml_transport.files.assembly import check_gauge
from qml_transport.files.edge_lists import format_edge_list, parse_edge_list
from qml_transport.files.formats import format_of_suffix
from qml_transport.files.json_graphs import format_gauge, format_graph
from qml_transport.files.json_values import values_of
from qml_transport.files.pose_graphs import format_poses
from qml_transport.files.pose_records import POSE_SUFFIXES
from qml_transport.files.source import Source
from qml_transport.files.text import FilePath, naming_errors, shown, write_bytes, write_text
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels.matrices import unwrapped

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " ", ".edges": " ", ".edgelist": " "}
_LAST_BITS = 1e-15


def write_graph(graph: ConnectionGraph, path: FilePath) -> None:
    """Save a graph, so that :func:`read_graph` gives it back in this and every later release.

    Args:
        graph: the graph. Trainable labels are saved at their present values.
        path: the file. It is an edge list if it ends in ``.csv``, ``.tsv``, ``.txt``, ``.edges``
            or ``.edgelist``, and otherwise JSON, which holds any graph.

    Raises:
        TransportError: if a name cannot be saved, an edge list would lose something, or the file
            cannot be written. An existing file then stays as it was.

    >>> import tempfile
    >>> graph = qt.ConnectionGraph(nx.Graph([("a", (0, 1))]), {("a", (0, 1)): qp.H(0)})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_graph(graph, f"{folder}/graph.json")
    ...     qt.read_graph(f"{folder}/graph.json").edges
    [('a', (0, 1))]
    """
    if not isinstance(graph, ConnectionGraph):
        raise TransportError(f"Expected a ConnectionGraph, then a path; got {shown(graph)} first.")
    with naming_errors(path) as file:
        write_bytes(file, graph_bytes(graph, file))


def graph_bytes(graph: ConnectionGraph, file: Path) -> bytes:
    """The content of a graph's file, in the format that its suffix asks for."""
    chosen = format_of_suffix(file)
    return (
        chosen.write(graph, file) if chosen and chosen.write else graph_text(graph, file).encode()
    )


def graph_text(graph: ConnectionGraph, file: Path) -> str:
    """A graph in the format that a file's suffix asks for."""
    suffix = file.suffix.lower()
    if suffix in POSE_SUFFIXES:
        raise TransportError("A graph has no translations to save; save it as JSON (.json).")
    with unrecorded():
        return _whole_edge_list(graph, file) if suffix in _DELIMITERS else format_graph(graph)


def write_gauge(gauge: Mapping[Any, Any], path: FilePath) -> None:
    r"""Save a gauge, so that :func:`read_gauge` gives it back in this and every later release.

    Args:
        gauge: maps each vertex u to its k x k unitary matrix :math:`g_u`.
        path: the file. If it ends in ``.g2o``, it gets a vertex line for each pose
            :math:`R_u = g_u^T`, with no translation. Otherwise it is JSON, which holds any gauge.

    Raises:
        TransportError: if a matrix is not unitary, g2o cannot hold the names or the matrices, or
            the file cannot be written. An existing file then stays as it was.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_gauge({7: [[0, -1], [1, 0]]}, f"{folder}/poses.g2o")
    ...     qt.read_gauge(f"{folder}/poses.g2o")[7].round().tolist()
    [[0.0, -1.0], [1.0, 0.0]]
    """
    if not isinstance(gauge, Mapping) or not gauge:
        raise TransportError(
            f"Expected a mapping from vertices to matrices, then a path; got {shown(gauge)} first."
        )
    with naming_errors(path) as file:
        write_text(file, gauge_text(gauge, file))


def gauge_text(gauge: Mapping[Hashable, Any], file: Path) -> str:
    """A gauge in the format that a file's suffix asks for."""
    suffix = file.suffix.lower()
    if suffix != ".g2o" and suffix in (*_DELIMITERS, *POSE_SUFFIXES):
        raise TransportError("A gauge is saved as JSON or g2o; end the name in .json or .g2o.")
    formatter = format_poses if suffix == ".g2o" else format_gauge
    return formatter(list(gauge), _stacked(gauge))


def _stacked(gauge: Mapping[Hashable, Any]) -> np.ndarray:
    if any(is_operator(value) for value in gauge.values()):
        raise TransportError("A saved gauge holds matrices; convert operators with qp.matrix.")
    size = check_gauge(list(gauge), list(gauge.values()))
    matrices = np.array([values_of(unwrapped(g)).reshape(size, size) for g in gauge.values()])
    return matrices.astype(complex if np.iscomplexobj(matrices) else float)


def _whole_edge_list(graph: ConnectionGraph, file: Path) -> str:
    """The edge list of a graph, if reading it gives that graph."""
    try:
        _check_names(graph)
        content = format_edge_list(graph, _DELIMITERS[file.suffix.lower()])
        data = content.encode(errors="replace")
        _check_same(graph, parse_edge_list(Source(file, data)))
    except TransportError as error:
        raise TransportError(
            f"An edge list cannot hold this graph; save it as JSON (.json). {error}"
        ) from None
    return content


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

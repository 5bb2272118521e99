"""Graphs and gauges in JSON."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qml_transport import checks
from qml_transport.deferred import qp
from qml_transport.errors import TransportError
from qml_transport.files import limits
from qml_transport.files.assembly import all_or_first_error, assemble, check_gauge
from qml_transport.files.json_documents import (
    GAUGE,
    GRAPH,
    Document,
    format_document,
    parse_document,
)
from qml_transport.files.json_operators import decode_operator, encode_operator
from qml_transport.files.json_values import (
    Json,
    decode_array,
    decode_name,
    encode_array,
    encode_name,
    fields,
    values_of,
)
from qml_transport.files.source import Source
from qml_transport.files.text import shown
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import Label, Labels, MatrixLabels, qubits_for

_MATRIX_TYPES = {"real": float, "complex": complex}
_MACHINE_ROUNDING = 1e-12


def graph_json(graph: ConnectionGraph, _: Path) -> bytes:
    """The content of a graph's JSON file."""
    names = [encode_name(vertex) for vertex in graph.vertices]
    kind, labels = _encode_labels(graph.unitaries)
    topology = graph.topology
    rows = zip(topology.sources, topology.targets, graph.weights.tolist(), labels, strict=True)
    edges = [
        {"source": names[source], "target": names[target], "weight": weight, "label": label}
        for source, target, weight, label in rows
    ]
    return format_document(
        GRAPH, dimension=graph.dimension, labels=kind, vertices=names, edges=edges
    ).encode()


def format_gauge(vertices: Sequence[Hashable], gauge: np.ndarray) -> str:
    """The JSON text of a gauge."""
    dimension = gauge.shape[-1]
    kind, labels = _encode_labels(MatrixLabels(gauge, dimension))
    records = [
        {"name": encode_name(vertex), "label": label}
        for vertex, label in zip(vertices, labels, strict=True)
    ]
    return format_document(GAUGE, dimension=dimension, labels=kind, vertices=records)


def _encode_labels(labels: Labels) -> tuple[str, list[Json]]:
    if labels.operators is not None:
        _check_dimension("operator", labels.dimension)
        return "operator", [encode_operator(label) for label in labels.operators]
    matrices = values_of(labels.matrices)
    kind = "complex" if np.iscomplexobj(matrices) else "real"
    _check_dimension(kind, labels.dimension)
    return kind, [encode_array(matrix) for matrix in matrices]


def _check_dimension(kind: str, dimension: Json) -> None:
    checks.whole_number('"dimension"', dimension)
    if kind != "operator":
        limits.at_most(limits.MAX_MATRIX_SIZE, dimension, "The size k of the matrices")
        return
    limits.at_most(limits.MAX_QUBITS, qubits_for(dimension), "The number of qubits")
    if dimension != 2 ** qubits_for(dimension):
        raise TransportError(f'"dimension" must be 2, 4, 8, ... for operators; got {dimension}.')


def parse_graph(source: Source) -> ConnectionGraph:
    """The inverse of :func:`graph_json`."""
    document = parse_document(source, GRAPH)
    kind, dimension = _header(document, ("vertices", "edges"), (*_MATRIX_TYPES, "operator"))
    vertices = _vertices(document, decode_name)
    decode_label = decode_operator if kind == "operator" else partial(_matrix, kind, dimension)
    rows = document.decode_each("edges", partial(_edge, set(vertices), decode_label))
    build = partial(
        assemble,
        vertices,
        [ends for ends, _, _ in rows],
        weights=np.array([weight for _, weight, _ in rows]),
        line_of=partial(document.line_of, "edges"),
    )
    labels: list[Any] = [label for _, _, label in rows]
    if kind != "operator":
        matrices = _stack(kind, dimension, labels)
        return _unpolished(build(matrices), matrices)
    qubits = qubits_for(dimension)
    if labels:
        return build(labels, qubits=qubits)
    return build([]).with_gauge([qp.Identity(0)] * len(vertices), label_wires=range(qubits))


def parse_gauge(source: Source) -> dict[Hashable, np.ndarray]:
    """The inverse of :func:`format_gauge`."""
    document = parse_document(source, GAUGE)
    kind, dimension = _header(document, ("vertices",), tuple(_MATRIX_TYPES))
    vertices = _vertices(document, lambda record: decode_name(fields(record, "name", "label")[0]))
    labels = document.decode_each("vertices", lambda item: _matrix(kind, dimension, item["label"]))
    gauge = _stack(kind, dimension, labels)
    all_or_first_error(
        lambda part: check_gauge(vertices[part], gauge[part]),
        len(vertices),
        partial(document.line_of, "vertices"),
    )
    return dict(zip(vertices, gauge, strict=True))


def _header(document: Document, lists: tuple[str, ...], kinds: tuple[str, ...]) -> tuple[str, int]:
    kind, dimension, *_ = fields(
        document.content, "labels", "dimension", "format", "version", *lists
    )
    document.check("labels", lambda value: checks.one_of('"labels"', value, *kinds))
    document.check("dimension", partial(_check_dimension, kind))
    return kind, dimension


def _vertices(document: Document, name_of: Callable[[Json], Hashable]) -> list[Hashable]:
    seen: set[Hashable] = set()

    def new_name(item: Json) -> Hashable:
        if (name := name_of(item)) in seen:
            raise TransportError(f"The vertex {shown(name)} is listed twice; keep one.")
        seen.add(name)
        return name

    if not (vertices := document.decode_each("vertices", new_name)):
        raise TransportError('"vertices" is empty; list at least one.')
    return vertices


def _edge(
    vertices: set[Hashable], decode_label: Callable[[Json], Label], record: Json
) -> tuple[tuple[Hashable, Hashable], float, Label]:
    source, target, label, weight = fields(record, "source", "target", "label", weight=1)
    ends = decode_name(source), decode_name(target)
    for end in ends:
        if end not in vertices:
            raise TransportError(f'Unknown vertex {shown(end)}; add it to "vertices".')
    if type(weight) not in (int, float):
        raise TransportError(f"The weight {shown(weight)} must be a number such as 2.5.")
    return ends, float(weight), decode_label(label)


def _matrix(kind: str, dimension: int, value: Json) -> np.ndarray:
    matrix = decode_array(value)
    if matrix.shape != (dimension, dimension):
        raise TransportError(
            f'The label has shape {matrix.shape}, but "dimension" is {dimension}; give '
            f"{dimension} rows of {dimension} numbers."
        )
    if kind == "real" and np.iscomplexobj(matrix):
        raise TransportError('The label is complex; set "labels" to "complex".')
    return matrix


def _stack(kind: str, dimension: int, matrices: list[np.ndarray]) -> np.ndarray:
    return np.array(matrices, dtype=_MATRIX_TYPES[kind]).reshape(-1, dimension, dimension)


def _unpolished(graph: ConnectionGraph, saved: np.ndarray) -> ConnectionGraph:
    """The graph with its labels bit for bit, unless checking them mended more than last digits."""
    if np.abs(graph.labels - saved).max(initial=0) > _MACHINE_ROUNDING:
        return graph
    saved.setflags(write=False)
    return graph._replace(unitaries=MatrixLabels(saved, graph.dimension))

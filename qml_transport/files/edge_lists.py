"""Edge lists: a row for each edge, with its source, target, weight and label."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files.assembly import assemble, on_line
from qml_transport.files.gates import format_gates, parse_gates
from qml_transport.files.json_values import values_of
from qml_transport.files.numerals import parse_angle, parse_number
from qml_transport.files.pose_graphs import planar_rotations
from qml_transport.files.source import Source
from qml_transport.files.tables import Table, read_table
from qml_transport.files.text import COMMENT_MARKS, LineError, shown
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import Labels

if TYPE_CHECKING:
    from pennylane.operation import Operator


Parsed = TypeVar("Parsed")

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SURELY_THOUSANDS = re.compile(
    r"[1-9]\d{0,2}(?:(?:(,)\d{3})+\.\d+|(?:(\.)\d{3})+,\d+|(?:(\s)\d{3})+(?:[.,]\d+)?)"
)
_DECIMAL_COMMA = re.compile(r"\d,\d")


def parse_edge_list(source: Source) -> ConnectionGraph:
    """The graph of an edge list."""
    table = read_table(source)
    vertices, edges = _vertices_and_edges(table)
    labels, qubits = _gates(table) if table.label == "gate" else (_rotations(table), None)
    graph = assemble(vertices, edges, labels, _weights(table), table.lines.__getitem__, qubits)
    if remarks := table.remarks + _lookalikes(vertices):
        source.warn(" ".join(remarks))
    return graph


def _vertices_and_edges(table: Table) -> tuple[list, list[tuple[Hashable, Hashable]]]:
    edges = list(zip(table.columns["source"], table.columns["target"], strict=True))
    names = list(dict.fromkeys(name for edge in edges for name in edge))
    if all(map(_PLAIN_INTEGER.fullmatch, names)):
        return sorted(map(int, names)), [(int(source), int(target)) for source, target in edges]
    return names, list(edges)


def _lookalikes(vertices: list) -> list[str]:
    """A remark on names such as 1 and 1.0, which would silently cut the graph in two."""
    first: dict[str, Hashable] = {}
    for vertex in vertices:
        look = unicodedata.normalize("NFC", str(vertex)).removesuffix(".0")
        if (other := first.setdefault(look, vertex)) != vertex:
            return [
                f"{other!a} and {vertex!a} are two vertices; if they are one, spell them alike."
            ]
    return []


def _parse_column(table: Table, name: str, parse: Callable[[str], Parsed]) -> list[Parsed]:
    """Parse each distinct cell once."""
    parsed: dict[str, Parsed] = {}
    for line, cell in zip(table.lines, table.columns[name], strict=True):
        if cell not in parsed:
            parsed[cell] = on_line(line, parse, cell)
    return [parsed[cell] for cell in table.columns[name]]


def _gates(table: Table) -> tuple[list[Operator], int]:
    labels = _parse_column(table, "gate", lambda cell: parse_gates(cell, table.delimiter != ","))
    qubits = 1 + max(max(label.operator.wires) for label in labels)
    for line, cell, label in zip(table.lines, table.columns["gate"], labels, strict=True):
        if label.unplaced - {qubits}:
            raise LineError(
                line,
                f"Mixed sizes: {shown(cell)} has a gate on fewer than the {qubits} qubits that the "
                "labels use. Give its wires, as in H[0].",
            )
    return [label.operator for label in labels], qubits


def _rotations(table: Table) -> np.ndarray:
    angles = np.array(_parse_column(table, table.label, parse_angle))
    return planar_rotations(angles) if table.label == "angle" else np.exp(1j * angles)


def _weights(table: Table) -> np.ndarray:
    if "weight" not in table.columns:
        return np.ones(len(table.lines))
    mark = _decimal_mark(table)

    def weight(cell: str) -> float:
        if (number := parse_number(_ungrouped(cell))) is None:
            raise TransportError(
                f"The weight {shown(cell)} is not a number; give one such as 1250.5, with no unit "
                "or thousands separator."
            )
        if mark not in cell and _MAYBE_THOUSANDS.fullmatch(cell):
            raise TransportError(
                f"The weight {cell} may be {number} or {round(1000 * number)}; write it without a "
                "thousands separator, or with a fourth decimal."
            )
        return number

    return np.array(_parse_column(table, "weight", weight))


def _ungrouped(cell: str) -> str:
    """A number without its thousands separators, where they can be nothing else."""
    match = _SURELY_THOUSANDS.fullmatch(cell)
    return cell.replace(match[1] or match[2] or match[3], "") if match else cell


def _decimal_mark(table: Table) -> str:
    """The mark that the file's numbers show, or else the one that goes with its delimiter."""
    weights = list(map(_ungrouped, table.columns["weight"]))
    evident = [cell for cell in weights if not _MAYBE_THOUSANDS.fullmatch(cell)]
    angles = [] if table.label == "gate" else table.columns[table.label]
    if any(map(_DECIMAL_COMMA.search, evident + angles)):
        return ","
    has_points = any("." in cell for cell in weights)
    return "," if table.delimiter == ";" and not has_points else "."


def format_edge_list(graph: ConnectionGraph, delimiter: str) -> str:
    """The edge list of a graph. Only reading it back shows whether it holds the whole graph."""
    column, labels = _label_cells(graph.unitaries)
    hidden = any(str(vertex).startswith(COMMENT_MARKS) for vertex in graph.vertices)
    stream = io.StringIO()
    writer = csv.writer(
        stream,
        delimiter=delimiter,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if hidden else csv.QUOTE_MINIMAL,
    )
    writer.writerow(["source", "target", "weight", column])
    for edge, weight, label in zip(graph.edges, graph.weights.tolist(), labels, strict=True):
        writer.writerow([*edge, weight, label])
    return stream.getvalue()


def _label_cells(labels: Labels) -> tuple[str, list]:
    if labels.operators is not None:
        return "gate", [format_gates(label, len(labels.wires)) for label in labels.operators]
    matrices = values_of(labels.matrices)
    if labels.dimension == 1:
        return "phase", np.angle(matrices[:, 0, 0]).tolist()
    return "angle", np.arctan2(matrices[:, 1, 0].real, matrices[:, 0, 0].real).tolist()

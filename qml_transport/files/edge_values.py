"""The labels and the weights that the columns of a table give."""

import re

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files.gates import parse_gates
from qml_transport.files.numerals import parse_angle, parse_number, parse_sign
from qml_transport.files.rows import Table
from qml_transport.files.source import require_memory
from qml_transport.files.text import LineError, shown
from qml_transport.graphs.labels import Labels, checked_labels

_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SURELY_THOUSANDS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:(?:(,)\d{3})+\.\d+|(?:(\.)\d{3})+,\d+|(?:(\s)\d{3})+(?:[.,]\d+)?)"
)
_DECIMAL_COMMA = re.compile(r"\d,\d")
_BYTES_PER_GATE = 6000


def labels_and_weights(table: Table, label: str | None) -> tuple[Labels, np.ndarray]:
    """The label and the weight of each row. Without a ``label``, it is the sign of the weight."""
    weights = _weights(table)
    if label is None:
        return as_labels(np.where(weights < 0, -1.0, 1.0)), np.abs(weights)
    if (negative := np.flatnonzero(weights < 0)).size:
        raise LineError(
            table.lines[negative[0]],
            f"The weight is {weights[negative[0]]:g}, but beside a {label} column it must be "
            f"positive. To read signed weights, leave the {label} out of the option columns.",
        )
    if label == "gate":
        return _gates(table), weights
    if label == "sign":
        signs = table.columns[label].numbers(_sign, table.lines)
        return as_labels(np.where(signs < 0, -1.0, 1.0)), np.where(signs == 0, 0, weights)
    angles = table.columns[label].numbers(parse_angle, table.lines)
    return as_labels(planar_rotations(angles) if label == "angle" else np.exp(1j * angles)), weights


def as_labels(matrices: np.ndarray) -> Labels:
    """Matrices or phases that were computed to be unitary."""
    return checked_labels(matrices, "label {}".format)


def planar_rotations(angles: np.ndarray) -> np.ndarray:
    """The 2 x 2 matrices that turn anticlockwise by ``angles``."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([cos, -sin, sin, cos], axis=-1).reshape(-1, 2, 2)


def _sign(cell: str) -> float:
    if (sign := parse_sign(cell)) is None:
        raise TransportError(
            f"The sign {shown(cell)} is neither 1 nor -1. For signed weights, name the column "
            "weight, or use columns='weight=sign'."
        )
    return sign


def _gates(table: Table) -> Labels:
    column = table.columns["gate"]
    require_memory(_BYTES_PER_GATE * sum(1 + cell.count("@") for cell in column.cells))
    labels = column.parse(lambda cell: parse_gates(cell, table.delimiter != ","), table.lines)
    qubits = 1 + max(max(label.operator.wires) for label in labels)

    def check_size(cell: str) -> None:
        if labels[column.cells[cell]].unplaced - {qubits}:
            raise TransportError(
                f"Mixed sizes: {shown(cell)} has a gate on fewer than the {qubits} qubits that the "
                "labels use. Give its wires, as in H[0]."
            )

    column.parse(check_size, table.lines)
    operators, cells = [label.operator for label in labels], list(column.cells)
    checked = checked_labels(operators, lambda i: f"the gate {shown(cells[i])}", range(qubits))
    return checked.take(column.positions)


def _weights(table: Table) -> np.ndarray:
    if "weight" not in table.columns:
        return np.ones(len(table.lines))
    mark = _decimal_mark(table)

    def weight(cell: str) -> float:
        if (number := parse_number(plain := _ungrouped(cell))) is None:
            raise TransportError(
                f"The weight {shown(cell)} is not a number; give one such as 1250.5, with no unit "
                "or thousands separator."
            )
        if mark not in plain and _MAYBE_THOUSANDS.fullmatch(plain):
            raise TransportError(
                f"The weight {cell} may be {number} or {round(1000 * number)}; write it without a "
                "thousands separator, or with a fourth decimal."
            )
        return number

    return table.columns["weight"].numbers(weight, table.lines)


def _ungrouped(cell: str) -> str:
    """A number without its thousands separators, where they can be nothing else."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    match = _SURELY_THOUSANDS.fullmatch(cell)
    return cell.replace(match[1] or match[2] or match[3], "") if match else cell


def _decimal_mark(table: Table) -> str:
    """The mark that the file's numbers show, or else the one that goes with its delimiter."""
    weights = list(map(_ungrouped, table.columns["weight"].cells))
    evident = [cell for cell in weights if not _MAYBE_THOUSANDS.fullmatch(cell)]
    for role in table.columns.keys() & {"angle", "phase"}:
        evident += table.columns[role].cells
    if any(map(_DECIMAL_COMMA.search, evident)):
        return ","
    has_points = any("." in cell for cell in weights)
    return "," if table.delimiter == ";" and not has_points else "."

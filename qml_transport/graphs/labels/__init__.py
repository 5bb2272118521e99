"""The unitaries on edges or vertices, held as matrices or as PennyLane operators."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from qml_transport.autodiff import Tensor
from qml_transport.deferred import is_operator
from qml_transport.errors import TransportError
from qml_transport.graphs.labels.dense import operator_matrix
from qml_transport.graphs.labels.interface import (
    ROUNDING,
    Label,
    Labels,
    Namer,
    is_wide_register,
    qubits_for,
)
from qml_transport.graphs.labels.matrices import MatrixLabels
from qml_transport.graphs.labels.operators import OperatorLabels, checked_operator

__all__ = [
    "ROUNDING",
    "Label",
    "Labels",
    "MatrixLabels",
    "OperatorLabels",
    "check_count",
    "checked_gauge",
    "checked_labels",
    "checked_operator",
    "is_wide_register",
    "operator_matrix",
    "qubits_for",
]


def checked_labels(
    labels: Sequence[Label] | Tensor, name: Namer, wires: Iterable[Hashable] | None = None
) -> Labels:
    """Check unitaries, and bring them into one form.

    Args:
        labels: the unitaries. If any is an operator, all become operators.
        name: names the unitary at a position, for errors.
        wires: the wires of the operators, most significant first.
    """
    if getattr(getattr(labels, "dtype", None), "kind", None) == "O":
        labels = list(labels)  # A column of a table, with a label in each cell.
    if isinstance(labels, list | tuple) and any(map(is_operator, labels)):
        return OperatorLabels.checked(labels, name, wires)
    return MatrixLabels.checked(labels, name)


def checked_gauge(
    gauge: Mapping[Any, Label] | Tensor,
    vertices: Sequence[Hashable],
    wires: Iterable[Hashable] | None = None,
) -> Labels:
    """Check a unitary for each vertex, given by name or in the order of the vertices."""
    if isinstance(gauge, Mapping):
        if missing := [vertex for vertex in vertices if vertex not in gauge]:
            raise TransportError(f"The gauge lacks vertex {missing[0]!r}; give it a unitary.")
        gauge = [gauge[vertex] for vertex in vertices]
    check_count("gauge", gauge, len(vertices), "vertex")
    return checked_labels(gauge, lambda u: f"the gauge of vertex {vertices[u]!r}", wires)


def check_count(name: str, values: Any, count: int, each: str) -> None:
    """Refuse what is not a sequence with an item for each edge or vertex."""
    try:
        found = None if isinstance(values, Mapping) else len(values)
    except TypeError:
        found = None
    if found != count:
        raise TransportError(f"{name} must be a sequence of {count} unitaries, one per {each}.")

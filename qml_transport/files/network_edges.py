"""The labels and weights in the edge attributes of a network that was read from a file."""

from collections.abc import Hashable, Mapping, Sequence

import networkx as nx
import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files.cells import Column
from qml_transport.files.columns import (
    LABELS,
    Columns,
    ColumnsLike,
    label_among,
    missing_label,
    unused,
)
from qml_transport.files.edge_values import labels_and_weights
from qml_transport.files.edges import Edges, Treatment
from qml_transport.files.rows import Table
from qml_transport.files.source import Source
from qml_transport.files.text import shown, some
from qml_transport.graphs.connection import ConnectionGraph

_DECORATION = ("source", "target", "id", "key", "graphics", "labelgraphics")


def network_graph(
    source: Source,
    network: nx.MultiDiGraph,
    vertices: Sequence[Hashable],
    is_directed: bool,
    columns: ColumnsLike,
    treatment: Mapping[str, str],
) -> ConnectionGraph:
    """The graph of a network whose nodes are named ``vertices``. Attributes act as columns."""
    arcs = list(network.edges(data=True))
    if not arcs:
        raise TransportError("Found no edges; give a network that has some.")
    given = Columns.parse(columns)
    attributes = _attributes(arcs, given)
    roles = list(attributes)
    label = label_among(roles)
    position = {node: i for i, node in enumerate(network)}
    sources, targets = (np.array([position[arc[end]] for arc in arcs]) for end in (0, 1))
    table = Table({}, [0] * len(arcs))
    for role in attributes.keys() & {"weight", label}:
        column = table.columns[role] = Column()
        for (*_, values), u, v in zip(arcs, sources, targets, strict=True):
            # As in NetworkX, a weight that is left out is 1.
            value = values.get(attributes[role], 1 if role == "weight" else None)
            if value is None:
                edge = shown((vertices[u], vertices[v]))
                raise TransportError(f"Edge {edge} has no {role}; give every edge one.")
            column.append(str(value).strip())
    labels, weights = labels_and_weights(table, label)
    if not label and not given.settles(roles) and not (labels.matrices < 0).any():
        if unused(roles):
            raise missing_label(roles, ["source", "target", *table.columns])
        source.warn("The edges have no gate, angle, phase or sign, so every label is 1.")
    if ignored := unused(roles):
        source.warn(f"Ignored the edge attributes {some(ignored)}.")
    edges = Edges(vertices, sources, targets, labels, weights, np.zeros(len(arcs), dtype=int))
    if is_directed:
        return edges.directed_graph(Treatment(**treatment))
    if label in ("gate", "angle", "phase"):
        source.warn(
            f"The network is undirected, so its writer may have swapped an edge's ends, which "
            f"inverts the {label}. Labels were read from source to target; if that is right, mark "
            "the network as directed."
        )
    return edges.listed_graph(Treatment(**treatment), None)


def _attributes(arcs: list[tuple], given: Columns) -> dict[str, str]:
    """The name in the file of each attribute that the user wants, by its role."""
    found = dict.fromkeys(name for *_, values in arcs for name in values)
    names = [name for name in found if name.lower() not in _DECORATION]
    roles = given.roles(["source", "target", *names])[2:]
    label_among(roles)
    given.check_found(roles)
    for role in set(given.listed) & {"weight", *LABELS} - set(roles):
        raise TransportError(
            f"columns lists {role}, but no edge has it; name the attribute that holds it, as in "
            f"columns='{role}=NAME'."
        )
    pairs = zip(roles, names, strict=True)
    return {role: name for role, name in pairs if not given.listed or role in given.listed}

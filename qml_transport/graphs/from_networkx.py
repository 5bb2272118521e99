"""Matching a NetworkX graph with a mapping of labels."""

from collections.abc import Hashable, Iterable, Mapping

import networkx as nx
import numpy as np

from qml_transport.errors import TransportError
from qml_transport.graphs.labels import (
    Label,
    Labels,
    checked_labels,
)
from qml_transport.graphs.topology import Topology

Edge = tuple
"""``(u, v)``, or ``(u, v, key)`` in a multigraph."""


def edge_list(graph: nx.Graph) -> list[Edge]:
    """The edges of an undirected graph without self-loops."""
    if not isinstance(graph, nx.Graph):
        raise TransportError(f"Expected a NetworkX graph; got a {type(graph).__name__}.")
    if graph.is_directed():
        raise TransportError("The graph is directed; pass graph.to_undirected().")
    for edge in nx.selfloop_edges(graph):
        raise TransportError(f"Edge {edge!r} is a self-loop; remove it.")
    return list(graph.edges)


def topology_of(graph: nx.Graph, edges: list[Edge]) -> Topology:
    """The graph's vertices and weights, with its edges ordered and oriented as in ``edges``."""
    position = {vertex: i for i, vertex in enumerate(graph)}
    return Topology(
        list(graph),
        [position[edge[0]] for edge in edges],
        [position[edge[1]] for edge in edges],
        [graph.edges[edge].get("weight", 1.0) for edge in edges],
    )


def edge_labels(
    graph: nx.Graph, labels: Mapping[Edge, Label], wires: Iterable[Hashable] | None
) -> tuple[list[Edge], Labels]:
    """The edges, oriented as ``labels`` gives them, with their checked labels."""
    edges = edge_list(graph)
    if not isinstance(labels, Mapping):
        raise TransportError("labels must map each edge (u, v) to its unitary, as a dict does.")
    keys: list[Edge] = []
    doubled: dict[int, Edge] = {}
    for number, edge in enumerate(edges):
        both = (edge, (edge[1], edge[0], *edge[2:]))
        found = [(way, key) for way in both if (key := _key(way, labels)) is not None]
        if not found:
            raise TransportError(f"Missing label: give labels[{edge!r}], in either orientation.")
        edges[number] = found[0][0]
        keys.append(found[0][1])
        if len(found) == 2:
            doubled[number] = found[1][1]
    keys += doubled.values()
    if unused := labels.keys() - set(keys):
        raise TransportError(
            f"labels[{min(unused, key=repr)!r}] belongs to no edge of the graph; "
            "add the edge or remove the label."
        )
    checked = checked_labels(
        [labels[key] for key in keys], lambda i: f"the label of edge {keys[i]!r}", wires
    )
    for extra, number in enumerate(doubled, start=len(edges)):
        if not checked.are_inverse(number, extra):
            raise TransportError(
                f"labels[{keys[extra]!r}] is not the adjoint of labels[{keys[number]!r}], but "
                "U_vu must be U_uv^dagger. Give one orientation, and the other follows."
            )
    return edges, checked.take(np.arange(len(edges)))


def _key(edge: Edge, labels: Mapping[Edge, Label]) -> Edge | None:
    return next((key for key in (edge, edge[:2]) if key in labels), None)

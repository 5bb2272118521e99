"""Matching a NetworkX graph with its labels."""

import warnings
from collections.abc import Hashable, Iterable, Mapping

import networkx as nx
import numpy as np

from qml_transport.errors import TransportError
from qml_transport.graphs.labels import Label, Labels, checked_labels
from qml_transport.graphs.topology import Topology

Edge = tuple[Hashable, ...]
"""``(u, v)``, or ``(u, v, key)`` in a multigraph."""


def edge_list(graph: nx.Graph) -> list[Edge]:
    """The edges of a graph without self-loops. Two opposite arcs with one key are one edge."""
    if not isinstance(graph, nx.Graph):
        raise TransportError(f"Expected a NetworkX graph; got a {type(graph).__name__}.")
    for edge in nx.selfloop_edges(graph):
        raise TransportError(f"Edge {edge!r} is a self-loop; remove it.")
    if not graph.is_directed():
        return list(graph.edges)
    edges: dict[Edge, None] = {}
    for arc in graph.edges:
        if _reverse(arc) not in edges:
            edges[arc] = None
    # Keys that number the edges, as to_networkx gives them, restore their order.
    if graph.is_multigraph() and {edge[2] for edge in edges} == set(range(len(edges))):
        numbered = {edge[2]: edge for edge in edges}
        return [numbered[key] for key in range(len(edges))]
    return list(edges)


def topology_of(graph: nx.Graph, edges: list[Edge]) -> Topology:
    """The graph's vertices and weights, with its edges ordered and oriented as in ``edges``."""
    position = {vertex: i for i, vertex in enumerate(graph)}
    return Topology(
        list(graph),
        [position[edge[0]] for edge in edges],
        [position[edge[1]] for edge in edges],
        [_weight(graph, edge) for edge in edges],
    )


def _weight(graph: nx.Graph, edge: Edge) -> float:
    if not graph.is_directed():
        return graph.edges[edge].get("weight", 1.0)
    arcs = [graph.edges[arc] for arc in (edge, _reverse(edge)) if graph.has_edge(*arc)]
    first, *others = [data["weight"] for data in arcs if "weight" in data] or [1.0]
    if others and others[0] != first:
        raise TransportError(
            f"The opposite arcs {edge!r} and {_reverse(edge)!r} are one edge, but weigh {first} "
            f"and {others[0]}. Give them one weight, or {_KEEP_BOTH}"
        )
    return first


_KEEP_BOTH = "keep them as two edges, under different keys of a MultiDiGraph."


def from_networkx(
    graph: nx.Graph, labels: Mapping[Edge, Label] | str | None, wires: Iterable[Hashable] | None
) -> tuple[Topology, Labels]:
    """The weighted graph and its checked labels, from a mapping or from an edge attribute."""
    edges = edge_list(graph)
    if isinstance(labels, Mapping):
        edges, checked = _matched(edges, labels, wires)
    elif isinstance(labels, str):
        wires = graph.graph.get("label_wires") if wires is None else wires
        edges, checked = _matched(edges, _attribute(graph, edges, labels), wires)
        if not graph.is_directed():
            _warn_of_direction(edges, checked)
    else:
        raise TransportError(
            "labels must map each edge (u, v) to its unitary, as a dict does, or name the edge "
            "attribute that holds it."
        )
    return topology_of(graph, edges), checked


def _attribute(graph: nx.Graph, edges: list[Edge], name: str) -> dict[Edge, Label]:
    labels = nx.get_edge_attributes(graph, name)
    for edge in edges:
        if edge not in labels and _reverse(edge) not in labels:
            raise TransportError(
                f"Edge {edge!r} has no attribute {name!r}; it has {list(graph.edges[edge])}."
            )
    return dict(labels)


def _warn_of_direction(edges: list[Edge], labels: Labels) -> None:
    """An undirected graph forgets which way an edge was added, and most labels depend on it."""
    if (
        e := next((e for e in range(len(edges)) if not labels.are_inverse(e, e)), None)
    ) is not None:
        warnings.warn(
            "An undirected graph does not record the direction of its labels. Each is taken in "
            f"the direction of graph.edges, such as from {edges[e][0]!r} to {edges[e][1]!r}. "
            "Use a DiGraph to state the directions.",
            stacklevel=4,
        )


def _matched(
    edges: list[Edge], labels: Mapping[Edge, Label], wires: Iterable[Hashable] | None
) -> tuple[list[Edge], Labels]:
    """The edges, oriented as ``labels`` gives them, with their checked labels."""
    oriented: list[Edge] = []
    keys: list[Edge] = []
    doubled: dict[int, Edge] = {}
    for number, edge in enumerate(edges):
        both = (edge, _reverse(edge))
        found = [(way, key) for way in both if (key := _key(way, labels)) is not None]
        if not found:
            raise TransportError(f"Missing label: give labels[{edge!r}], in either orientation.")
        oriented.append(found[0][0])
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
                f"The label of {keys[extra]!r} is not the adjoint of that of {keys[number]!r}, "
                "but U_vu must be U_uv^dagger. Give one orientation, and the other follows. If "
                f"they are two measurements, {_KEEP_BOTH}"
            )
    return oriented, checked.take(np.arange(len(edges)))


def _key(edge: Edge, labels: Mapping[Edge, Label]) -> Edge | None:
    return next((key for key in (edge, edge[:2]) if key in labels), None)


def _reverse(edge: Edge) -> Edge:
    return edge[1], edge[0], *edge[2:]

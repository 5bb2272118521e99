"""Flat problems of the shapes that are hard on extrapolation."""

import networkx as nx
import numpy as np

import qml_transport as qt
from tests.cases import random_state, random_unitaries


def gauged(graph, s, t, k=2, decimals=None):
    rng = np.random.default_rng(0)
    labelled = qt.ConnectionGraph.from_gauge(graph, random_unitaries(rng, len(graph), k))
    if decimals:
        labelled = labelled.with_labels(labelled.matrices.round(decimals))
    return qt.TransportProblem(labelled, s, t, random_state(rng, k), random_state(rng, k))


def weak_bridge(weight):
    """Two triangles, joined by one edge of this weight."""
    graph = nx.barbell_graph(3, 0)
    graph[2][3]["weight"] = weight
    return gauged(graph, 0, 5)


def with_isolated_vertex():
    return nx.disjoint_union(nx.cycle_graph(3), nx.empty_graph(1))


FLAT = {
    "karate": lambda: gauged(nx.Graph(nx.karate_club_graph().edges), 0, 33),
    "path": lambda: gauged(nx.path_graph(30), 0, 29, k=1),
    "lollipop": lambda: gauged(nx.lollipop_graph(6, 6), 0, 11, k=3),
    "Metropolis-Hastings": lambda: gauged(nx.lollipop_graph(4, 3), 0, 6).split(),
    "star": lambda: gauged(nx.star_graph(40), 1, 2),
    "two parts": lambda: gauged(nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(3)), 0, 6),
    "isolated s": lambda: gauged(with_isolated_vertex(), 3, 0),
    "isolated t": lambda: gauged(with_isolated_vertex(), 0, 3),
    "no edges": lambda: qt.TransportProblem(qt.ConnectionGraph(nx.empty_graph(2), {}), 0, 1),
}

"""Problems of the shapes that are hard on extrapolation."""

import networkx as nx
import numpy as np
from scipy.linalg import expm

import qml_transport as qt
from tests.cases import random_state, random_unitaries, reordered, ry

METHODS = "transducer", "heralded", "chain", "sampling"


def distance(first, second):
    return np.abs(first - second).sum() / 2


def probabilities(state):
    on_boundary = np.diagonal(state.boundary, axis1=1, axis2=2).real
    return np.concatenate([on_boundary, np.abs(state.arcs) ** 2])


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


def far_triangle(angle, path_weight=1, length=250):
    """Identity labels on a path from 0, which ends in a triangle with one rotation."""
    sources, targets = [*range(length + 2), length], [*range(1, length + 3), length + 2]
    labels, weights = [*[np.eye(2)] * (length + 2), ry(angle)], [path_weight] * length + [1] * 3
    return qt.ConnectionGraph.from_arrays(sources, targets, labels, weights)


def chain_of_triangles(angle):
    """1,600 triangles in a row from 0 to 3,200, each with one rotation."""
    sources, targets = [*range(3200), *range(0, 3200, 2)], [*range(1, 3201), *range(2, 3201, 2)]
    labels = [np.eye(2)] * 3200 + [ry(angle)] * 1600
    return qt.ConnectionGraph.from_arrays(sources, targets, labels)


def shuffled(problem, seed):
    graph = reordered(problem.graph, seed)
    return qt.TransportProblem(graph, problem.s, problem.t, problem.psi_s, problem.psi_t)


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


SHAPES = [
    lambda rng: nx.connected_watts_strogatz_graph(12, 4, 0.5, seed=int(rng.integers(99))),
    lambda rng: nx.lollipop_graph(3, int(rng.integers(2, 40))),
    lambda rng: nx.barbell_graph(3, int(rng.integers(4))),
    lambda rng: nx.cycle_graph(int(rng.integers(3, 60))),
    lambda rng: nx.random_regular_graph(3, 120, seed=int(rng.integers(99))),
    lambda rng: nx.disjoint_union(nx.cycle_graph(4), nx.complete_graph(4)),
]


def awkward(seed):
    """A shuffled problem with real or complex labels from flat to random, and any weights."""
    rng = np.random.default_rng(seed)
    shape, k = SHAPES[seed % len(SHAPES)](rng), int(rng.integers(1, 3))
    sources, targets = np.array(shape.edges).T
    weights = 10 ** -rng.uniform(0, rng.choice([0, 1, 4]), len(sources))
    weights[rng.integers(len(weights))] *= rng.choice([1, 1e-4, 1e-17, 1e3])
    gauge = random_unitaries(rng, len(shape), k)
    twists = rng.normal(size=(len(sources), k, k, 2)).view(complex)[..., 0]
    if seed % 4 == 3:
        gauge, twists = np.linalg.qr(gauge.real)[0], twists.real
    twists *= rng.choice([0, 0, 1e-9, 1e-6, 1e-4, 1e-2, 1])
    labels = gauge[targets] @ expm(twists - twists.conj().mT) @ gauge[sources].conj().mT
    graph = reordered(qt.ConnectionGraph.from_arrays(sources, targets, labels, weights), seed)
    s, t = rng.choice(len(shape), 2, replace=False).tolist()
    return qt.TransportProblem(graph, s, t, random_state(rng, k), random_state(rng, k))

"""Problems that many tests share."""

import networkx as nx
import numpy as np
from scipy.stats import unitary_group

import qml_transport as qt

H = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
S = np.diag([1, 1j])
T = np.diag([1, np.exp(1j * np.pi / 4)])

BOUNDARY_WEIGHT = 1.5

EDGES = {
    "path": {(0, 1): (H, 1), (1, 2): (S, 2)},
    "flat triangle": {(0, 1): (H, 1), (1, 2): (S, 2), (0, 2): (S @ H, 0.5)},
    "frustrated triangle": {(0, 1): (H, 1), (1, 2): (S, 2), (0, 2): (T, 0.5)},
    "two parts": {(0, 1): (H, 1), (2, 3): (S, 2)},
}

# From an independent model of the paper. P(arrived) and P(arrived and psi_t) are after
# A_16(U_AB); P(z = 0), P(z = 1 or 3) and P(z = 2) are after A_32(S_fin) with M = 4.
EXPECTED = {
    "path": (0.860339908629, 0.843133110456, 0.222660265051, 0.206931513564, 0.570408221385),
    "flat triangle": (
        0.872787728783,
        0.855331974207,
        0.194417460712,
        0.191889665496,
        0.613692873792,
    ),
    "frustrated triangle": (
        0.725277881814,
        0.541498466393,
        0.303687966636,
        0.590827664743,
        0.105484368620,
    ),
    "two parts": (0.0, 0.0, 0.895812204520, 0.083347468937, 0.020840326543),
}


def small_problem(name):
    """One of the problems of ``EXPECTED``."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((u, v, weight) for (u, v), (_, weight) in EDGES[name].items())
    labels = {edge: label for edge, (label, _) in EDGES[name].items()}
    return qt.TransportProblem(qt.ConnectionGraph(graph, labels), 0, 2, [1, 0], [0.6, 0.8j])


def random_unitaries(rng, count, k):
    return np.array([unitary_group.rvs(k, random_state=rng) for _ in range(count)]).reshape(
        -1, k, k
    )


def random_state(rng, k):
    vector = rng.normal(size=k) + 1j * rng.normal(size=k)
    return vector / np.linalg.norm(vector)


def random_problem(seed, n=4, k=2, extra_edges=2, flat=True):
    """A connected weighted multigraph with random labels and states, from 0 to n - 1."""
    rng = np.random.default_rng(seed)
    edges = [(int(rng.integers(v)), v) for v in range(1, n)]
    edges += [tuple(rng.choice(n, size=2, replace=False)) for _ in range(extra_edges)]
    sources, targets = np.array(edges).T
    graph = qt.ConnectionGraph.from_arrays(
        sources, targets, random_unitaries(rng, len(edges), k), rng.uniform(0.5, 2, len(edges))
    )
    if flat:
        graph = graph.with_gauge(random_unitaries(rng, n, k))
    return qt.TransportProblem(graph, 0, n - 1, random_state(rng, k), random_state(rng, k))


def ry(angle):
    cosine, sine = np.cos(angle / 2), np.sin(angle / 2)
    return np.array([[cosine, -sine], [sine, cosine]])


def reordered(graph, seed):
    """The same graph, with its vertices and edges shuffled and about half of the edges reversed."""
    rng, topology = np.random.default_rng(seed), graph.topology
    vertices, edges = rng.permutation(graph.num_vertices), rng.permutation(graph.num_edges)
    ends = np.argsort(vertices)[[topology.sources[edges], topology.targets[edges]]]
    turned, labels = rng.random(len(edges)) < 0.5, graph.matrices[edges]
    return qt.ConnectionGraph.from_arrays(
        *np.where(turned, ends[::-1], ends),
        np.where(turned[:, None, None], labels.conj().mT, labels),
        graph.weights[edges],
        vertices=[graph.vertices[u] for u in vertices],
    )

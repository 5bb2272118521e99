"""Small irregular graphs, and the action of a circuit on every basis input."""

import numpy as np
import pytest
from scipy import sparse

import qml_transport as qt
from qml_transport.circuits.sparse_state import SparseStates
from qml_transport.circuits.steps import holds
from tests.cases import random_unitaries

# The number of vertices, k and the edges, some of which point to their smaller end.
GRAPHS = {
    "one edge": (2, 1, [(1, 0)]),
    "isolated vertex": (5, 2, [(3, 0), (1, 3), (3, 4), (4, 1)]),
    "degree four": (6, 3, [(2, 0), (2, 1), (4, 2), (2, 5), (1, 5), (4, 5)]),
    "parallel edges": (3, 2, [(0, 1), (1, 0), (2, 1)]),
    "degree five": (8, 1, [(7, 1), (7, 2), (3, 7), (7, 4), (7, 6), (1, 2), (2, 3), (5, 6)]),
}
NAMES = [
    pytest.param(name, marks=pytest.mark.slow) if name.startswith("degree") else name
    for name in GRAPHS
]


def irregular(name):
    """A problem with random labels, so not flat, and with weights that must not matter."""
    n, k, edges = GRAPHS[name]
    rng = np.random.default_rng(n)
    labels, weights = random_unitaries(rng, len(edges), k), rng.uniform(0.5, 2, len(edges))
    graph = qt.ConnectionGraph.from_arrays(*np.array(edges).T, labels, weights, vertices=range(n))
    return qt.TransportProblem(graph, 1, 0)


def neighbours(name):
    """Maps (u, i) to (v, j), from the list of edges alone."""
    n, _, edges = GRAPHS[name]
    used, ends = [0] * n, {}
    for u, v in edges:
        ends[u, used[u]], ends[v, used[v]] = (v, used[v]), (u, used[u])
        used[u], used[v] = used[u] + 1, used[v] + 1
    return ends


def action(circuit, wires, work):
    """The matrix of a circuit on the wires outside ``work``, which must come back clean."""
    register = [wire for wire in wires if wire not in work]
    size = 2 ** len(register)
    states = SparseStates(wires, register, np.arange(size))
    states.apply(circuit)
    clean = states.meets(holds(work))
    assert np.abs(states.amplitudes[~clean]).max(initial=0) < 1e-12
    places = states.read(register)[clean], states.runs[clean]
    return sparse.csr_array((states.amplitudes[clean], places), shape=(size, size))


def permutation(sizes, function):
    """The matrix that applies a function to the numbers in registers of the given sizes."""
    shape = [2**size for size in sizes]
    images = [np.ravel_multi_index(function(*values), shape) for values in np.ndindex(*shape)]
    return sparse.csr_array((np.ones(len(images)), (images, np.arange(len(images)))))


def distance(first, second):
    return abs(first - second).max()

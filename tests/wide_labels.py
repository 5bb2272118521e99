"""Problems whose labels are circuits on several qubits, and the same problems as matrices."""

import networkx as nx
import numpy as np
import pennylane as qp

import qml_transport as qt

QUBITS = 5
"""The default width, which counts as wide under the fixture ``five_qubits_are_wide``."""

EDGES = [(0, 1), (2, 1), (2, 3), (3, 0), (0, 2), (3, 4)]
WEIGHTS = [1.0, 2.0, 0.5, 1.5, 0.7, 1.2]


def layer(angles):
    """A rotation on each wire, and then a chain of CNOTs."""
    turns = [(qp.RY, qp.RX)[wire % 2](angle, wire) for wire, angle in enumerate(angles)]
    chain = [qp.CNOT([wire, wire + 1]) for wire in range(len(angles) - 1)]
    return qp.prod(*reversed(turns + chain))


def random_angles(count, qubits=QUBITS, seed=0):
    return np.random.default_rng(seed).uniform(-0.6, 0.6, (count, qubits))


def labelled(labels, edges=EDGES, weights=WEIGHTS):
    return qt.ConnectionGraph.from_arrays(*np.transpose(edges), labels, weights)


def flat_labels(angles, edges=EDGES):
    gauge = [layer(row) for row in angles]
    return [gauge[v] @ qp.adjoint(gauge[u]) for u, v in edges]


def wide_problem(kind, angles=None, qubits=QUBITS):
    """From 0 to 4, with a row of angles for each edge and then for psi_s and psi_t."""
    angles = random_angles(8, qubits) if angles is None else angles
    labels = [layer(row) for row in angles[:6]] if kind == "random" else flat_labels(angles[:5])
    if kind == "twisted":
        labels[1] = labels[1] @ qp.RY(angles[5][0] + 1, 2)
    if kind == "flux":
        labels[1] = labels[1] @ qp.GlobalPhase(angles[5][0] + 1)
    edges = [*EDGES[:5], (5, 4)] if kind == "apart" else EDGES
    return qt.TransportProblem(labelled(labels, edges), 0, 4, layer(angles[6]), layer(angles[7]))


def as_matrices(problem):
    """The same problem, which the package can only run by its matrices."""
    graph = problem.graph.with_labels(problem.graph.matrices)
    return qt.TransportProblem(graph, problem.s, problem.t, *problem.states)


def ring(vertices, qubits, seed=0):
    """A flat cycle between opposite vertices."""
    gauge = [layer(row) for row in random_angles(vertices, qubits, seed)]
    graph = qt.ConnectionGraph.from_gauge(nx.cycle_graph(vertices), gauge)
    return qt.TransportProblem(graph, 0, vertices // 2)

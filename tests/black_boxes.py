"""A ring as a black box written by hand, and the same ring as an explicit graph."""

import numpy as np
import pennylane as qp

import qml_transport as qt

ANGLES = [0.3, 0.5, -1.2, 0.4]
"""Edge u joins u to u + 1 and carries RY(ANGLES[u]). They add up to zero, so the ring is flat."""

NUMBERS = {
    "num_vertices": 4,
    "max_degree": 2,
    "dimension": 2,
    "s": 0,
    "t": 2,
    "terminal_weights": (2, 2),
    "total_weight": 8,
    "resistance": 1,
}


def forwards(vertex, internal, angles):
    qp.SelectPauliRot(angles, vertex, internal[0], rot_axis="Y")
    qp.CNOT(vertex[::-1])
    qp.X(vertex[1])


def ring_oracle(vertex, index, internal, angles=None):
    """Index 0 leads forwards and index 1 backwards."""
    angles = np.array(ANGLES) if angles is None else angles
    qp.ctrl(forwards, index, control_values=[0])(vertex, internal, angles)
    qp.ctrl(qp.adjoint(forwards), index)(vertex, internal, angles)
    qp.X(index)


def even_weights(vertex, index):
    qp.H(index)


def ring_box(graph_oracle=ring_oracle, weight_oracle=even_weights, **changes):
    states = lambda internal: qp.RX(0.7, internal[0]), [0.6, 0.8j]
    return qt.BlackBoxProblem(graph_oracle, weight_oracle, *states, **NUMBERS | changes)


def ring_problem():
    labels = [qp.RY(angle, 0) for angle in ANGLES]
    graph = qt.ConnectionGraph.from_arrays([0, 1, 2, 3], [1, 2, 3, 0], labels)
    return qt.TransportProblem(graph, 0, 2, qp.RX(0.7, 0), [0.6, 0.8j])


def boxed(problem, weights=True):
    """The oracles of an explicit problem, as the operators of a black box."""
    names = ["num_vertices", "max_degree", "dimension"]
    names += ["terminal_weights", "total_weight", "resistance"] if weights else []
    return qt.BlackBoxProblem(
        qt.GraphOracle(problem),
        qt.WeightOracle(problem) if weights else None,
        problem.psi_s,
        problem.psi_t,
        s=problem.terminals[0],
        t=problem.terminals[1],
        **{name: getattr(problem, name) for name in names},
    )


def boxed_graph(graph, weights=True):
    """The same for a graph, where the terminals play no part."""
    return boxed(qt.TransportProblem(graph, 0, 1), weights)

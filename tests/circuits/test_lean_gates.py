"""The cheap gates of the oracles and of the repeated walk keep the unitaries."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.assembled import as_template
from qml_transport.circuits.counting import ORACLES, count
from tests.cases import H, S, random_problem, random_state, random_unitaries
from tests.templates.examples import evolve, gates_of

SQUARE = nx.cycle_graph(4)


def labelled(graph, labels, t=2):
    labels = dict(zip(graph.edges, labels, strict=False))
    return qt.TransportProblem(qt.ConnectionGraph(graph, labels), 0, t)


def generic(graph, k=2, t=2):
    return labelled(graph, random_unitaries(np.random.default_rng(0), len(graph.edges), k), t)


def trainable(gate, *angles):
    return gate(*map(qp.numpy.array, angles), wires=0)


def mixed_gates():
    return [
        trainable(qp.RX, 0.3),
        qp.H(0) @ qp.Z(0),
        trainable(qp.PhaseShift, 0.0) @ qp.X(0),
        trainable(qp.Rot, 0.1, 0.7, -2.0),
    ]


PROBLEMS = {
    "U(2)": lambda: generic(SQUARE),
    "SU(2)": lambda: labelled(SQUARE, qt.examples.random_su2(4, seed=0)),
    "Cliffords": lambda: labelled(SQUARE, [qp.H(0), qp.S(0), qp.Y(0), qp.I(0)]),
    "commuting": lambda: labelled(SQUARE, [qp.RY(angle, 0) for angle in (0, 1, np.pi, 2 * np.pi)]),
    "trainable": lambda: labelled(
        SQUARE, [trainable(qp.RY, angle) for angle in (0.0, 1.0, 2.0, 4.0)]
    ),
    "mixed gates": lambda: labelled(SQUARE, mixed_gates()),
    "mixed gates, sparse": lambda: labelled(nx.star_graph(4), mixed_gates()),
    "degenerate": lambda: labelled(SQUARE, [np.kron(H, H), np.eye(4), np.kron(S, H), -np.eye(4)]),
    "wide": lambda: labelled(nx.path_graph(3), [qp.RY(1, 0) @ qp.CNOT([1, 2]), qp.SWAP([0, 2])]),
    "a repeated label": lambda: labelled(SQUARE, [qp.pow(gate, 2) for gate in mixed_gates()]),
    "phases": lambda: generic(nx.complete_graph(4), k=1),
    "path": lambda: generic(nx.path_graph(3)),
    "star": lambda: generic(nx.star_graph(3)),
    "many vertices": lambda: qt.TransportProblem(
        qt.ConnectionGraph.from_arrays([5, 3], [3, 26], np.array([H, S]), [1, 2]), 26, 5
    ),
    **{
        f"multigraph {seed}": lambda seed=seed: random_problem(
            seed, 3 + seed, 1 + seed % 3, 2, False
        )
        for seed in range(4)
    },
}


def assert_acts_as(operator, matrix, power=1):
    wires = list(operator.wires)
    state = expected = random_state(np.random.default_rng(0), 2 ** len(wires))
    for _ in range(power):
        expected = matrix @ expected
    result = evolve(gates_of(as_template(operator)), state, wires, "lightning.qubit")
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_repeated_walk_is_a_power_of_its_matrix(name):
    walk = qt.WalkTransducer(PROBLEMS[name](), 1.5)
    assert_acts_as(qp.pow(walk, 2), walk.sparse_matrix(), 2)


@pytest.mark.parametrize("name", ["U(2)", "star", "trainable"])
def test_the_repeated_walk_takes_controls_and_inversion(name):
    walk = qt.WalkTransducer(PROBLEMS[name](), 1.5)
    once = qp.ctrl(walk.adjoint(), "c").sparse_matrix()
    assert_acts_as(qp.ctrl(qp.pow(qp.adjoint(walk), 3), "c"), once, 3)


def test_a_subclass_repeats_its_own_circuit():
    class Twisted(qt.WalkTransducer):
        def circuit(self):
            return [super().circuit(), qp.T(self.registers["flag"])]

    walk = Twisted(generic(SQUARE))
    assert_acts_as(qp.pow(walk, 2), walk.sparse_matrix(), 2)


@pytest.mark.parametrize("times", [0, 1, 2, 7])
def test_the_repeated_walk_calls_the_oracles_as_often_as_its_copies(times):
    counts = count(as_template(qp.pow(qt.WalkTransducer(generic(SQUARE)), times)))
    assert [counts[oracle] for oracle in ORACLES] == [times, 2 * times, 0, 0]


@pytest.mark.parametrize(
    ("name", "most"),
    [("U(2)", 32), ("SU(2)", 26), ("commuting", 20), ("trainable", 28), ("mixed gates", 80)],
)
def test_cnots_of_a_further_step_on_a_square(name, most):
    walk = qt.WalkTransducer(PROBLEMS[name]())
    two, three = (qt.count_gates(qp.pow(walk, n)).two_qubit_gates for n in (2, 3))
    assert 0 < three - two <= most


def test_wide_labels_take_one_control_and_no_matrix():
    label = qp.prod(*(qp.RY(0.3, wire) for wire in range(40)))
    oracle = qt.GraphOracle(labelled(nx.path_graph(3), [label, qp.adjoint(label)]))
    assert qt.count_gates(oracle).two_qubit_gates <= 2 * (2 * 2 * 40 + 6 + 4)

"""The public Metropolis-Hastings templates are well-behaved PennyLane operations."""

from collections import Counter

import numpy as np
import pennylane as qp
import pytest
from scipy import sparse

import qml_transport as qt
from qml_transport.circuits.counting import count
from tests.templates.examples import STANDARD_GATES, assert_valid, gates_of, one_edge
from tests.templates.metropolis.irregular import action, distance

BUILDERS = {
    "O_deg": qt.DegreeOracle,
    "LOOK": qt.Look,
    "O_G": lambda problem, wires=None: qt.GraphOracle(qt.metropolis(problem), wires),
    "O_w": lambda problem, wires=None: qt.WeightOracle(qt.metropolis(problem), wires),
}


def two_edges():
    graph = qt.ConnectionGraph.from_arrays([1, 1], [0, 2], [qp.S(0), qp.X(0)])
    return qt.TransportProblem(graph, 0, 2)


@pytest.fixture(params=BUILDERS)
def symbol(request):
    return request.param


@pytest.mark.parametrize(
    "name",
    ["O_deg", "LOOK", *(pytest.param(name, marks=pytest.mark.slow) for name in ("O_G", "O_w"))],
)
def test_is_valid(name):
    assert_valid(BUILDERS[name](one_edge(qp.S(0))))


def test_takes_any_wires_and_draws(symbol):
    plain = BUILDERS[symbol](two_edges())
    labels = [f"w{i}" if i % 2 else -i for i in range(len(plain.wires))][::-1]
    named = BUILDERS[symbol](two_edges(), wires=labels)
    matrices = [action(op, op.wires, op.registers["work"]) for op in (plain, named)]
    assert distance(*matrices) < 1e-12
    assert symbol in qp.draw(lambda: qp.apply(named))()


def test_control_and_adjoint(symbol):
    template = BUILDERS[symbol](two_edges())
    work = template.registers["work"]
    matrix = action(template, template.wires, work)
    tape = qp.tape.QuantumScript([qp.ctrl(qp.adjoint(template), "c", control_values=[0])])
    [decomposed], _ = qp.transforms.decompose(tape, gate_set=STANDARD_GATES)
    expected = sparse.block_diag([matrix.conj().T, sparse.eye_array(matrix.shape[0])])
    assert distance(action(decomposed.operations, ["c", *template.wires], work), expected) < 1e-12


def test_counts_are_those_of_both_decomposition_systems(symbol):
    template = BUILDERS[symbol](one_edge(qp.S(0)))
    with qp.decomposition.toggle_graph_ctx(True):
        tape = qp.tape.QuantumScript([template])
        [decomposed], _ = qp.transforms.decompose(tape, gate_set=STANDARD_GATES)
    for gates in (decomposed.operations, gates_of(template)):
        assert count(template, open_oracles=True) == Counter(gate.name for gate in gates)


def test_building_the_problem_queues_nothing():
    problem = two_edges()
    assert not qp.tape.make_qscript(qt.metropolis)(problem).operations


@pytest.mark.parametrize(("u", "slope"), [(0, 0), (1, -np.sin(0.3))])
def test_gradient_reaches_the_label_on_the_half_of_the_larger_end(u, slope):
    @qp.qnode(qp.device("default.qubit"))
    def step(angle):
        qp.BasisState([0, u, 0], range(3))
        oracle = qt.GraphOracle(qt.metropolis(one_edge(qp.RY(angle, 0))))
        return qp.expval(qp.Z(oracle.registers["internal"]))

    np.testing.assert_allclose(qp.grad(step)(qp.numpy.array(0.3)), slope, rtol=0, atol=1e-12)

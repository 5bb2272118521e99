"""Two-qubit gates, T gates and depth are those of PennyLane's own decomposition."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.assembled import as_template
from qml_transport.circuits.gate_counts import count_gates_of_all
from tests.templates.examples import BUILDERS, one_edge, rough

ELEMENTARY = {"CNOT", "CZ", "X", "Z", "H", "T", "Adjoint(T)", "RY", "RZ", "PhaseShift"}


def decomposed(operators):
    tape = qp.tape.QuantumScript(operators)
    [tape], _ = qp.transforms.decompose(tape, gate_set=ELEMENTARY | {"GlobalPhase"})
    return [gate for gate in tape if gate.name != "GlobalPhase"]


def measured(gates):
    """The counts of some gates. A Clifford gate's fourth power is a phase, as is a T's eighth."""
    order, layers = [], {}
    for gate in gates:
        layers |= dict.fromkeys(gate.wires, 1 + max(layers.get(w, 0) for w in gate.wires))
        if len(gate.wires) == 1:
            first, second = np.linalg.eigvals(gate.matrix())
            order.append(next((n for n in (4, 8) if abs((first / second) ** n - 1) < 1e-11), 0))
    return len(gates) - len(order), order.count(8), order.count(0), max(layers.values())


def claimed(counts):
    return counts.two_qubit_gates, counts.t_gates, counts.rotations, counts.depth


LARGE = ("S_fin", "heralded estimation", "overlap estimation", "S_O", "O_s")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in LARGE)) for name in BUILDERS]
)
def test_counts_are_those_of_the_decomposition(name):
    template = BUILDERS[name]()
    assert claimed(qt.count_gates(template)) == measured(decomposed([template]))


@pytest.mark.parametrize("times", [1, 2, 11])
def test_depth_of_wires_that_advance_at_their_own_pace(times):
    body = qp.prod(qp.T(0), qp.T(0), qp.T(0), qp.CNOT([1, 2]), qp.H(2), qp.Toffoli([4, 5, 6]))
    head_start = [qp.T(1)] * 100 + [qp.T(4)] * 3
    circuit = [*head_start, qp.pow(body, times), qp.CNOT([0, 1]), *[qp.H(0)] * 9]
    assert claimed(qt.count_gates(circuit)) == measured(decomposed(circuit))


@pytest.mark.parametrize(("controls", "idle"), [(3, 0), (5, 0), (4, 1), (7, 1), (7, 2), (7, 5)])
def test_wide_gates_with_any_number_of_wires_to_borrow(controls, idle):
    own, spare = range(controls + 1), range(controls + 1, controls + 1 + idle)
    circuit = as_template([qp.MultiControlledX(own, [0] + [1] * (controls - 1)), *map(qp.H, spare)])
    assert claimed(qt.count_gates(circuit)) == measured(decomposed([circuit]))


def test_nothing_is_unrolled():
    walk = qt.WalkTransducer(rough())
    two, three, many = (np.array(claimed(qt.count_gates(qp.pow(walk, n)))) for n in (2, 3, 10**15))
    assert (many == two + (10**15 - 2) * (three - two)).all()
    assert qt.count_gates(qt.OverlapEstimation(rough(), 2, 2**20)).depth > 2**20


def test_closed_oracles_are_one_layer_and_no_gates():
    assert claimed(qt.count_gates(qt.GraphOracle(rough()), open_oracles=False)) == (0, 0, 0, 1)


def test_runs_add_their_gates_and_not_their_depths():
    total = count_gates_of_all([(qp.Toffoli([0, 1, 2]), 3), (qp.RY(0.1, 0), 2)])
    assert claimed(total) == (18, 21, 2, 11)
    assert total.t_count(error=2 / 1024) == 21 + 2 * 30


def test_a_trainable_angle_is_a_rotation_even_at_zero():
    zero = qp.numpy.array(0.0)
    assert qt.count_gates(qt.GraphOracle(one_edge(qp.RY(zero, 0)))).rotations == 4


@pytest.mark.parametrize("circuit", [one_edge(), "U_AB", [], qp.BitFlip(0.1, 0)], ids=repr)
def test_what_is_no_circuit_is_refused(circuit):
    with pytest.raises(qt.TransportError, match=r"unitary operator|no wire"):
        qt.count_gates(circuit)

"""PennyLane's tools see a template's real circuit, and nothing else changes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest
from pennylane import estimator

import qml_transport as qt
from tests.cases import random_state
from tests.templates.examples import STANDARD_GATES, evolve, gates_of, one_edge


@pytest.mark.slow
def test_plain_circuits_are_the_same_with_and_without_the_import():
    script = Path(__file__).with_name("plain_circuits.py")
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    before, after = json.loads(result.stdout)
    assert "Error" not in before["work_wires, adjoint"][1]
    assert after == before


def test_an_operator_of_the_same_name_gets_no_rule():
    qt.WalkTransducer(one_edge())

    class Oracle(qp.operation.Operation):
        pass

    assert not Oracle(0).has_decomposition


NOISE = qp.NoiseModel({qp.noise.op_eq(qp.RY): qp.noise.partial_wires(qp.BitFlip, 0.05)})
WRAPPED = {
    "ctrl": lambda op: qp.ctrl(op, "c"),
    "two controls": lambda op: qp.ctrl(op, ["c", "d"], [0, 1]),
    "adjoint of ctrl": lambda op: qp.adjoint(qp.ctrl(op, "c", 0)),
    "negative power": lambda op: qp.pow(op, -2),
}


@pytest.mark.parametrize(
    "add", [lambda tape: qp.add_noise(tape, NOISE), lambda tape: qp.noise.insert(tape, qp.T, ())]
)
@pytest.mark.parametrize("wrap", [lambda op: op, *WRAPPED.values()])
def test_noise_reaches_every_gate(wrap, add):
    operator = wrap(qt.WalkTransducer(one_edge()))
    [gates], _ = qp.decompose(qp.tape.QuantumScript([operator]), gate_set=STANDARD_GATES)
    [noisy], [expected] = add(qp.tape.QuantumScript([operator]))[0], add(gates)[0]
    assert len(noisy) > len(gates) > 10
    assert [(op.name, op.wires) for op in noisy] == [(op.name, op.wires) for op in expected]


@pytest.mark.parametrize("wrap", WRAPPED.values(), ids=WRAPPED)
def test_the_estimator_counts_the_gates_that_run(wrap):
    operator = wrap(qt.WalkTransducer(one_edge()))
    [gates], _ = qp.decompose(qp.tape.QuantumScript([operator]), gate_set=STANDARD_GATES)
    expected = estimator.estimate(lambda: [qp.apply(gate) for gate in gates])()
    assert estimator.estimate(operator).gate_counts == expected.gate_counts


def test_controls_stay_off_the_gates_that_cancel():
    walk = qt.WalkTransducer(one_edge())
    [own] = qp.ctrl(walk, ["c", "d"]).decomposition()
    assert {gate.name for gate in gates_of(own)} <= STANDARD_GATES


def test_the_power_of_an_inverse_stays_one_operation():
    [power] = qp.pow(qp.adjoint(qt.WalkTransducer(one_edge())), 10**9).decomposition()
    assert power.times == 10**9


@pytest.mark.parametrize("graph_system", [False, True])
@pytest.mark.parametrize("power", [-1, -3, 0, np.int64(2)])
def test_any_whole_power_runs_gate_by_gate(power, graph_system):
    walk = qt.WalkTransducer(one_edge())
    state = random_state(np.random.default_rng(0), 16)
    with qp.decomposition.toggle_graph_ctx(graph_system):
        result = evolve([qp.pow(walk, power)], state, list(walk.wires), "lightning.qubit")
    expected = np.linalg.matrix_power(qp.matrix(walk), power) @ state
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("default.qubit", "adjoint"),
        ("default.qubit", "parameter-shift"),
        ("transport.qubit", "adjoint"),
        ("transport.qubit", "parameter-shift"),
        ("lightning.qubit", "adjoint"),
        ("default.mixed", "backprop"),
    ],
)
def test_every_gradient_method_checks_memory_first(device, method):
    @qp.qnode(qp.device(device), diff_method=method)
    def circuit(angle):
        test = qt.HeraldedTransport(one_edge(qp.RY(angle, 0)), 2**50)
        return qp.expval(qp.Z(test.registers["herald"]))

    with pytest.raises(qt.TooLargeError, match="has 55 wires"):
        qp.grad(circuit)(qp.numpy.array(0.1))


def test_the_adjoint_method_counts_a_state_for_each_gate(monkeypatch):
    @qp.qnode(qp.device("default.qubit"), diff_method="adjoint")
    def circuit(angle):
        qt.HeraldedTransport(one_edge(qp.RY(angle, 0)), 8)
        return qp.probs(range(18))

    monkeypatch.setattr("qml_transport.checks.memory_limit", lambda: 2**27)
    with pytest.raises(qt.TooLargeError, match="the adjoint method"):
        qp.jacobian(circuit)(qp.numpy.array(0.1))


def test_a_noisy_circuit_still_refuses_a_wrong_derivative():
    @qp.add_noise(noise_model=NOISE)
    @qp.qnode(qp.device("default.mixed"), diff_method="parameter-shift")
    def circuit(angle):
        return qp.expval(qp.Z(qt.WalkTransducer(one_edge(qp.RY(angle, 0))).wires[-1]))

    with pytest.raises(qt.TransportError, match="beyond max_diff=1"):
        qp.grad(qp.grad(circuit))(qp.numpy.array(0.3))

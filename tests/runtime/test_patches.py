"""PennyLane's tools see a template's real circuit, and nothing else changes."""

import json
import pickle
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

ANGLE = qp.numpy.array(0.3)
DENSITY_AND_STATE = "default.mixed", "default.qubit"


def walk(device, measure=lambda wires: qp.expval(qp.Z(wires[-1])), **options):
    @qp.qnode(qp.device(device), **options)
    def circuit(angle):
        return measure(qt.WalkTransducer(one_edge(qp.RY(angle, 0))).wires)

    return circuit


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


@pytest.mark.parametrize(
    "transform", [qp.compile, lambda qnode: qp.decompose(qnode, gate_set=STANDARD_GATES)]
)
def test_a_decomposed_circuit_still_refuses_a_wrong_derivative(transform):
    with pytest.raises(qt.TransportError, match="beyond max_diff=1"):
        qp.grad(qp.grad(transform(walk("default.qubit", diff_method="parameter-shift"))))(ANGLE)


@pytest.mark.parametrize("transform", [qp.gradients.finite_diff, qp.gradients.spsa_grad])
def test_differences_by_hand_refuse_a_step_that_is_lost(transform):
    with pytest.raises(qt.TransportError, match="lost in shot noise"):
        transform(walk("default.qubit", shots=1000))(ANGLE)


def test_differences_by_hand_without_shots():
    qnode = walk("default.qubit")
    assert qp.gradients.finite_diff(qnode)(ANGLE) == pytest.approx(qp.grad(qnode)(ANGLE), abs=1e-6)
    with pytest.raises(qt.TransportError, match=r"order 2 .* lost in rounding"):
        qp.gradients.finite_diff(qnode, n=2)(ANGLE)


@pytest.mark.parametrize(
    "measure",
    [
        lambda wires: qp.expval(qp.Z(wires[-1])),
        lambda wires: qp.var(qp.X(wires[-1])),
        lambda wires: qp.probs([wires[-1], wires[0]]),
        lambda _: qp.probs(),
    ],
)
def test_default_mixed_differentiates_where_a_probability_is_zero(measure):
    result, expected = (qp.jacobian(walk(name, measure))(ANGLE) for name in DENSITY_AND_STATE)
    assert np.abs(expected).max() > 1e-4
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-12)


@pytest.mark.slow
def test_second_derivatives_on_default_mixed():
    result, expected = (qp.grad(qp.grad(walk(name)))(ANGLE) for name in DENSITY_AND_STATE)
    assert result == pytest.approx(expected, abs=1e-9)


def test_a_container_can_assign_new_parameters():
    first, second = (qt.WalkTransducer(one_edge(qp.RY(x, 0))) for x in (ANGLE, 2 * ANGLE))
    before = qp.matrix(first)
    select = qp.ops.functions.bind_new_parameters(qp.Select([first, qp.X(0)], "c"), second.data)
    np.testing.assert_allclose(qp.matrix(select.ops[0]), qp.matrix(second), rtol=0, atol=1e-12)
    np.testing.assert_array_equal(qp.matrix(first), before)


def test_parameter_shift_inside_select():
    def circuit(angle):
        qp.H("c")
        qp.X(2)
        qp.Select([qt.WalkTransducer(one_edge(qp.RY(angle, 0))), qp.X(0)], "c")
        return qp.expval(qp.Z(3))

    exact = qp.QNode(circuit, qp.device("default.qubit"))
    slope = (exact(0.3 + 1e-5) - exact(0.3 - 1e-5)) / 2e-5
    shifted = qp.QNode(circuit, qp.device("lightning.qubit"), diff_method="parameter-shift")
    assert abs(slope) > 1e-3
    assert qp.grad(shifted)(ANGLE) == pytest.approx(slope, abs=1e-6)


@pytest.mark.parametrize("device", ["default.qubit", "transport.qubit", "lightning.qubit"])
@pytest.mark.parametrize("measure", [qp.density_matrix, qp.purity, qp.vn_entropy])
def test_a_density_matrix_that_cannot_fit_is_refused(measure, device):
    with pytest.raises(qt.TooLargeError, match="density matrix of 22 wires"):
        walk(device, lambda _: measure(range(22)))(0.3)


FIRST_USES = {
    "unpickled oracle": "pickle.loads(sys.stdin.buffer.read())",
    "device by name": """
@qp.qnode(qp.device("transport.qubit"))
def circuit():
    import qml_transport as qt
    return qp.probs(qt.ConnectivityTest(qt.examples.karate(), 2**40).registers["herald"])
assert len(qp.workflow.construct_tape(circuit)().operations) == 1
assert circuit()[1] > 0.99
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("program", FIRST_USES.values(), ids=FIRST_USES)
def test_the_first_template_of_a_process_brings_the_patches(program):
    check = "assert 'qml_transport.runtime.patches.execution' in sys.modules"
    command = [sys.executable, "-c", f"import pickle, sys, pennylane as qp\n{program}\n{check}"]
    subprocess.run(command, input=pickle.dumps(qt.parity_problem("10")), check=True)

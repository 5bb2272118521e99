"""The two places that rely on PennyLane's internals."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.template import Template
from tests.cases import small_problem


@pytest.mark.parametrize(
    "wrap",
    [
        lambda op: op,
        qp.adjoint,
        lambda op: qp.pow(op, 2),
        lambda op: qp.ctrl(op, ["a", "b"], [0, 0]),
        lambda op: qp.prod(qp.X("a"), op),
    ],
)
def test_default_qubit_needs_neither_gates_nor_matrix(wrap, monkeypatch):
    for method in ("decomposition", "sparse_matrix"):
        monkeypatch.setattr(Template, method, lambda *_, **__: pytest.fail("left the kernel"))
    template = qt.HeraldedTransport(small_problem("path"), 16)
    tape = qp.tape.QuantumScript([wrap(template)], [qp.probs(template.wires)])
    [probabilities] = qp.execute([tape], qp.device("default.qubit"))
    assert probabilities.sum() == pytest.approx(1)
    assert probabilities[0] < 0.9


def test_a_batch_of_states():
    @qp.qnode(qp.device("default.qubit"))
    def circuit(angle):
        qp.RY(angle, 3)
        return qp.probs(qt.WalkTransducer(small_problem("path")).wires)

    np.testing.assert_allclose(circuit(np.array([0.3, 2.0])), [circuit(0.3), circuit(2.0)])


def test_a_state_that_cannot_fit_is_refused():
    @qp.qnode(qp.device("default.qubit"))
    def circuit():
        return qp.probs(qt.OverlapEstimation(qt.examples.karate(), 64, 2**20).registers["estimate"])

    with pytest.raises(qt.TooLargeError, match=r"48 wires and needs .* wires would fit"):
        circuit()

"""Operators applied by lightning's kernels, against PennyLane's matrices."""

import numpy as np
import pennylane as qp
import pytest
from scipy.stats import unitary_group

import qml_transport as qt
from qml_transport.graphs.labels.gate_lists import gates_of
from qml_transport.graphs.labels.lightning import Simulator
from tests.cases import random_state

CHAIN = qp.Z(0) @ qp.Z(1) + 0.4 * qp.X(1) + 0.3 * qp.Y(2) @ qp.X(0)
OPERATORS = [
    *(gate(1) for gate in (qp.X, qp.Y, qp.Z, qp.H, qp.S, qp.SX, qp.T, qp.I)),
    *(gate(0.3, 2) for gate in (qp.RX, qp.RY, qp.RZ, qp.PhaseShift, qp.U1, qp.GlobalPhase)),
    *(gate([2, 0]) for gate in (qp.CNOT, qp.CY, qp.CZ, qp.CH, qp.SWAP, qp.ISWAP, qp.ECR)),
    *(gate(0.3, [2, 0]) for gate in (qp.IsingXX, qp.IsingYY, qp.IsingZZ, qp.IsingXY, qp.PSWAP)),
    *(gate(0.3, [2, 0]) for gate in (qp.CRX, qp.CRY, qp.CRZ, qp.CPhase, qp.SingleExcitation)),
    *(qp.PauliRot(0.3, word, [2, 0, 1]) for word in ("XYZ", "IYY", "ZZZ", "IIX", "III")),
    qp.DoubleExcitation(0.3, [3, 1, 0, 2]),
    qp.MultiRZ(0.3, [0, 1, 3]),
    qp.Rot(0.1, 0.2, 0.3, 1),
    qp.U3(0.1, 0.2, 0.3, 1),
    qp.Toffoli([2, 0, 1]),
    qp.MultiControlledX([2, 0, 1], control_values=[0, 1]),
    qp.QubitUnitary(unitary_group.rvs(4, random_state=0), [2, 0]),
    qp.QFT([0, 2, 1]),
    qp.pow(qp.SX(0) @ qp.CNOT([0, 1]), -3),
    1j * qp.X(0),
    (qp.X(0) + qp.Z(0)) / 2**0.5,
    (2 * qp.X(0)) @ (0.5 * qp.Y(1)),
    qp.evolve(CHAIN, 0.7),
    qp.exp(qp.Z(0) @ qp.Z(1) + 0.5 * qp.X(0) @ qp.X(1) + qp.I(2), 0.7j),
    qp.TrotterProduct(CHAIN, 0.7, n=2, order=2),
    qp.ApproxTimeEvolution(CHAIN, 0.7, 2),
    qp.StronglyEntanglingLayers(np.arange(18.0).reshape(2, 3, 3), range(3)),
    qp.change_op_basis(qp.H(0) @ qp.S(0), qp.CRY(0.3, [0, 1])),
]


@pytest.mark.parametrize("operator", OPERATORS, ids=lambda operator: operator.name)
def test_gates_have_the_operator_s_matrix(operator):
    simulator, state = Simulator(5), random_state(np.random.default_rng(0), 32)
    matrix = qp.matrix(operator, range(4))
    for bit in (0, 1):
        chosen = np.diag([1 - bit, bit])
        expected = np.kron(matrix, chosen) + np.kron(np.eye(16), np.eye(2) - chosen)
        gates = gates_of(qp.ops.Controlled(operator, [4], [bit]))
        np.testing.assert_allclose(
            simulator.applied(gates, state), expected @ state, rtol=0, atol=1e-12
        )
    undone = np.kron(matrix.conj().T, np.eye(2)) @ state
    for gates, inverse in ((gates_of(operator), True), (gates_of(qp.adjoint(operator)), False)):
        np.testing.assert_allclose(
            simulator.applied(gates, state, inverse), undone, rtol=0, atol=1e-12
        )


def test_a_matrix_of_six_decimals_is_made_unitary():
    [gate] = gates_of(qp.QubitUnitary(qp.H(0).matrix().round(6), 0))
    np.testing.assert_allclose(gate.value, qp.H(0).matrix(), rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (qp.exp(qp.prod(*map(qp.Z, range(20))), 0.3), "not unitary"),
        (qp.prod(*map(qp.H, range(20)), 2 * qp.X(0)), "Not unitary"),
        (qp.prod(*map(qp.H, range(20)), qp.Projector([0], 0)), "Not unitary"),
        (qp.BasicEntanglerLayers(np.full((1, 20), 0.1j), range(20)), "not unitary"),
        (qp.sum(*map(qp.H, range(20))), "too large to form"),
    ],
)
def test_what_cannot_be_applied_is_refused(operator, message):
    with pytest.raises(qt.TransportError, match=message):
        gates_of(operator)

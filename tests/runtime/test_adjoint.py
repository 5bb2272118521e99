"""The adjoint method on ``default.qubit``, where PennyLane needs a correction."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.templates.examples import one_edge

pytestmark = pytest.mark.filterwarnings("ignore:Casting complex")


def walk(angle=0.4):
    return qt.WalkTransducer(one_edge(qp.RY(angle, 0)))


def after_a_constant_angle(angle):
    qp.RY(0.3, 0)
    qp.RY(angle, 0)
    walk()
    return qp.probs([0])


def wires_out_of_order(angle):
    qp.RY(angle, 3)
    qp.H(2)
    walk(angle)
    return qp.probs([3, 0])


def whole_state(angle):
    qp.H(2)
    walk(angle)
    return qp.state()


def named_wires(angle):
    qp.H("b")
    walk(angle).map_wires({2: "b", 3: "a"}).queue()
    return qp.probs(["a", "idle", 0])


def work_wires(angle):
    qp.H("c")
    qp.H("d")
    walk()
    qp.ctrl(qp.RY(angle, 3), ["c", "d"], work_wires=[4])
    return qp.probs([3])


def after_a_prepared_state(angle):
    qp.StatePrep(np.array([0.6, 0, 0.48, 0.64j]), [3, 2])
    walk(angle)
    return qp.probs([3])


def between_constant_rotations(angle):
    qp.Rot(0.1, 1.2, 0.3, 2)
    walk(angle)
    qp.Rot(0.4, 0.5, 0.6, 3)
    return qp.expval(qp.Z(3))


def jacobian(circuit, method):
    qnode = qp.QNode(circuit, qp.device("default.qubit"), diff_method=method)
    return qp.jacobian(lambda angle: qp.math.real(qnode(angle)))(qp.numpy.array(1.0))


@pytest.mark.parametrize(
    "circuit",
    [
        after_a_constant_angle,
        wires_out_of_order,
        whole_state,
        named_wires,
        work_wires,
        after_a_prepared_state,
        between_constant_rotations,
    ],
)
def test_agrees_with_backpropagation(circuit):
    expected = jacobian(circuit, "backprop")
    assert np.abs(expected).max() > 0.01
    np.testing.assert_allclose(jacobian(circuit, "adjoint"), expected, rtol=0, atol=1e-12)


def test_pennylane_still_needs_the_correction():
    def plain(angle):
        qp.RY(0.3, 0)
        qp.RY(angle, 0)
        return qp.probs([0])

    # With a PennyLane for which this fails, the correction can go.
    assert not np.allclose(jacobian(plain, "adjoint"), jacobian(plain, "backprop"))


@pytest.mark.filterwarnings("ignore:Differentiating with respect")
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_a_trainable_observable_is_refused(device):
    @qp.qnode(qp.device(device), diff_method="adjoint")
    def circuit(x):
        walk(x[0])
        return qp.expval(qp.Hamiltonian([x[1]], [qp.Z(3)]))

    with pytest.raises(qt.TransportError, match="parameters of an observable"):
        qp.grad(circuit)(qp.numpy.array([0.3, 0.4]))

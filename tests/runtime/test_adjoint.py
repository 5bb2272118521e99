import numpy as np
import pennylane as qp
import pytest
from pennylane.devices import default_qubit

from qml_transport.runtime.patches import adjoint

pytestmark = pytest.mark.filterwarnings("ignore:Casting complex")


def after_a_constant_angle(angle):
    qp.RY(0.3, 0)
    qp.RY(angle, 0)
    return qp.probs([0])


def wires_out_of_order(angle):
    qp.RY(angle, 1)
    qp.H(0)
    return qp.probs([1])


def jacobian(circuit):
    qnode = qp.QNode(circuit, qp.device("default.qubit"), diff_method="adjoint")
    return qp.jacobian(qnode)(qp.numpy.array(1.0))


@pytest.mark.parametrize(
    ("circuit", "total"), [(after_a_constant_angle, 1.3), (wires_out_of_order, 1)]
)
def test_probabilities_need_the_correction(circuit, total, monkeypatch):
    exact = np.sin(total) / 2 * np.array([-1, 1])
    np.testing.assert_allclose(jacobian(circuit), exact)

    # With a PennyLane for which this fails, the correction can go.
    monkeypatch.setattr(default_qubit, "adjoint_state_measurements", adjoint.ORIGINAL)
    assert not np.allclose(jacobian(circuit), exact)


@pytest.mark.parametrize("wires", [None, [0, 1], [1, 0], [2, 0, 1]])
@pytest.mark.parametrize("measure", [qp.probs, qp.state, lambda: qp.probs([0, 1])])
def test_other_circuits_keep_their_order_of_wires(measure, wires, monkeypatch):
    def circuit():
        qp.RY(0.4, 1)
        qp.RX(1.1, 0)
        return measure()

    qnode = qp.QNode(circuit, qp.device("default.qubit", wires=wires), diff_method="adjoint")
    corrected = qnode()
    monkeypatch.setattr(default_qubit, "adjoint_state_measurements", adjoint.ORIGINAL)
    np.testing.assert_allclose(corrected, qnode(), atol=1e-15)

"""Prints what circuits without templates give, before and after the package is imported.

Some of these results are wrong in PennyLane, and some raise. They must stay so.
"""

import json
import sys
import warnings

import numpy as np
import pennylane as qp
from pennylane import estimator


class Oracle(qp.operation.Operation):
    """A user's gate that shares its name with a template."""

    @staticmethod
    def compute_matrix():
        return np.diag([1.0, -1.0])


def work_wires(x):
    qp.H("a")
    qp.H("b")
    qp.ctrl(qp.RY(x[0], "t"), ["a", "b"], work_wires=[0])
    return qp.probs(["t"])


def hamiltonian(x):
    qp.RY(x[0], 0)
    return qp.expval(qp.Hamiltonian([x[1]], [qp.Z(0)])), qp.probs([0])


def state_out_of_order(x):
    qp.RY(x[0], 1)
    qp.RX(x[1], 0)
    return qp.state()


def constant_angle_first(x):
    qp.RY(0.3, 0)
    qp.RY(x[0], 0)
    return qp.probs([0])


def symbolic(x):
    qp.H(2)
    qp.ctrl(qp.QFT([0, 1]), [2, 3], [1, 0])
    qp.pow(qp.RY(x[0], 0), 3)
    qp.adjoint(qp.RX(x[1], 1) @ Oracle(0))
    return qp.expval(qp.Z(0) @ qp.Z(1))


def attempt(function, *arguments):
    try:
        return repr(function(*arguments))
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def results():
    point, found = qp.numpy.array([0.4, 1.1]), {}
    noise = qp.NoiseModel({qp.noise.op_eq(qp.H): qp.noise.partial_wires(qp.BitFlip, 0.1)})
    for circuit in (work_wires, hamiltonian, state_out_of_order, constant_angle_first, symbolic):
        for method in ("adjoint", "backprop", "parameter-shift", "finite-diff"):
            qnode = qp.QNode(circuit, qp.device("default.qubit"), diff_method=method)
            first = qp.jacobian(lambda x, qnode=qnode: qp.math.real(qp.math.hstack([qnode(x)])))
            found[f"{circuit.__name__}, {method}"] = [
                attempt(each, point) for each in (qnode, first, qp.jacobian(first))
            ]
        mixed = qp.QNode(circuit, qp.device("default.mixed"))
        tools = (
            qp.add_noise(mixed, noise),
            qp.draw(mixed, level="device"),
            qp.jacobian(mixed),
            qp.workflow.construct_tape(qp.compile(mixed)),
            qp.gradients.finite_diff(mixed, n=2),
        )
        found[circuit.__name__] = [attempt(each, point) for each in tools]
    controlled = qp.ctrl(qp.QFT([0, 1]), [2, 3])
    found["estimator"] = attempt(lambda: dict(estimator.estimate(controlled).gate_counts))
    found["decomposition"] = repr(controlled.decomposition()), Oracle(0).has_decomposition
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    np.set_printoptions(precision=17)
    before = results()
    assert "qml_transport" not in sys.modules
    import qml_transport as qt

    qt.heralded_overlap(qt.parity_problem("1"), 4)
    print(json.dumps([before, results()]))

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits import sparse_state
from qml_transport.circuits.sparse_state import SparseStates
from qml_transport.circuits.steps import holds
from tests.cases import random_unitaries
from tests.templates.examples import own_transducer

GATES = [
    qp.H("a"),
    qp.Y("b"),
    qp.CRX(0.4, ["b", "c"]),
    qp.GlobalPhase(0.3),
    qp.ctrl(qp.GlobalPhase(0.5), "d", control_values=[0]),
    qp.adjoint(qp.QubitUnitary(random_unitaries(np.random.default_rng(0), 1, 4)[0], ["d", "a"])),
    qp.MultiControlledX(["a", "c", "d", "b"], control_values=[1, 0, 1]),
    qp.pow(qp.SX("c"), 3),
    qp.QFT(["d", "c", "b", "a"]),
    qp.CSWAP(["c", "a", "d"]),
]


def matrix(circuit, wires, register):
    size = 2 ** len(register)
    states = SparseStates(wires, register, np.arange(size))
    states.apply(circuit)
    result = np.zeros((size, size), dtype=complex)
    result[states.read(register), states.runs] = states.amplitudes
    return result


@pytest.mark.parametrize("idle", [0, 62, 200])
def test_equals_the_dense_matrix_however_wide(idle):
    wires = [*range(idle), "a", "b", "c", *range(idle, 2 * idle), "d"]
    expected = qp.matrix(qp.tape.QuantumScript(GATES), wire_order=list("abcd"))
    np.testing.assert_allclose(matrix(GATES, wires, list("abcd")), expected, rtol=0, atol=1e-13)


def test_runs_loops():
    conversion = qt.Conversion(own_transducer(), 3)
    wires = list(conversion.wires)
    np.testing.assert_allclose(
        matrix(conversion, wires, wires), conversion.matrix(), rtol=0, atol=1e-13
    )


def test_terms_that_cancel_are_dropped():
    states = SparseStates(range(100), range(8), np.array([5, 200]))
    states.apply(qp.Adder(60, range(8)))
    assert states.peak == 2 * 2**8
    assert dict(zip(states.runs, states.read(range(8)), strict=True)) == {0: 65, 1: 4}
    assert states.meets(holds(range(8, 100))).tolist() == [True, True]


def test_too_many_terms_are_refused(monkeypatch):
    monkeypatch.setattr(sparse_state, "_MOST_TERMS", 100)
    with pytest.raises(qt.TooLargeError, match="more than 100 basis states"):
        SparseStates(range(8), [0], np.arange(2)).apply([qp.H(wire) for wire in range(8)])

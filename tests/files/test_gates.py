import numpy as np
import pennylane as qp
import pytest

from qml_transport import TransportError
from qml_transport.files.gates import GATES, format_gates, parse_gates


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("H", qp.H(0)),
        ("hadamard()", qp.H(0)),
        ("RY(0.3)", qp.RY(0.3, 0)),
        ("ry (0,3)", qp.RY(0.3, 0)),
        ("RZ(pi/2)", qp.RZ(np.pi / 2, 0)),
        ("RZ(-3π/4)", qp.RZ(-3 * np.pi / 4, 0)),
        ("RX(2*(1 + 1e-1) - PI)", qp.RX(2.2 - np.pi, 0)),
        ("P(90°)", qp.PhaseShift(np.pi / 2, 0)),
        ("Rot(0.1, 0.2, 0.3)", qp.Rot(0.1, 0.2, 0.3, 0)),
        ("Rot(0,1; 0,2; 0,3)", qp.Rot(0.1, 0.2, 0.3, 0)),
        ("S @ H", qp.S(0) @ qp.H(0)),
        ("Sdg", qp.adjoint(qp.S(0))),
        ("RX(1)^-1[1]", qp.adjoint(qp.RX(1, 1))),
        ("T†", qp.adjoint(qp.T(0))),
        ("CX", qp.CNOT([0, 1])),
        ("CNOT[1, 0]", qp.CNOT([1, 0])),
    ],
)
def test_spellings(text, expected):
    qp.assert_equal(parse_gates(text, decimal_comma=True).operator, expected)


@pytest.mark.parametrize("name", GATES)
def test_every_gate_reads_back(name):
    gate = getattr(qp, name)
    operator = gate(*[0.1, -1e-20, 1 / 3][: gate.num_params], [2, 0, 1][: gate.num_wires])
    copy = parse_gates(format_gates(operator, 3), decimal_comma=False).operator
    qp.assert_equal(copy, operator, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Q", "Unknown gate"),
        ("H S", "Unknown gate"),
        ("H @", "Unknown gate"),
        ("print('a')", "Unknown gate"),
        ("RY(0.3", "Unknown gate"),
        ("RY", "takes 1"),
        ("RY(1,1)", "takes 1"),
        ("H(0)", "square brackets"),
        ("RY(abs(-1))", "Cannot read the angle"),
        ("RY(9**9**9)", "Cannot read the angle"),
        ("RY(1/0)", "Cannot read the angle"),
        ("RY(nan)", "Cannot read the angle"),
        ("RY(1e999)", "Cannot read the angle"),
        (f"RY({'-' * 5000}1)", "Cannot read the angle"),
        ("CNOT[0, 0]", "2 different wires"),
        ("H[0, 1]", "1 different wires"),
        ("H[100000]", "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause):
    with pytest.raises(TransportError, match=cause):
        parse_gates(text, decimal_comma=False)

"""Qiskit loads what is exported, and finds the same circuit."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.cases import BOUNDARY_WEIGHT, EXPECTED, small_problem
from tests.templates.examples import BUILDERS, one_edge, rough

STYLES = [(2, False), (2, True), (3, False), (3, True)]


def loaded(program):
    if program.startswith("OPENQASM 2"):
        return pytest.importorskip("qiskit.qasm2").loads(program, strict=True)
    return pytest.importorskip("qiskit_qasm3_import").parse(program)


def simulated(program):
    """The circuit in gates that Aer runs, and Aer."""
    aer = pytest.importorskip("qiskit_aer").AerSimulator(seed_simulator=0)
    return pytest.importorskip("qiskit").transpile(loaded(program), aer, optimization_level=0), aer


@pytest.mark.slow
@pytest.mark.parametrize(("version", "nested"), STYLES)
@pytest.mark.parametrize("name", ["O_s", "U_AB", "S_M", "A_K", "generation"])
def test_the_unitary_is_the_same(name, version, nested):
    template = BUILDERS[name]()
    circuit = loaded(qt.to_openqasm(template, [], version=version, nested=nested))
    found = pytest.importorskip("qiskit.quantum_info").Operator(circuit).reverse_qargs().data
    expected = template.sparse_matrix().toarray()
    phase = np.vdot(expected, found) / len(found) if version == 2 else 1
    np.testing.assert_allclose(found, phase * expected, rtol=0, atol=1e-11)
    assert abs(phase) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("nested", [False, True])
def test_probabilities_are_those_of_the_independent_model(nested):
    template = qt.HeraldedTransport(small_problem("frustrated triangle"), 16, BOUNDARY_WEIGHT)
    measured = template.registers["herald"] + template.registers["internal"]
    circuit, aer = simulated(qt.to_openqasm(template, measured, nested=nested))
    expected = EXPECTED["frustrated triangle"][:2]

    counts = aer.run(circuit, shots=10_000).result().get_counts()
    frequencies = np.array([counts["10"] + counts["11"], counts["10"]]) / 10_000
    np.testing.assert_allclose(frequencies, expected, rtol=0, atol=0.02)

    circuit.remove_final_measurements()
    circuit.save_probabilities(list(measured)[::-1])
    arrived = aer.run(circuit).result().data()["probabilities"][2:]
    np.testing.assert_allclose([arrived.sum(), arrived[0]], expected, rtol=0, atol=1e-11)


def test_a_small_program_in_full():
    angle = qp.numpy.array(1e-7)
    gates = [qp.RY(angle, "a"), qp.pow(qp.CNOT(["a", "b"]), 2), qp.GlobalPhase(0.5)]
    assert qt.to_openqasm(gates, "b", version=3).splitlines() == [
        "OPENQASM 3.0;",
        'include "stdgates.inc";',
        "// system: q[0], q[1]",
        "qubit[2] q;",
        "bit[1] outcome;",
        "ry(0.0000001) q[0];",
        "cx q[0], q[1];",
        "cx q[0], q[1];",
        "gphase(-0.5);",
        "outcome[0] = measure q[1];",
    ]


def test_the_program_has_the_counted_gates():
    template = qt.ConnectivityTest(rough(), 5)
    gates = [line.split()[0] for line in qt.to_openqasm(template).splitlines()]
    two_qubit = gates.count("cx") + gates.count("cz") + 6 * gates.count("ccx")
    assert two_qubit == qt.count_gates(template).two_qubit_gates


def test_a_nested_program_grows_with_the_logarithm():
    power = qp.pow(qt.WalkTransducer(one_edge()), 10**15)
    assert len(qt.to_openqasm(power, nested=True)) < 20_000
    with pytest.raises(qt.TooLargeError, match="nested=True"):
        qt.to_openqasm(power)


@pytest.mark.parametrize(
    ("circuit", "options", "message"),
    [
        (qp.H(0), {"measure": ["herald"]}, "wires of the circuit"),
        (qp.H(0), {"measure": [0, 0]}, "each once"),
        (qp.H(0), {"version": 4}, "version must be"),
        (qp.RY(np.array([0.1, 0.2]), 0), {}, "batch"),
        (qp.probs(0), {}, "unitary operator"),
    ],
)
def test_bad_arguments(circuit, options, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.to_openqasm(circuit, **options)

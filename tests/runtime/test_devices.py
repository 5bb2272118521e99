"""Other simulators and real plugins give the results of ``default.qubit``."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.cases import small_problem
from tests.templates.examples import one_edge

MODULES = {
    "default.tensor": "quimb",
    "qiskit.aer": "pennylane_qiskit",
    "cirq.simulator": "pennylane_cirq",
    "qulacs.simulator": "pennylane_qulacs",
}
SINGLE_PRECISION = {"cirq.simulator": 1e-5}


@pytest.fixture(
    params=[
        "lightning.qubit",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("default.mixed", *MODULES)),
    ]
)
def name(request):
    pytest.importorskip(MODULES.get(request.param, "pennylane"))
    return request.param


def load(name, wires, shots):
    """The device, seeded."""
    if name == "qiskit.aer":
        backend = "aer_simulator" if shots else "aer_simulator_statevector"
        return qp.device(name, wires=wires, backend=backend, seed_simulator=0)
    if name == "cirq.simulator":
        return qp.device(name, wires=wires, simulator=pytest.importorskip("cirq").Simulator(seed=0))
    np.random.seed(0)  # noqa: NPY002 (qulacs samples with NumPy's global generator)
    return qp.device(name, wires=wires)


TEMPLATES = {
    "herald": lambda: qt.HeraldedTransport(small_problem("frustrated triangle"), 3),
    "estimate": lambda: qt.OverlapEstimation(one_edge(), 2, 2),
}


@pytest.mark.parametrize("shots", [None, 4000])
@pytest.mark.parametrize("register", TEMPLATES)
def test_the_same_qnode(name, register, shots):
    if (name, shots) == ("default.tensor", 4000):
        pytest.skip("default.tensor has no shots")

    def circuit():
        return qp.expval(qp.Z(TEMPLATES[register]().registers[register][0]))

    device = load(name, TEMPLATES[register]().wires, shots)
    tolerance = SINGLE_PRECISION.get(name, 1e-9) if shots is None else 4 / np.sqrt(shots)
    expected = qp.QNode(circuit, qp.device("default.qubit"))()
    assert qp.QNode(circuit, device, shots=shots)() == pytest.approx(expected, abs=tolerance)


def test_heralded_overlap(name):
    result = qt.heralded_overlap(one_edge(), 2, device=name)
    tolerance = SINGLE_PRECISION.get(name, 1e-9)
    assert result == pytest.approx(one_edge().classical_overlap(), abs=tolerance)


def test_estimate_overlap_without_a_walk(name):
    problem = qt.TransportProblem(one_edge().graph, 0, 0, [1, 0], [0.6, 0.8])
    result = qt.estimate_overlap(problem, 0.2, seed=0, device=name)
    assert abs(result.overlap - 0.36) <= 0.2
    assert result == qt.estimate_overlap(problem, 0.2, seed=0, device=name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lightning.qubit", "qiskit.aer"])
def test_estimate_overlap_gate_by_gate(name):
    pytest.importorskip(MODULES.get(name, "pennylane"))
    result = qt.estimate_overlap(one_edge(), 0.45, 0.7, seed=0, device=name, method="heralded")
    assert abs(result.overlap - one_edge().classical_overlap()) <= 0.45


@pytest.mark.slow
def test_the_seed_reaches_a_device_that_samples():
    pytest.importorskip("pennylane_qiskit")
    problem = qt.TransportProblem(one_edge().graph, 0, 0, [1, 0], [0.63, np.sqrt(1 - 0.63**2)])
    first, again, other = (
        [qt.estimate_overlap(problem, 0.4, 0.9999, seed, device="qiskit.aer") for seed in seeds]
        for seeds in ((0, 1, 2), (0, 1, 2), (3, 4, 5))
    )
    assert first == again != other


def test_a_device_with_wires_of_its_own():
    device = qp.device("default.qubit", wires=list("zyxwvuts"))
    result = qt.heralded_overlap(one_edge(), 2, device=device)
    assert result == pytest.approx(one_edge().classical_overlap())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("qiskit.aer", "pip install pennylane-qiskit"),
        ("cirq.simulator", "pip install pennylane-cirq"),
        ("qulacs.simulator", "pip install pennylane-qulacs"),
        ("default.tensor", "pip install quimb"),
        ("no.such.device", "check its name"),
    ],
)
def test_a_missing_plugin_names_its_install_command(name, message, monkeypatch):
    def missing(name, **_):
        raise qp.exceptions.DeviceError(f"Device {name} does not exist.")

    monkeypatch.setattr(qp, "device", missing)
    with pytest.raises(qt.TransportError, match=message):
        qt.heralded_overlap(one_edge(), 2, device=name)


def test_what_default_tensor_lacks_is_refused():
    with pytest.raises(qt.TransportError, match="cannot return samples"):
        qt.heralded_overlap(one_edge(), 2, device="default.tensor", shots=10)
    with pytest.raises(qt.TransportError, match="cannot return a density matrix"):
        qt.heralded_state(one_edge(), 2, device="default.tensor")

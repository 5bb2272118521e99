"""A gate with an array of angles broadcasts through the templates."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.templates.examples import one_edge

ANGLES = np.array([0.0, 0.7, 2.0])
FAST_PATHS = ["default.qubit", "transport.qubit"]
GATES = {
    "product": lambda x: qp.RY(x, 0) @ qp.RZ(0.3, 0),
    "adjoint": lambda x: qp.adjoint(qp.Rot(0.1, x, x, 0)),
    "evolution": lambda x: qp.evolve(0.5 * qp.Y(0), x),
    "embedding": lambda x: qp.AngleEmbedding(x[..., None], [0]),
    "phase": lambda x: qp.GlobalPhase(x, 0),
    "matrix": lambda x: qp.QubitUnitary(qp.RY.compute_matrix(x), 0),
}


def edge(angle, psi_s=None):
    graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.RY(angle, 0)})
    return qt.TransportProblem(graph, 0, 1, psi_s)


def triangle(gate, x):
    graph = qt.ConnectionGraph(nx.cycle_graph(3), {(0, 1): gate, (1, 2): qp.H(0), (0, 2): qp.S(0)})
    psi_t = qp.AmplitudeEmbedding(np.stack([np.cos(x), 1j * np.sin(x)], axis=-1), 0)
    return qt.TransportProblem(graph, 0, 2, qp.RX(2 * x, 0), psi_t)


@pytest.mark.parametrize("device", FAST_PATHS)
@pytest.mark.parametrize("gate", GATES.values(), ids=GATES)
def test_a_batch_gives_what_its_items_give(gate, device):
    expected = [qt.heralded_overlap(triangle(gate(x), x), 3) for x in map(np.array, ANGLES)]
    result = qt.heralded_overlap(triangle(gate(ANGLES), ANGLES), 3, device=device)
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-12)


def test_a_batch_runs_gate_by_gate():
    problem = triangle(qp.RY(ANGLES, 0), ANGLES)
    result = qt.heralded_overlap(problem, 2, device="lightning.qubit")
    np.testing.assert_allclose(result, qt.heralded_overlap(problem, 2), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("default.qubit", "backprop"),
        ("transport.qubit", "backprop"),
        ("lightning.qubit", "adjoint"),
        ("lightning.qubit", "parameter-shift"),
    ],
)
def test_gradients_by_a_batch_and_by_a_shared_angle(device, method):
    def overlaps(angles, shared):
        problem = edge(angles, qp.RY(shared, 0))
        return qt.heralded_overlap(problem, 2, device=device, diff_method=method)

    point = qp.numpy.array(ANGLES), qp.numpy.array(0.2)
    by_angles, by_shared = qp.grad(lambda *x: overlaps(*x).sum())(*point)
    slopes = -np.sin(ANGLES + 0.2) / 2
    np.testing.assert_allclose([*by_angles, by_shared], [*slopes, sum(slopes)], rtol=0, atol=1e-12)


@pytest.mark.parametrize("device", FAST_PATHS)
def test_a_batch_meets_a_batch_of_states(device):
    @qp.qnode(qp.device(device))
    def circuit(x):
        qp.RX(x, 5)
        test = qt.ConnectivityTest(edge(x), 2)
        return qp.expval(qp.Y(5)), qp.probs(test.registers["herald"] + [5])

    for result, expected in zip(
        circuit(ANGLES), zip(*map(circuit, ANGLES), strict=True), strict=True
    ):
        np.testing.assert_allclose(result, expected, rtol=0, atol=1e-12)


def test_counts_of_a_batch():
    @qp.qnode(qp.device("transport.qubit", seed=0), shots=50)
    def circuit():
        return qp.counts(wires=qt.StateGeneration(edge(np.array([0, np.pi])), 2**20).wires[-1:])

    assert circuit() == [{"0": 50}, {"1": 50}]


def test_states_and_matrices_of_a_batch():
    states = qt.heralded_state(edge(ANGLES), 2)
    np.testing.assert_allclose(states.density_matrix[:, 0, 0], np.cos(ANGLES / 2) ** 2)
    assert states.probability.shape == (3,)
    matrices = qp.matrix(qt.WalkTransducer(edge(ANGLES)))
    np.testing.assert_allclose(matrices[1], qp.matrix(qt.WalkTransducer(edge(0.7))))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qt.estimate_overlap(edge(ANGLES)), "takes no batch"),
        (lambda: qt.estimate_overlap(edge(0.1, qp.RX(ANGLES, 0))), "takes no batch"),
        (lambda: edge(ANGLES).classical_overlap(), "takes no batch"),
        (lambda: edge(ANGLES).graph.is_flat(), "takes no batch"),
        (lambda: qt.synchronize(edge(ANGLES).graph), "takes no batch"),
        (lambda: edge(ANGLES, qp.RX(ANGLES[:2], 0)), r"lengths \[2, 3\]"),
        (lambda: edge(np.array([0.1, np.nan])), "NaN"),
        (lambda: one_edge(qp.QubitUnitary(np.array([np.eye(2), np.ones((2, 2))]), 0)), "Not unit"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qt.TransportError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("device", FAST_PATHS)
def test_a_torch_layer_trains_on_batches(device):
    torch = pytest.importorskip("torch")

    @qp.qnode(qp.device(device))
    def circuit(inputs, angle):
        test = qt.HeraldedTransport(edge(angle, qp.AngleEmbedding(inputs, [0], "Y")), 2)
        return qp.probs(test.registers["internal"])

    layer = qp.qnn.TorchLayer(circuit, {"angle": ()}, {"angle": torch.tensor(0.1)})
    inputs = torch.linspace(0, 3, 4)[:, None]
    targets = circuit(inputs, torch.tensor(0.8)).float()
    optimiser = torch.optim.LBFGS(layer.parameters(), line_search_fn="strong_wolfe")

    def loss():
        optimiser.zero_grad()
        (value := ((layer(inputs) - targets) ** 2).sum()).backward()
        return value

    optimiser.step(loss)
    assert layer.angle.item() == pytest.approx(0.8, abs=1e-3)
    with torch.no_grad():
        torch.testing.assert_close(layer(inputs), targets, rtol=0, atol=1e-3)
        torch.testing.assert_close(layer(inputs[1]), targets[1], rtol=0, atol=1e-3)

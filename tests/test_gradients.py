"""Every pairing of interface, method and device matches finite differences, or raises."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt

FAST_PATHS = ["default.qubit", "transport.qubit"]
POINTS = {"zero": np.zeros(2), "generic": np.array([0.7, -1.9])}
PSI_T = [0.6, 0.48 + 0.64j]
FIXED = np.array([[0.8, 0.6], [-0.6, 0.8]])
SLOW = pytest.mark.slow


def turn(angle):
    cos, sin = qp.math.cos(angle / 2) + 0j, -1j * qp.math.sin(angle / 2)
    return qp.math.stack([qp.math.stack([cos, sin]), qp.math.stack([sin, cos])])


def triangle(first, second, psi_s=None, psi_t=PSI_T):
    labels = {(0, 1): first, (1, 2): second, (0, 2): FIXED}
    return qt.TransportProblem(qt.ConnectionGraph(nx.cycle_graph(3), labels), 0, 2, psi_s, psi_t)


def gauged(x):
    gauge = {0: turn(x[0]), 1: FIXED, 2: turn(2 * x[1])}
    return qt.TransportProblem(
        qt.ConnectionGraph.from_gauge(nx.cycle_graph(3), gauge), 0, 2, None, PSI_T
    )


def black_box(x):
    def one_edge(vertex, index, internal):
        qp.ctrl(qp.RY(x[0], internal), [*vertex, *index], [0, 0])
        qp.ctrl(qp.X(vertex[0]), index, [0])
        qp.ctrl(qp.RY(-x[0], internal), [*vertex, *index], [0, 0])

    sizes = {"num_vertices": 2, "max_degree": 1, "dimension": 2, "s": 0, "t": 1}
    bounds = {"terminal_weights": (1, 1), "total_weight": 2, "resistance": 1}
    return qt.BlackBoxProblem(one_edge, qp.Identity(0), qp.RX(x[1], 0), PSI_T, **sizes, **bounds)


WITH_GATES = {
    "rotations": lambda x: triangle(qp.RY(x[0], 0), qp.RX(x[1], 0)),
    "compound": lambda x: triangle(qp.Rot(x[0], x[1], 2 * x[0], 0), qp.PhaseShift(x[1], 0)),
    "phase and state gate": lambda x: triangle(qp.GlobalPhase(x[0], 0), FIXED, qp.RY(x[1], 0)),
    "black box": black_box,
}
WITH_MATRICES = {
    "matrices": lambda x: triangle(turn(x[0]), turn(x[1])),
    "QubitUnitary": lambda x: triangle(qp.QubitUnitary(turn(x[0]), 0), qp.RY(x[1], 0)),
    "lists": lambda x: triangle([[1, 0], [0, qp.math.exp(1j * x[0])]], turn(x[1])),
    "gauge": gauged,
    "states": lambda x: triangle(FIXED, FIXED, turn(x[0])[0], turn(x[1] + 1)[1]),
}
PROBLEMS = WITH_GATES | WITH_MATRICES


def gradient(function, point, interface="autograd"):
    if interface == "autograd":
        return qp.grad(function)(qp.numpy.array(point))
    if interface == "torch":
        tensor = pytest.importorskip("torch").tensor(point, requires_grad=True)
        function(tensor).backward()
        return tensor.grad.numpy()
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    derivative = jax.grad(function)
    return (jax.jit(derivative) if interface == "jit" else derivative)(jax.numpy.array(point))


def differences(function, point):
    steps = 1e-6 * np.eye(len(point))
    slopes = np.array([function(point + step) - function(point - step) for step in steps]) / 2e-6
    assert np.abs(slopes).max() > 1e-3
    return slopes


def heralded(kind, device="default.qubit", **options):
    return lambda x: qt.heralded_overlap(PROBLEMS[kind](x), 3, 1.5, device, **options)


def estimation(kind, device="default.qubit", build=qt.OverlapEstimation, **options):
    @qp.qnode(qp.device(device), **options)
    def circuit(x):
        return qp.probs(build(PROBLEMS[kind](x), 2, 5, 1.5).registers["estimate"])

    return lambda x: circuit(x)[1]


INTERFACES = ["autograd", *(pytest.param(name, marks=SLOW) for name in ("jax", "jit", "torch"))]


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("device", FAST_PATHS)
@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize("quantity", [heralded, estimation])
def test_backpropagation(quantity, kind, device, interface):
    for point in POINTS.values():
        result = gradient(quantity(kind, device), point, interface)
        np.testing.assert_allclose(result, differences(quantity(kind), point), rtol=0, atol=1e-8)


@pytest.mark.parametrize("device", FAST_PATHS)
def test_heralded_estimation(device):
    function = estimation("matrices", device, qt.HeraldedEstimation)
    point = POINTS["generic"]
    np.testing.assert_allclose(
        gradient(function, point), differences(function, point), rtol=0, atol=1e-8
    )


GATE_METHODS = [
    ("lightning.qubit", "adjoint"),
    pytest.param("default.qubit", "adjoint", marks=SLOW),
    pytest.param("lightning.qubit", "parameter-shift", marks=SLOW),
]


@pytest.mark.parametrize(("device", "method"), GATE_METHODS)
@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize("kind", WITH_GATES)
def test_methods_on_gates(kind, point, device, method):
    result = gradient(heralded(kind, device, diff_method=method), POINTS[point])
    np.testing.assert_allclose(
        result, differences(heralded(kind), POINTS[point]), rtol=0, atol=1e-8
    )


@SLOW
@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("lightning.qubit", "adjoint"),
        ("lightning.qubit", "parameter-shift"),
        ("lightning.qubit", "finite-diff"),
        ("transport.qubit", "adjoint"),
        ("transport.qubit", "parameter-shift"),
    ],
)
@pytest.mark.parametrize("interface", INTERFACES)
def test_methods_in_every_interface(interface, device, method):
    result = gradient(heralded("rotations", device, diff_method=method), POINTS["zero"], interface)
    np.testing.assert_allclose(
        result, differences(heralded("rotations"), POINTS["zero"]), rtol=0, atol=1e-6
    )


@SLOW
def test_backpropagation_on_default_mixed():
    result = gradient(heralded("black box", "default.mixed"), POINTS["zero"])
    np.testing.assert_allclose(
        result, differences(heralded("black box"), POINTS["zero"]), rtol=0, atol=1e-8
    )


@SLOW
@pytest.mark.filterwarnings("ignore:Casting complex")
def test_adjoint_method_on_probabilities():
    result = gradient(estimation("black box", diff_method="adjoint"), POINTS["generic"])
    expected = differences(estimation("black box"), POINTS["generic"])
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-8)


@SLOW
@pytest.mark.parametrize("point", POINTS)
def test_parameter_shift_with_shots_on_a_plugin(point):
    pytest.importorskip("pennylane_qiskit")
    device = qp.device("qiskit.aer", wires=7, seed_simulator=0)
    function = heralded("black box", device, diff_method="parameter-shift", shots=100_000)
    expected = differences(heralded("black box"), POINTS[point])
    np.testing.assert_allclose(gradient(function, POINTS[point]), expected, rtol=0, atol=0.03)


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("method", ["adjoint", "parameter-shift"])
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("kind", WITH_MATRICES)
def test_traced_matrices_cannot_become_gates(kind, device, method, interface):
    with pytest.raises(qt.TransportError, match="without losing its gradient"):
        gradient(heralded(kind, device, diff_method=method), POINTS["zero"], interface)


def test_special_unitary_is_refused_under_autograd():
    with pytest.raises(qt.TransportError, match=r"SpecialUnitary of the label of edge \(0, 1\)"):
        gradient(lambda x: triangle(qp.SpecialUnitary(x, 0), FIXED), np.zeros(3))


@pytest.mark.parametrize("device", FAST_PATHS)
def test_third_derivatives_are_refused(device):
    with pytest.raises(qt.TransportError, match="second derivatives only"):
        qp.jacobian(qp.jacobian(qp.grad(heralded("rotations", device))))(qp.numpy.array([0.1, 0.2]))


def test_an_edge_counts_by_its_current():
    graph = qt.examples.karate().graph
    ends, angles = (0, 33), qp.numpy.zeros(graph.num_edges)

    def overlap(angles, calls):
        cos, sin = qp.math.cos(angles), qp.math.sin(angles)
        labels = qp.math.transpose(qp.math.stack([cos, -sin, sin, cos]))
        problem = qt.TransportProblem(
            graph.with_labels(labels.reshape(-1, 2, 2)), *ends, [1, 0], [0.5**0.5] * 2
        )
        return qt.heralded_overlap(problem, calls, device="transport.qubit")

    # As a bridge, an edge would give cos^2(angle - pi / 4), whose slope at 0 is 1.
    current = graph.optimal_flow(*ends)
    errors = [np.abs(qp.grad(overlap, 0)(angles, k) - current).max() for k in (256, 4096)]
    assert errors[1] < min(errors[0] / 8, 1e-3)

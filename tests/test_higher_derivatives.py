"""Second derivatives and forward mode are right, and what would be wrong is refused."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.autodiff.slopes import slope
from tests.test_gradients import FAST_PATHS, POINTS, SLOW, estimation, gradient, heralded, triangle

FIRST, SECOND = -np.sin(0.7) / 2, -np.cos(0.7) / 2


def edge(angle):
    graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.RY(angle, 0)})
    return qt.TransportProblem(graph, 0, 1)


def twisted(angle):
    return qt.ConnectionGraph.from_arrays([0, 0], [1, 1], [qp.RY(angle, 0), qp.I(0)])


def overlap(device="default.qubit", **options):
    """cos^2(angle / 2)."""
    return lambda angle: qt.heralded_overlap(edge(angle), 2, device=device, **options)


def derivative(function, mode):
    """A derivative at 0.7, by the name of a framework and a way to take it."""
    framework, way = mode.split(" ", 1)
    if framework == "autograd":
        for _ in range({"first": 1, "second": 2, "third": 3}[way]):
            function = qp.grad(function)
        return function(qp.numpy.array(0.7))
    if framework == "jax":
        jax = pytest.importorskip("jax")
        jax.config.update("jax_enable_x64", True)
        for name in reversed(way.split()):
            function = getattr(jax, name)(function)
        return function(0.7)
    torch = pytest.importorskip("torch")
    point, one = (torch.tensor(x, dtype=torch.float64) for x in (0.7, 1))
    if framework == "torch.func":
        for name in reversed(way.split()):
            function = getattr(torch.func, name)(function)
        return function(point)
    if way == "dual":
        forward = torch.autograd.forward_ad
        with forward.dual_level():
            return forward.unpack_dual(function(forward.make_dual(point, one))).tangent
    if way == "vectorized":
        return torch.autograd.functional.hessian(function, point, vectorize=True)
    tool = getattr(torch.autograd.functional, way)
    return tool(function, point, one)[1] if way.endswith("vp") else tool(function, point)


def cases(*rows):
    """Parameters that end in a mode, and are slow unless that is autograd's."""
    return [pytest.param(*row, marks=[] if "autograd" in row[-1] else SLOW) for row in rows]


@pytest.mark.parametrize("device", FAST_PATHS)
@pytest.mark.parametrize(
    ("expected", "mode"),
    cases(
        (SECOND, "autograd second"),
        (FIRST, "jax jit jacfwd"),
        (SECOND, "jax hessian"),
        (SECOND, "jax jit grad grad"),
        (SECOND, "jax jit jacfwd jacfwd"),
        (SECOND, "jax jit jacrev jacfwd"),
        (FIRST, "torch jvp"),
        (FIRST, "torch dual"),
        (SECOND, "torch hessian"),
        (SECOND, "torch vectorized"),
        (SECOND, "torch hvp"),
        (FIRST, "torch.func jacfwd"),
        (SECOND, "torch.func hessian"),
        (SECOND, "torch.func jacfwd jacfwd"),
        (SECOND, "torch.func jacrev jacfwd"),
    ),
)
def test_every_mode(expected, mode, device):
    assert float(derivative(overlap(device), mode)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("device", FAST_PATHS)
@pytest.mark.parametrize("kind", ["compound", "gauge", "states", "black box"])
@pytest.mark.parametrize("quantity", [heralded, pytest.param(estimation, marks=SLOW)])
def test_hessians_off_flatness(quantity, kind, device):
    """Against differences of the values alone, which share nothing with the backward passes."""
    function, reference, direction = quantity(kind, device), quantity(kind), np.array([0.6, -0.8])
    for point in POINTS.values():
        values = [reference(point + 2e-3 * t * direction) for t in range(-2, 3)]
        expected = np.dot([-1, 16, -30, 16, -1], values) / 12 / 2e-3**2
        result = gradient(lambda x: qp.grad(function)(x) @ direction, point) @ direction
        assert result == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("matching", [True, False])
def test_hessian_where_a_probability_is_zero(matching):
    def outcome(device):
        @qp.qnode(qp.device(device))
        def circuit(angle):
            template = qt.HeraldedEstimation(edge(angle), 4, 2, matching=matching)
            return qp.probs(template.registers["estimate"])

        return qp.grad(qp.grad(lambda angle: circuit(angle)[1]))(qp.numpy.array(np.pi * matching))

    assert outcome("default.qubit") > 0.1
    assert outcome("transport.qubit") == pytest.approx(outcome("default.qubit"), abs=1e-9)


def test_hessian_of_a_long_run():
    def function(angle):
        graph = qt.ConnectionGraph(nx.path_graph(3), {(0, 1): qp.RY(angle, 0), (1, 2): qp.I(0)})
        return qt.heralded_overlap(qt.TransportProblem(graph, 0, 2), 2**14, None, "transport.qubit")

    assert derivative(function, "autograd second") == pytest.approx(SECOND, abs=1e-7)


def test_a_slope_is_resolved_at_any_frequency_or_refused():
    point, direction = np.array([0.0j]), np.array([3.0 + 0j])
    for frequency in (1, 1e3, 1e7):
        result = slope(lambda x, w=frequency: np.exp(1j * w * x), point, direction, 1)
        assert result[0] == pytest.approx(3j * frequency, rel=1e-10)
    noise = np.random.default_rng(0)
    with pytest.raises(qt.TransportError, match="cannot be resolved"):
        slope(lambda x: x + 1e-5 * noise.normal(), point, direction, 1)


SHIFT = {"device": "lightning.qubit", "diff_method": "parameter-shift"}
DIFFERENCES = {"device": "lightning.qubit", "diff_method": "finite-diff"}


@pytest.mark.parametrize(
    ("options", "expected", "mode"),
    cases(
        (SHIFT, FIRST, "torch jvp"),
        (SHIFT, FIRST, "jax jacfwd"),
        (SHIFT | {"max_diff": 2}, SECOND, "torch hvp"),
        (DIFFERENCES, FIRST, "autograd first"),
        ({"diff_method": "hadamard"}, FIRST, "autograd first"),
        ({"diff_method": "hadamard", "device": "lightning.qubit"}, FIRST, "autograd first"),
        ({"diff_method": "hadamard", "device": "transport.qubit"}, FIRST, "autograd first"),
        ({"diff_method": "direct-hadamard"}, FIRST, "autograd first"),
    ),
)
def test_methods_on_gates(options, expected, mode):
    assert float(derivative(overlap(**options), mode)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message", "mode"),
    cases(
        ({}, "second derivatives only", "jax jit grad grad grad"),
        ({}, "second derivatives only", "torch.func jacfwd jacfwd jacfwd"),
        ({}, "second derivatives only", "torch.func grad grad grad"),
        (SHIFT, "beyond max_diff=1", "autograd second"),
        (SHIFT | {"max_diff": 2}, "Use JAX or PyTorch", "autograd third"),
        (SHIFT, "beyond max_diff=1", "jax hessian"),
        (SHIFT, "beyond max_diff=1", "torch hessian"),
        (SHIFT, "forward mode and torch.func", "torch dual"),
        ({"device": "lightning.qubit"}, "first derivatives only", "autograd second"),
        ({"diff_method": "adjoint", "max_diff": 2}, "first derivatives only", "torch hessian"),
        (DIFFERENCES | {"shots": 10_000}, "lost in shot noise", "autograd first"),
        (DIFFERENCES | {"shots": 10_000}, "lost in shot noise", "torch jacobian"),
        (DIFFERENCES | {"max_diff": 2}, "order 2 .* lost in rounding", "autograd second"),
        ({"diff_method": "spsa", "shots": 10_000}, "lost in shot noise", "autograd first"),
    ),
)
def test_what_would_be_wrong_is_refused(options, message, mode):
    with pytest.raises(qt.TransportError, match=message):
        derivative(overlap(**options), mode)


@pytest.mark.parametrize("mode", cases(("autograd third",), ("jax grad grad grad",), ("torch",)))
def test_a_third_derivative_by_parameter_shift(mode):
    @qp.qnode(qp.device("default.qubit"), diff_method="parameter-shift", max_diff=3)
    def circuit(angle):
        oracle = qt.SourceOracle(qt.TransportProblem(edge(0).graph, 0, 1, qp.RY(angle, 0)))
        return qp.expval(qp.Z(oracle.wires))

    if mode == "autograd third":
        with pytest.raises(qt.TransportError, match="Use JAX or PyTorch"):
            derivative(circuit, mode)
        return
    if mode == "torch":
        jacobian = pytest.importorskip("torch").autograd.functional.jacobian
        result = derivative(lambda x: jacobian(circuit, x, create_graph=True), "torch hessian")
    else:
        result = derivative(circuit, mode)
    assert float(result) == pytest.approx(np.sin(0.7), abs=1e-7)


def test_differences_in_single_precision_need_a_larger_step():
    def circuit(angle):
        return qp.expval(
            qp.Z(qt.SourceOracle(qt.TransportProblem(edge(0).graph, 0, 1, qp.RY(angle, 0))).wires)
        )

    device = qp.device("lightning.qubit", wires=1, c_dtype=np.complex64)
    qnode = qp.QNode(circuit, device, diff_method="finite-diff")
    assert qnode(qp.numpy.array(0.7)) == pytest.approx(np.cos(0.7), abs=1e-6)
    with pytest.raises(qt.TransportError, match="lost in single precision"):
        derivative(qnode, "autograd first")
    coarse = qnode.update(gradient_kwargs={"h": 1e-3})
    assert derivative(coarse, "autograd first") == pytest.approx(2 * FIRST, abs=2e-3)


def test_the_hadamard_test_asks_for_its_wire():
    with pytest.raises(qt.TransportError, match="7 wires, but the device has 6"):
        overlap(qp.device("default.qubit", wires=6), diff_method="hadamard")(0.7)
    named = overlap(qp.device("default.qubit", wires=list("abcdefg")), diff_method="hadamard")
    assert derivative(named, "autograd first") == pytest.approx(FIRST)


@pytest.mark.parametrize("mode", cases(("autograd first",), ("jax grad",), ("torch.func grad",)))
def test_functions_of_plain_numbers(mode):
    def population(angle):
        return qp.math.real(qt.heralded_state(edge(angle), 2).density_matrix[0, 0])

    assert float(derivative(population, mode)) == pytest.approx(FIRST, abs=1e-12)
    for function in (
        lambda angle: edge(angle).classical_overlap(),
        lambda angle: edge(angle).graph.path_product(0, 1)[0, 0].real,
        lambda angle: twisted(angle).violating_cycle().defect,
        lambda angle: qt.estimate_overlap(edge(angle), seed=0).overlap,
        lambda angle: qt.estimate_amplitude(edge(angle), seed=0),
        lambda angle: qt.generate_state(edge(angle)),
        lambda angle: qt.estimate_resistance(edge(angle), seed=0),
        lambda angle: qt.decide_flatness(edge(angle), 0.5, seed=0),
    ):
        with pytest.raises(qt.TransportError, match="has no derivative"):
            derivative(function, mode)


@SLOW
def test_a_trained_tensor_still_gives_plain_numbers():
    problem = edge(pytest.importorskip("torch").tensor(0.7, requires_grad=True))
    assert problem.classical_overlap() == pytest.approx(np.cos(0.35) ** 2)
    assert type(qt.heralded_state(problem, 2).density_matrix) is np.ndarray


@SLOW
def test_no_arrival_is_nan_under_jit():
    def function(angle):
        graph = qt.ConnectionGraph(
            nx.path_graph(9), {(u, u + 1): qp.RY(angle, 0) for u in range(8)}
        )
        return qt.heralded_overlap(qt.TransportProblem(graph, 0, 8), 2, device="transport.qubit")

    assert np.isnan(derivative(function, "jax jit"))


EXPONENTIALS = {
    "evolve": lambda x: qp.evolve(0.5 * qp.Y(0), x),
    "trainable factor": lambda x: qp.evolve(qp.s_prod(x, qp.Y(0)), 0.5),
    "one term": lambda x: qp.adjoint(qp.evolve(qp.Hamiltonian([0.5], [qp.Y(0)]), x)),
    "exp": lambda x: qp.exp(0.5 * qp.Y(0), -1j * x) @ qp.I(0),
    "Trotter": lambda x: qp.TrotterProduct(qp.sum(0.2 * qp.Y(0), 0.3 * qp.Y(0)), x),
}


@pytest.mark.filterwarnings("ignore:Casting complex")
@pytest.mark.parametrize("mode", cases(("autograd first",), ("torch jacobian",)))
@pytest.mark.parametrize("device", ["transport.qubit", "lightning.qubit"])
@pytest.mark.parametrize("label", EXPONENTIALS.values(), ids=EXPONENTIALS)
def test_exponentials_as_labels(label, device, mode):
    def function(angle):
        graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): label(angle)})
        return qt.heralded_overlap(qt.TransportProblem(graph, 0, 1), 2, device=device)

    assert function(np.array(0.7)) == pytest.approx(np.cos(0.35) ** 2, abs=1e-12)
    assert float(derivative(function, mode)) == pytest.approx(FIRST, abs=1e-7)


@pytest.mark.parametrize("mode", cases(("autograd first",), ("jax grad",), ("torch jacobian",)))
def test_weights_have_no_derivative(mode):
    def weighted(angle):
        graph = qt.ConnectionGraph.from_arrays([0, 0], [1, 1], [qp.RY(angle, 0)] * 2, [angle, 1])
        return qt.heralded_overlap(qt.TransportProblem(graph, 0, 1), 2)

    for function in (weighted, lambda angle: qt.heralded_overlap(edge(angle), 2, angle)):
        with pytest.raises(qt.TransportError, match="cannot be traced or differentiated"):
            derivative(function, mode)


NEWER = {
    "sampling": (lambda problem: qt.WalkSampling(problem, 5, 1.2), "match"),
    "chain": (lambda problem: qt.ChainEstimation(problem, 1, 6, 0.3, 1.2), "estimate"),
    "amplitude": (lambda problem: qt.AmplitudeTest(problem, 5, 1.2), "test"),
    "generation": (lambda problem: qt.FixedPointGeneration(problem, 7, 3), "herald"),
}


@pytest.mark.parametrize(
    ("order", "mode"), cases((2, "autograd second"), (1, "jax jit jacfwd"), (2, "torch hessian"))
)
@pytest.mark.parametrize(("build", "register"), NEWER.values(), ids=NEWER)
def test_templates_whose_fast_path_has_no_gradient(build, register, order, mode):
    """The derivative takes the state vector, and the differences take the fast path."""

    @qp.qnode(qp.device("transport.qubit", tolerance=0))
    def circuit(angle):
        return qp.probs(build(triangle(qp.RY(angle, 0), qp.H(0))).registers[register])

    values = circuit(0.7 + 2e-3 * np.arange(-2, 3))[:, -1]
    stencil = [[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]][order - 1]
    expected = np.dot(stencil, values) / 12 / 2e-3**order
    assert abs(expected) > 1e-4
    result = derivative(lambda angle: circuit(angle)[-1], mode)
    assert float(result) == pytest.approx(expected, abs=1e-7)

"""The walk on gates, against the walk on the matrices of the same labels."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.graphs.labels import OperatorLabels
from qml_transport.simulators.wide.narrowing import narrowed
from qml_transport.templates.amplitude_estimation import DirectEstimation, HeraldedEstimation
from tests.cases import BOUNDARY_WEIGHT, EDGES, EXPECTED, random_state
from tests.wide_labels import as_matrices, labelled, layer, random_angles, wide_problem

pytestmark = pytest.mark.usefixtures("five_qubits_are_wide")

KINDS = ["flat", "flux", "twisted", "random", "apart"]


def run(build, measure, problem, device="transport.qubit", **options):
    options = {"tolerance": 0} | options if device == "transport.qubit" else options

    @qp.qnode(qp.device(device, **options))
    def circuit():
        return measure(build(problem).registers)

    return circuit()


def compare(build, measure, problem, monkeypatch):
    expected = run(build, measure, as_matrices(problem))
    with monkeypatch.context() as patch:
        patch.setattr(OperatorLabels, "matrices", property(lambda _: pytest.fail("formed")))
        found = run(build, measure, problem)
    np.testing.assert_allclose(
        np.hstack([*found, 0]), np.hstack([*expected, 0]), rtol=0, atol=1e-11
    )


def register(*names):
    return lambda registers: qp.probs([wire for name in names for wire in registers[name]])


@pytest.mark.parametrize("kind", KINDS)
def test_every_template_equals_the_matrix_path(kind, monkeypatch):
    problem = wide_problem(kind)
    for build, measure in [
        (lambda p: qt.ConnectivityTest(p, 3), register("herald")),
        (lambda p: qt.HeraldedTransport(p, 26), register("herald", "internal")),
        (lambda p: qt.StateGeneration(p, 9, 0.7), register("internal", "vertex", "index", "flag")),
        (lambda p: HeraldedEstimation(p, 4, 26, matching=False), register("estimate")),
        (lambda p: qt.OverlapEstimation(p, 4, 7), register("estimate")),
    ]:
        compare(build, measure, problem, monkeypatch)


@pytest.mark.parametrize(("kind", "size"), [("flat", 2), ("flux", 2), ("twisted", 4), ("apart", 1)])
def test_the_subspace_is_as_small_as_the_labels_allow(kind, size):
    assert narrowed(wide_problem(kind, qubits=12), queries=100, tolerance=0).dimension == size


@pytest.mark.parametrize("name", EXPECTED)
def test_the_independent_values_on_one_wire_of_twelve(name):
    edges, (labels, weights) = list(EDGES[name]), zip(*EDGES[name].values(), strict=True)
    graph = qt.ConnectionGraph.from_arrays(
        *np.transpose(edges),
        [qp.QubitUnitary(u, 3) for u in labels],
        weights,
        label_wires=range(12),
    )
    problem = qt.TransportProblem(graph, 0, 2, None, qp.StatePrep([0.6, 0.8j], 3))
    table = run(
        lambda p: qt.HeraldedTransport(p, 16, BOUNDARY_WEIGHT),
        register("herald", "internal"),
        problem,
    )
    z = run(
        lambda p: qt.OverlapEstimation(p, 4, 32, BOUNDARY_WEIGHT), register("estimate"), problem
    )
    found = table[2**12 :].sum(), table[2**12], z[0], z[1] + z[3], z[2]
    np.testing.assert_allclose(found, EXPECTED[name], rtol=0, atol=1e-11)


def test_it_is_the_circuit_that_default_qubit_runs():
    labels = [layer(row) for row in random_angles(3)]
    graph = labelled(labels, [(0, 1), (1, 2), (0, 2)], [1, 2, 0.5])
    build, measure = lambda p: qt.HeraldedTransport(p, 4), register("herald", "internal")
    problem = qt.TransportProblem(graph, 0, 2, qp.H(1), qp.RX(0.3, 4))
    expected = run(build, measure, problem, "default.qubit")
    np.testing.assert_allclose(run(build, measure, problem), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("kind", ["flat", "random"])
@pytest.mark.parametrize("given", ["gates", "vectors", "default"])
def test_gates_and_observables_around_a_template(kind, given, monkeypatch):
    problem, rng = wide_problem(kind), np.random.default_rng(0)
    states = {"gates": problem.states, "vectors": [random_state(rng, 32) for _ in "st"]}
    problem = qt.TransportProblem(problem.graph, 0, 4, *states.get(given, []))

    def build(problem):
        with qp.QueuingManager.stop_recording():
            template = qt.HeraldedTransport(problem, 8)
        a, b, *_ = template.registers["internal"]
        qp.BasisState([1], b) if kind == "flat" else qp.X(b)
        qp.RY(0.4, a)
        qp.apply(template)
        qp.CRX(0.7, [b, a])
        qp.S(a)
        return template

    def measure(registers):
        (herald,), (a, b, c, *_) = registers["herald"], registers["internal"]
        energy = qp.Z(herald) @ qp.Y(a) + 0.3 * qp.Z(a) @ qp.X(c) + 0.2 * qp.I(a)
        return qp.expval(energy), qp.var(qp.X(b))

    compare(build, measure, problem, monkeypatch)
    compare(
        build,
        lambda r: qp.probs([r["internal"][3], *r["herald"], r["internal"][0]]),
        problem,
        monkeypatch,
    )


def test_samples_follow_the_probabilities():
    problem = wide_problem("flat")

    def circuit(measure):
        internal = qt.StateGeneration(problem, 50).registers["internal"]
        return measure(qp.X(internal[0]))

    node = qp.QNode(circuit, qp.device("transport.qubit", seed=0))
    assert qp.set_shots(node, 4000)(qp.sample).mean() == pytest.approx(node(qp.expval), abs=0.06)


def test_equal_terminals():
    problem = qt.TransportProblem(wide_problem("flat").graph, 1, 1, qp.H(0), qp.RY(0.3, 2))
    build, measure = lambda p: DirectEstimation(p, 8), register("estimate")
    expected = run(build, measure, problem, "default.qubit")
    np.testing.assert_allclose(run(build, measure, problem), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("error", [1e-9, 1e-6, 1e-5, 1e-4, 1e-2])
def test_a_leak_stays_within_the_tolerance(error):
    flat = wide_problem("flat")
    labels = [
        label @ layer(error * row) @ qp.adjoint(layer(0 * row))
        for label, row in zip(flat.graph.labels, random_angles(6), strict=True)
    ]
    problem = qt.TransportProblem(labelled(labels), 0, 4, *flat.states)
    build, measure = lambda p: HeraldedEstimation(p, 2, 30), register("estimate")
    exact = run(build, measure, as_matrices(problem))
    assert np.abs(run(build, measure, problem, tolerance=1e-5) - exact).max() <= 1e-6

import tracemalloc

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.counting import count
from tests.black_boxes import NUMBERS, boxed, even_weights, ring_box, ring_oracle, ring_problem
from tests.cases import BOUNDARY_WEIGHT, EXPECTED, random_problem, small_problem

DEVICES = ["default.qubit", "lightning.qubit", "transport.qubit"]


def outcomes(build, problem, device, *names):
    @qp.qnode(qp.device(device))
    def circuit():
        registers = build(problem).registers
        return qp.probs([wire for name in names for wire in registers[name]])

    return circuit()


def transported(problem, device):
    return outcomes(
        lambda p: qt.HeraldedTransport(p, 3, 1.5), problem, device, "herald", "internal"
    )


def ring_of_operators():
    return ring_box(qp.prod(ring_oracle)([0, 1], [2], [3]), qp.H(2))


def ring_with_a_work_wire():
    def o_g(vertex, index, internal, work):
        qp.X(work)
        qp.ctrl(ring_oracle, work)(vertex, index, internal)
        qp.X(work)

    # An operator for O_w has the work wire straight after the index.
    return ring_box(o_g, qp.X(3) @ qp.CH([3, 2]) @ qp.X(3), work_qubits=1)


def ring_with_state_preparation():
    return ring_box(weight_oracle=lambda _, index: qp.StatePrep(np.full(2, 0.5**0.5), index))


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(
    "build", [ring_box, ring_of_operators, ring_with_a_work_wire, ring_with_state_preparation]
)
def test_equals_the_explicit_graph(build, device):
    expected = transported(ring_problem(), "default.qubit")
    np.testing.assert_allclose(transported(build(), device), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("k", [1, 3])
def test_weighted_multigraph_of_any_dimension(k):
    problem = random_problem(k, n=3, k=k, flat=False)
    expected = transported(problem, "default.qubit")
    for device in ("default.qubit", "transport.qubit"):
        np.testing.assert_allclose(
            transported(boxed(problem), device), expected, rtol=0, atol=1e-12
        )


@pytest.mark.parametrize("name", EXPECTED)
def test_overlap_estimation_gives_the_expected_values(name):
    def build(problem):
        return qt.OverlapEstimation(problem, 4, 32, BOUNDARY_WEIGHT)

    z = outcomes(build, boxed(small_problem(name)), "transport.qubit", "estimate")
    np.testing.assert_allclose([z[0], z[1] + z[3], z[2]], EXPECTED[name][2:], rtol=0, atol=1e-9)


def test_estimate_equals_that_of_the_explicit_graph():
    box, explicit = (qt.estimate_overlap(p, 0.1, seed=0) for p in (ring_box(), ring_problem()))
    assert abs(box.overlap - ring_problem().classical_overlap()) <= 0.1
    assert (box.overlap, box.num_wires) == (explicit.overlap, explicit.num_wires)
    assert box.queries == explicit.queries


@pytest.mark.parametrize("device", ["default.qubit", "transport.qubit"])
def test_gradient_by_a_parameter_inside_the_oracle(device):
    def overlap(angle):
        def o_g(vertex, index, internal):
            qp.CRX(-angle, [vertex[1], *internal])
            qp.X(vertex[1])
            qp.CRX(angle, [vertex[1], *internal])

        box = ring_box(o_g, t=1)
        return qt.heralded_overlap(box, calls=4, device=device)

    slope = (overlap(0.3 + 1e-5) - overlap(0.3 - 1e-5)) / 2e-5
    assert abs(slope) > 0.01
    assert qp.grad(overlap)(qp.numpy.array(0.3)) == pytest.approx(slope, abs=1e-7)


def test_a_frustrated_black_box_is_refused():
    with pytest.raises(qt.NotFlatError):
        qt.estimate_overlap(boxed(small_problem("frustrated triangle")))


@pytest.mark.parametrize(
    "oracle",
    [
        qp.X(1),
        qp.BasisState([0, 1], [0, 1]),
        qp.StatePrep([0, 1, 0, 0], [0, 1]),
        lambda internal: qp.BasisState([0, 1], internal),
        lambda internal: [qp.X(internal[0]), qp.SWAP(internal)],
        [0, 1, 0, 0],
    ],
)
def test_forms_of_a_state_oracle(oracle):
    box = qt.BlackBoxProblem(ring_oracle, None, None, oracle, **NUMBERS | {"dimension": 4})
    np.testing.assert_allclose([box.psi_s, box.psi_t], np.eye(4)[:2], rtol=0, atol=1e-12)


def test_building_one_inside_a_circuit_queues_nothing():
    def build():
        qt.BlackBoxProblem(ring_oracle, qp.H(2), qp.BasisState([1], 0), qp.X(0), **NUMBERS)

    assert not qp.tape.make_qscript(build)().operations


def twist(wires):
    return qp.prod(*(qp.RY(0.1 * wire, wire) for wire in wires), qp.CNOT([wires[0], wires[-1]]))


def wide_graph(wires):
    graph = qt.ConnectionGraph(nx.path_graph(3), {(0, 1): twist(wires), (1, 2): qp.T(0)})
    return qt.TransportProblem(graph, 0, 2, twist(wires), qp.H(wires[-1]))


def wide_box(wires):
    def o_g(vertex, index, internal):
        qp.ctrl(qp.adjoint(twist(internal)), vertex[1])
        qp.X(vertex[1])
        qp.ctrl(twist(internal), vertex[1])

    states = twist, qp.BasisState(np.ones(len(wires), dtype=int), wires)
    return qt.BlackBoxProblem(
        o_g, even_weights, *states, **NUMBERS | {"dimension": 2 ** len(wires)}
    )


@pytest.mark.parametrize("reweight", [None, pytest.param("metropolis", marks=pytest.mark.slow)])
@pytest.mark.parametrize("build", [pytest.param(wide_graph, marks=pytest.mark.slow), wide_box])
def test_operator_labels_never_become_matrices_or_vectors(build, reweight):
    """One vector of size k = 2^20 has 8 MiB if it is real."""

    def counts(qubits):
        problem = build(range(qubits))
        qt.estimate_resources(problem, reweight=reweight)
        return count(qt.OverlapEstimation(problem, 2, 100), open_oracles=True)

    small = counts(2)
    tracemalloc.start()
    try:
        large = counts(20)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 2**20
    assert small.total() < large.total()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"num_vertices": 0}, "num_vertices must be a whole number"),
        ({"max_degree": 2.5}, "max_degree must be a whole number"),
        ({"dimension": "2"}, "dimension must be a whole number"),
        ({"work_qubits": -1}, "work_qubits must be a whole number"),
        ({"t": 4}, "Unknown vertex t=4; use one from 0 to 3"),
        ({"terminal_weights": 2}, "must be the pair"),
        ({"terminal_weights": (1, 2, 3)}, "must be the pair"),
        ({"terminal_weights": (1, -1)}, "terminal_weights must be a positive"),
        ({"total_weight": np.inf}, "total_weight must be a positive"),
        ({"resistance": 0}, "resistance must be a positive"),
        ({"dimension": 3}, "give 3 amplitudes"),
        ({"graph_oracle": np.eye(16)}, "graph_oracle must be a PennyLane operator or"),
        ({"graph_oracle": qp.X(4)}, "graph_oracle acts on wire 4, outside"),
        ({"graph_oracle": lambda *_: qp.X("a")}, "graph_oracle acts on wire 'a', outside"),
        ({"graph_oracle": lambda wires: None}, r"take the registers \(vertex, index, internal\)"),
        ({"work_qubits": 1, "graph_oracle": qp.X(0)}, r"registers \(vertex, index, work\)"),
        ({"graph_oracle": lambda *_: qp.measure(0)}, "graph_oracle measures"),
        ({"graph_oracle": lambda *_: qp.probs(0)}, "graph_oracle measures"),
        ({"graph_oracle": qp.BitFlip(0.1, 0)}, "not unitary"),
        ({"graph_oracle": qp.X(0) + qp.Z(0)}, "Not unitary"),
        ({"weight_oracle": qp.RY(np.nan, 2)}, "NaN"),
        ({"weight_oracle": lambda *_: qp.X(3)}, "weight_oracle acts on wire 3, outside"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(qt.TransportError, match=message):
        ring_box(**changes)


@pytest.mark.parametrize(
    "name", ["weight_oracle", "terminal_weights", "total_weight", "resistance"]
)
def test_what_is_missing_is_named_unless_the_graph_is_reweighted(name):
    box = ring_box(**{name: None})
    with pytest.raises(qt.TransportError, match=f"has no {name}; give it, or use reweight"):
        qt.estimate_overlap(box)
    assert qt.metropolis(box).has_weights

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.counting import count
from tests.black_boxes import boxed_graph
from tests.cases import random_problem, random_unitaries
from tests.gauge.synchronization.planted import costs
from tests.templates.examples import STANDARD_GATES, assert_valid, gates_of

EDGE = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
PAIR = [np.eye(2), np.eye(2)]


def failure(operators, test, device):
    tape = qp.tape.QuantumScript(operators, [qp.probs(test.registers["test"])])
    return qp.execute([tape], qp.device(device))[0][1]


def instance(k, seed=0):
    graph = random_problem(seed, n=5, k=k, flat=False).graph
    return graph, random_unitaries(np.random.default_rng(seed + 9), 5, k)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_gates_kernel_and_fast_path_measure_the_cost(k):
    graph, gauge = instance(k)
    test = qt.FrustrationTest(graph, gauge)
    gates = gates_of(test)
    assert {gate.name for gate in gates} <= STANDARD_GATES
    found = [
        failure(gates, test, "lightning.qubit"),
        failure([test], test, "default.qubit"),
        failure([test], test, "transport.qubit"),
    ]
    expected = costs(graph, gauge) / (2 * graph.total_weight * k)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("gauge", [PAIR, [qp.RY(qp.numpy.array(0.3), 0), qp.S(0)]])
def test_is_valid(gauge):
    assert_valid(qt.FrustrationTest(EDGE, gauge))


def test_calls_each_oracle_once():
    calls = count(qt.FrustrationTest(*instance(2)))
    assert (calls["O_G"], calls["O_w"]) == (1, 1)


@pytest.mark.parametrize("device", ["default.qubit", "transport.qubit"])
def test_takes_names_for_wires_and_vertices(device):
    graph = nx.Graph([("u", "v")])
    graph.add_node("alone")
    connection = qt.ConnectionGraph(graph, {("u", "v"): qp.RY(1.0, 0)})
    gauge = {"alone": qp.X(0), "v": qp.RY(0.4, 0), "u": qp.I(0)}
    test = qt.FrustrationTest(connection, gauge, wires=["t", 7, "b", 0, "c", -1])
    assert test.registers["test"].tolist() == ["t"]
    assert failure([test], test, device) == pytest.approx((1 - np.cos(0.3)) / 2)


@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("default.qubit", "backprop"),
        ("transport.qubit", "backprop"),
        ("default.qubit", "parameter-shift"),
        ("lightning.qubit", "adjoint"),
    ],
)
def test_rotation_gates_have_the_gradient_of_the_formula(device, method):
    @qp.qnode(qp.device(device), diff_method=method)
    def circuit(angles):
        graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.RY(angles[0], 0)})
        qt.FrustrationTest(graph, [qp.I(0), qp.RY(angles[1], 0)])
        return qp.expval(qp.Z(0))

    slope = np.sin(0.5) / 2
    np.testing.assert_allclose(qp.grad(circuit)(qp.numpy.array([1.0, 0.0])), [-slope, slope])


@pytest.mark.parametrize("device", ["default.qubit", "transport.qubit"])
def test_a_black_box_measures_the_same(device):
    graph, gauge = instance(2)
    degrees = graph.topology.weighted_degrees
    test = qt.FrustrationTest(boxed_graph(graph), gauge, weighted_degrees=degrees)
    expected = costs(graph, gauge) / (4 * graph.total_weight)
    assert failure([test], test, device) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("graph", "gauge", "degrees", "message"),
    [
        (nx.path_graph(2), PAIR, None, "Expected a ConnectionGraph"),
        (qt.ConnectionGraph(nx.empty_graph(2), {}), [1, 1], None, "no edges"),
        (EDGE, PAIR[:1], None, "2 unitaries"),
        (EDGE, {0: np.eye(2)}, None, "lacks vertex 1"),
        (EDGE, [1, 1], None, "size 1"),
        (EDGE, [np.eye(2), np.ones((2, 2))], None, "gauge of vertex 1"),
        (EDGE, PAIR, [1, 1], "for a black box"),
        (boxed_graph(EDGE), PAIR, None, "needs weighted_degrees"),
        (boxed_graph(EDGE), PAIR, [1, -1], "needs weighted_degrees"),
    ],
)
def test_bad_input_is_refused(graph, gauge, degrees, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.FrustrationTest(graph, gauge, weighted_degrees=degrees)

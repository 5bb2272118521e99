import pickle

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.cases import H, S, T, random_problem, random_unitaries


def test_labels_hold_in_either_orientation_with_any_names():
    graph = nx.Graph([("a", (1, 2)), ((1, 2), 3.5)])
    graph.add_node(frozenset())
    connection = qt.ConnectionGraph(graph, {("a", (1, 2)): H, (3.5, (1, 2)): S})
    assert np.allclose(connection.path_product("a", 3.5), S.conj().T @ H)
    assert np.allclose(connection.path_product(3.5, "a"), H @ S)
    assert connection.components() == [["a", (1, 2), 3.5], [frozenset()]]


def test_parallel_edges_keep_their_own_labels_and_weights():
    graph = nx.MultiGraph([(0, 1, {"weight": 1}), (0, 1, {"weight": 3})])
    flat = qt.ConnectionGraph(graph, {(0, 1, 0): S, (1, 0, 1): S.conj().T})
    assert flat.is_flat()
    assert flat.total_weight == 8
    assert flat.effective_resistance(0, 1) == pytest.approx(0.25)
    assert np.allclose(flat.optimal_flow(0, 1), [0.25, -0.75])
    cycle = qt.ConnectionGraph(graph, {(0, 1, 0): S, (0, 1, 1): T}).violating_cycle()
    assert set(cycle.vertices) == {0, 1}


def test_operators_and_matrices_mix():
    labels = {(0, 1): qp.CNOT([7, 3]), (1, 2): qp.H(7), (2, 3): np.kron(S, T)}
    graph = qt.ConnectionGraph(nx.path_graph(4), labels)
    expected = np.kron(S, T) @ np.kron(np.eye(2), H) @ qp.matrix(qp.CNOT([1, 0]), wire_order=[0, 1])
    assert np.allclose(graph.path_product(0, 3), expected)


def test_operator_labels_leave_the_circuit_that_is_being_recorded():
    with qp.queuing.AnnotatedQueue() as queue:
        graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.S(0), (1, 0): qp.adjoint(qp.S(0))})
        assert qt.TransportProblem(graph, 0, 1, qp.H(0)).classical_overlap() == pytest.approx(0.5)
    assert not queue.queue


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_a_gauge_gives_its_planted_transport(k):
    gauge = random_unitaries(np.random.default_rng(k), 30, k)
    shuffled = nx.Graph(nx.random_regular_graph(3, 30, seed=k).edges)
    graph = qt.ConnectionGraph.from_gauge(shuffled, gauge)
    assert graph.is_flat()
    assert np.allclose(graph.path_product(4, 17), gauge[17] @ gauge[4].conj().T)


def test_a_gauge_of_operators():
    graph = qt.ConnectionGraph.from_gauge(nx.Graph(["ab"]), {"a": qp.S(0), "b": qp.H(0)})
    assert np.allclose(graph.path_product("a", "b"), H @ S.conj().T)


def test_six_decimals_are_accepted_and_made_unitary():
    exact = random_problem(0, n=60, k=3, extra_edges=40).graph
    rounded = exact.with_labels(exact.matrices.round(6))
    assert rounded.is_flat()
    assert np.abs(rounded.matrices @ rounded.matrices.conj().mT - np.eye(3)).max() < 1e-14


def test_the_violating_cycle_is_a_cycle_with_its_holonomy():
    grid = nx.grid_2d_graph(5, 5)
    labels = dict.fromkeys(grid.edges, np.eye(2)) | {((2, 2), (2, 3)): np.diag([1, np.exp(1e-3j)])}
    cycle = qt.ConnectionGraph(grid, labels).violating_cycle()
    steps = list(nx.utils.pairwise(cycle.vertices, cyclic=True))
    assert all(grid.has_edge(*step) for step in steps)
    assert {(2, 2), (2, 3)} in map(set, steps)
    assert cycle.defect == pytest.approx(1e-3)


@pytest.mark.parametrize(
    "graph", [nx.karate_club_graph(), nx.random_regular_graph(4, 600, seed=1), nx.path_graph(900)]
)
def test_resistance_matches_networkx_and_the_energy_of_the_flow(graph):
    connection = qt.ConnectionGraph(graph, dict.fromkeys(graph.edges, 1))
    expected = nx.resistance_distance(graph, 0, 33, weight="weight", invert_weight=False)
    assert connection.effective_resistance(0, 33) == pytest.approx(expected)
    assert (connection.optimal_flow(0, 33) ** 2 / connection.weights).sum() == pytest.approx(
        expected
    )


def test_separate_components_have_no_path():
    graph = qt.ConnectionGraph.from_arrays([0, 2], [1, 3], [1, 1j])
    assert graph.effective_resistance(0, 3) == np.inf
    assert qt.TransportProblem(graph, 0, 3).classical_overlap() is None
    with pytest.raises(qt.TransportError, match="No path joins 0 and 3"):
        graph.optimal_flow(0, 3)


def test_a_graph_is_a_value():
    labels = np.array([H, S])
    graph = qt.ConnectionGraph.from_arrays([0, 1], [1, 2], labels)
    labels[0] = T
    assert np.array_equal(pickle.loads(pickle.dumps(graph)).matrices, [H, S])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({(0, 1): H, (1, 2): 2 * S}, r"Not unitary: the label of edge \(1, 2\)"),
        ({(0, 1): H.round(3), (1, 2): S}, "six decimals"),
        ({(0, 1): H * np.nan, (1, 2): S}, r"NaN or infinity in the label of edge \(0, 1\)"),
        ({(0, 1): qp.X(0) + qp.Z(0), (1, 2): S}, "Not unitary"),
        ({(0, 1): qp.BitFlip(0.1, 0), (1, 2): S}, "not unitary"),
        ({(0, 1): qp.RY(np.nan, 0), (1, 2): S}, "NaN"),
        ({(0, 1): qp.RY([1, 2], 0), (1, 2): qp.RY([1, 2, 3], 0)}, "same length"),
        ({(0, 1): H, (1, 2): np.eye(3)}, "Mixed sizes"),
        ({(0, 1): qp.H(0), (1, 2): np.eye(4)}, "Mixed sizes"),
        ({(0, 1): np.eye(2, 3), (1, 2): np.eye(2, 3)}, "square"),
        ({(0, 1): "H", (1, 2): S}, "Cannot read the label"),
        ({(0, 1): H, (1, 2): S, (2, 1): S}, "not the adjoint"),
        ({(0, 1): H, (1, 2): qp.S(0), (2, 1): qp.S(0)}, "not the adjoint"),
        ({(0, 1): H}, r"Missing label: give labels\[\(1, 2\)\]"),
        ({(0, 1): H, (1, 2): S, (0, 2): S}, "belongs to no edge"),
        ([H, S], "must map each edge"),
    ],
)
def test_bad_labels_are_named(labels, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.ConnectionGraph(nx.path_graph(3), labels)


@pytest.mark.parametrize("weight", [0, -1, np.inf, np.nan, "2", None, 1j])
def test_bad_weights_are_named(weight):
    with pytest.raises(qt.TransportError, match=r"weight of edge \(0, 1\).*positive, finite"):
        qt.ConnectionGraph(nx.Graph([(0, 1, {"weight": weight})]), {(0, 1): H})


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph([(0, 0)]), "self-loop"),
        (nx.Graph(), "no vertices"),
    ],
)
def test_bad_graphs_are_named(graph, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.ConnectionGraph(graph, dict.fromkeys(graph.edges, H))

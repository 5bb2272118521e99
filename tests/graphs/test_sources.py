"""Graphs as people hold them: NetworkX attributes, tables, block matrices and rotations."""

import networkx as nx
import numpy as np
import pandas as pd
import pennylane as qp
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

import qml_transport as qt

POSES = Rotation.random(4, rng=0)
ARCS = [(2, 0), (0, 1), (3, 1), (2, 3)]
STEPS = [POSES[v] * POSES[u].inv() for u, v in ARCS]
WEIGHTS = [1.0, 2.0, 3.0, 0.5]


def assert_planted(graph):
    assert graph.is_flat()
    expected = (POSES[3] * POSES[0].inv()).as_matrix()
    np.testing.assert_allclose(graph.path_product(0, 3), expected, rtol=0, atol=1e-12)
    assert sorted(graph.weights) == pytest.approx(sorted(WEIGHTS))


def arcs(kind):
    graph = kind()
    for arc, step, weight in zip(ARCS, STEPS, WEIGHTS, strict=True):
        graph.add_edge(*arc, R=step, weight=weight)
    return graph


def table():
    sources, targets = zip(*ARCS, strict=True)
    columns = {"source": sources, "target": targets, "weight": WEIGHTS}
    return pd.DataFrame(columns | {"R": [s.as_matrix() for s in STEPS]}, index=[7, 5, 3, 1])


def blocks():
    matrix = np.zeros((4, 3, 4, 3))
    for (u, v), step, weight in zip(ARCS, STEPS, WEIGHTS, strict=True):
        matrix[v, :, u] = weight * step.as_matrix()
    return matrix.reshape(12, 12)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_arcs_give_the_direction(kind):
    graph = arcs(kind)
    assert_planted(qt.ConnectionGraph(graph, "R"))
    graph.add_edge(0, 2, R=STEPS[0].inv())
    assert_planted(qt.ConnectionGraph(graph, "R"))
    assert_planted(qt.ConnectionGraph.from_gauge(graph, POSES))


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    ("data", "message"),
    [({"R": STEPS[0]}, "not the adjoint"), ({"R": STEPS[0].inv(), "weight": 4}, "weigh 1.0 and 4")],
)
def test_opposite_arcs_must_agree(kind, data, message):
    graph = arcs(kind)
    graph.add_edge(0, 2, **data)
    with pytest.raises(qt.TransportError, match=f"{message}.*different keys"):
        qt.ConnectionGraph(graph, "R")


def test_opposite_arcs_with_other_keys_are_two_edges():
    graph = nx.MultiDiGraph([(0, 1, "a", {"U": 1j}), (1, 0, "b", {"U": 1j})])
    assert qt.ConnectionGraph(graph, "U").violating_cycle().defect == pytest.approx(2)


def test_an_undirected_graph_warns_where_the_direction_matters(recwarn):
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, -1, "sign")
    assert qt.ConnectionGraph(graph, "sign").path_product(0, 2) == 1
    assert not recwarn
    nx.set_edge_attributes(graph, 1j, "U")
    with pytest.warns(UserWarning, match="from 0 to 1. Use a DiGraph") as caught:
        assert qt.ConnectionGraph(graph, "U").path_product(0, 1) == 1j
    assert caught[0].filename == __file__
    with pytest.raises(qt.TransportError, match=r"no attribute 'V'; it has \['sign', 'U'\]"):
        qt.ConnectionGraph(graph, "V")


@pytest.mark.parametrize("labels", [[1j, -1, 1j], [qp.S("a"), qp.H("a"), qp.T("b")]])
def test_the_way_back_to_networkx(labels):
    options = {"vertices": "pqrs", "label_wires": "bca"}
    graph = qt.ConnectionGraph.from_arrays([2, 0, 1], [1, 1, 0], labels, [1, 2, 3], **options)
    copy = qt.ConnectionGraph(graph.to_networkx("U"), "U")
    assert (copy.vertices, copy.edges, copy.digest) == (graph.vertices, graph.edges, graph.digest)
    assert not graph.to_networkx().is_directed()


def test_tables_and_their_columns():
    edges = table()
    assert_planted(qt.ConnectionGraph(edges, "R"))
    assert_planted(qt.ConnectionGraph(edges, Rotation.concatenate(STEPS)))
    assert_planted(
        qt.ConnectionGraph.from_arrays(edges.source, edges.target, edges.R, edges.weight)
    )


def test_columns_of_numbers_mean_what_they_do_in_an_edge_list(tmp_path):
    for column in ("phase", "angle"):
        edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], column: [1, -0.3]})
        edges.to_csv(tmp_path / "edges.csv", index=False)
        expected = qt.read_graph(tmp_path / "edges.csv").matrices
        found = qt.ConnectionGraph(edges, column).matrices
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda edges: edges.drop(columns="target"), "one column 'target'"),
        (lambda edges: edges.assign(source=[0, None, 1, 2]), "Row 1 .* lacks"),
        (lambda edges: edges.assign(source=pd.array([0, 0, None, 2])), "Row 2 .* lacks"),
        (lambda edges: edges.assign(weight=[1, 1, -1, 1]), r"edge \(3, 1\) is -1"),
        (lambda edges: edges.assign(R=0.3), "Not unitary: the label in row 0"),
    ],
)
def test_bad_tables(change, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.ConnectionGraph(change(table()), "R")


@pytest.mark.parametrize(
    "matrix", [blocks(), blocks() + blocks().T, np.triu(blocks() + blocks().T)]
)
def test_block_matrices(matrix):
    assert_planted(qt.ConnectionGraph(sparse.bsr_array(matrix, blocksize=(3, 3))))
    assert_planted(qt.ConnectionGraph(sparse.csr_matrix(matrix), dimension=3))


def test_a_signed_adjacency_matrix():
    graph = qt.ConnectionGraph(sparse.csr_array([[0, -2, 0], [-2, 0, 0], [0, 0, 0]]), dimension=1)
    assert (graph.num_vertices, graph.weights.tolist(), graph.labels.tolist()) == (3, [2], [[[-1]]])


@pytest.mark.parametrize(
    ("matrix", "dimension", "message"),
    [
        (blocks(), None, "give dimension=k"),
        (blocks(), 5, "blocks of size 5"),
        (blocks() + np.eye(12), 3, "from a Laplacian"),
        (blocks() - blocks().T, 3, "not the adjoint"),
        (blocks() * np.arange(1, 13), 3, r"Not unitary: block \(0, 2\)"),
    ],
)
def test_bad_block_matrices(matrix, dimension, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.ConnectionGraph(sparse.csr_array(matrix), dimension=dimension)


def test_rotations_in_place_of_matrices(tmp_path):
    sources, targets = zip(*ARCS, strict=True)
    graph = qt.ConnectionGraph.from_arrays(sources, targets, Rotation.concatenate(STEPS), WEIGHTS)
    assert_planted(graph)
    assert_planted(graph.with_gauge(POSES))
    assert qt.synchronize(graph, "SO(3)").cost == pytest.approx(0, abs=1e-12)
    qt.write_gauge(dict(enumerate(POSES)), tmp_path / "gauge.json")
    np.testing.assert_array_equal(qt.read_gauge(tmp_path / "gauge.json")[2], POSES[2].as_matrix())
    with pytest.raises(qt.TransportError, match="sequence of 4"):
        graph.with_labels(POSES[0])

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from qml_transport.gauge.synchronization.robust.forests import bridges
from tests.gauge.synchronization.planted import dagger, planted, stacked, uniform


def two_cliques(errors, group="U(1)", noise=0.01):
    """Vertices 0 to 8 and 9 to 16, with an edge between them for each factor of error."""
    shape = nx.disjoint_union(nx.complete_graph(9), nx.complete_graph(8))
    shape.add_edges_from(across := [(u, u + 9) for u in range(len(errors))])
    graph, _, _ = planted(group, shape, noise)
    labels, positions = graph.matrices.copy(), [graph.edges.index(edge) for edge in across]
    labels[positions] *= np.reshape(errors, (-1, 1, 1))
    return graph.with_labels(labels), positions


@pytest.mark.parametrize("errors", [[1, 1j], [1, 1j, -1], [1, 1, 1j, 1j], [1, 1, 1, 1j, 1j, 1j]])
def test_a_part_whose_edges_contradict_each_other(errors):
    graph, across = two_cliques(errors)
    fit = qt.synchronize(graph, robust=True)
    [part] = fit.weak_parts
    assert part.vertices == tuple(range(9, 17))
    assert sorted(part.edge_positions + fit.outlier_positions) == across
    assert part.edges == tuple(graph.edges[e] for e in part.edge_positions)
    assert not fit.determined
    assert "8 vertices (9, 10, 11 and more) hang on" in str(fit)


@pytest.mark.parametrize("errors", [[1], [1, 1, 1j], [1, 1, 1, 1, 1j, 1j]])
def test_a_part_that_most_of_its_edges_agree_on(errors):
    graph, across = two_cliques(errors)
    fit = qt.synchronize(graph, robust=True)
    assert fit.outlier_positions == tuple(across[errors.count(1) :])
    assert (fit.weak_parts, fit.warnings, fit.determined) == ((), (), True)


@pytest.mark.parametrize(("group", "noise"), [("U(1)", 0.01), ("Z2", 0)])
def test_trust_settles_a_contradiction(group, noise):
    graph, across = two_cliques([1, -1], group, noise)
    assert len(qt.synchronize(graph, group, robust=True).weak_parts) == 1
    for kept, dropped in across, across[::-1]:
        fit = qt.synchronize(graph, group, trusted=[kept])
        assert (fit.outlier_positions, fit.determined) == ((dropped,), True)


@pytest.mark.parametrize("group", ["U(1)", "SO(3)"])
def test_a_vertex_with_nothing_but_wrong_edges(group):
    graph, _, _ = planted(group, nx.complete_graph(20), 0.03)
    labels = graph.matrices.copy()
    labels[:19] = uniform(group, np.random.default_rng(1), 19)
    fit = qt.synchronize(graph.with_labels(labels), robust=True)
    assert [part.vertices for part in fit.weak_parts] == [(0,)]


@pytest.mark.parametrize("shape", [nx.complete_graph(25), nx.grid_2d_graph(6, 6)])
def test_random_labels_determine_nothing(shape):
    graph, _, _ = planted("U(1)", shape, 0, outliers=1)
    assert qt.synchronize(graph, robust=True).weak_parts == (
        qt.WeakPart(tuple(range(len(shape))), (), ()),
    )


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"method": "qnode"}])
def test_components_are_named(options):
    graph = qt.ConnectionGraph.from_arrays([0, 1], [2, 3], [1j, -1j], vertices=list("abcde"))
    fit = qt.synchronize(graph, **options)
    assert fit.components == (("a", "c"), ("b", "d"), ("e",))
    assert not fit.determined
    assert "3 components" in fit._repr_html_()


@pytest.mark.parametrize("seed", range(3))
def test_bridges_are_those_of_networkx(seed):
    shape = nx.MultiGraph(nx.gnm_random_graph(60, 65, seed))
    shape.add_edges_from(list(shape.edges())[::9])
    graph, _, _ = planted("Z2", shape, 0)
    found = np.flatnonzero(bridges(graph.topology, np.random.default_rng(seed)))
    assert {graph.edges[e] for e in found} == set(nx.bridges(shape)) != set()


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2, 3))])
def test_on_a_sparse_graph_the_vertices_outside_weak_parts_are_right(seed):
    shape = nx.random_regular_graph(4, 200, seed)
    graph, gauge, _ = planted("SO(3)", shape, 0.02, seed, outliers=0.25)
    fit = qt.synchronize(graph, robust=True)
    weak = [vertex for part in fit.weak_parts for vertex in part.vertices]
    turns = np.delete(dagger(stacked(fit)) @ gauge, weak, axis=0)
    assert np.linalg.norm(turns - turns.mean(axis=0), axis=(1, 2)).max() < 0.3
    assert 0 < len(weak) < 30

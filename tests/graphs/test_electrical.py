from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt


def unlabelled(sources, targets, weights):
    return qt.ConnectionGraph.from_arrays(sources, targets, np.ones(len(weights)), weights)


def exact_resistance(graph, s, t):
    """By star-mesh transforms in rational arithmetic."""
    size = graph.num_vertices
    between = np.full((size, size), Fraction(0))
    for (u, v), weight in zip(graph.edges, graph.weights, strict=True):
        between[u, v] = between[v, u] = between[u, v] + Fraction(weight)
    for u in set(range(size)) - {s, t}:
        star = between[u].copy()
        between += np.outer(star, star) / star.sum()
        between[u] = between[:, u] = between[range(size), range(size)] = Fraction(0)
    return float(1 / between[s, t])


@pytest.mark.parametrize("decades", [2, 20, 250])
@pytest.mark.parametrize("seed", range(5))
def test_weights_of_any_range(seed, decades):
    rng = np.random.default_rng(seed)
    sources, targets = np.array(nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed).edges).T
    weights = 10 ** rng.uniform(-decades / 2, decades / 2, len(sources))
    graph = unlabelled(sources, targets, weights)
    for s, t in (0, 7), (5, 2):
        expected, flow = exact_resistance(graph, s, t), graph.optimal_flow(s, t)
        assert graph.effective_resistance(s, t) == pytest.approx(expected, rel=1e-11, abs=0)
        leaving = np.bincount(sources, flow, 8) - np.bincount(targets, flow, 8)
        np.testing.assert_allclose(leaving, np.eye(8)[s] - np.eye(8)[t], rtol=0, atol=1e-11)


@pytest.mark.parametrize("weak", [1e-14, 1e-17, 1e-200])
@pytest.mark.parametrize("size", [10, 600])
def test_a_weak_edge_between_two_clusters(size, weak):
    edges = np.array(nx.random_regular_graph(4, size, seed=0).edges)
    alone = unlabelled(*edges.T, np.ones(len(edges))).effective_resistance(0, 1)
    both = np.concatenate([edges, edges + size, [[2, size]]])
    graph = unlabelled(*both.T, np.append(np.ones(2 * len(edges)), weak))
    assert graph.effective_resistance(0, 1) == pytest.approx(alone, rel=1e-10)
    assert graph.effective_resistance(0, size + 1) == pytest.approx(1 / weak, rel=1e-10)


def test_a_vertex_has_no_resistance_to_itself():
    assert unlabelled([0], [2], [1.0]).effective_resistance(1, 1) == 0

"""The paper's statements on the Metropolis-Hastings graph, as numbers."""

import itertools

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.graphs.metropolis import Midpoint, metropolis_graph
from tests.cases import random_problem, random_unitaries

SHAPES = {
    "path": nx.path_graph(12),
    "star": nx.star_graph(9),
    "lollipop": nx.lollipop_graph(7, 6),
    "barbell": nx.barbell_graph(5, 2),
    "cliques in a row": nx.strong_product(nx.path_graph(6), nx.complete_graph(3)),
    "with isolated vertices": nx.gnm_random_graph(14, 11, seed=2),
}


def flat(name):
    shape = nx.convert_node_labels_to_integers(SHAPES[name])
    return qt.ConnectionGraph.from_gauge(
        shape, random_unitaries(np.random.default_rng(0), len(shape), 2)
    )


def joined_pairs(graph):
    return [pair for part in graph.components() for pair in itertools.combinations(part, 2)]


def hitting_times(graph, target):
    """The expected steps to the target from each vertex of its component."""
    topology = graph.topology
    others = np.flatnonzero(topology.components == topology.components[target])
    others = others[others != target]
    walk = topology.adjacency.toarray()[others][:, others] / topology.weighted_degrees[others, None]
    times = np.zeros(graph.num_vertices)
    times[others] = np.linalg.solve(np.eye(len(others)) - walk, np.ones(len(others)))
    return times


@pytest.mark.parametrize("label", [qp.S(0), qp.S(0).matrix()])
def test_vertices_weights_and_labels(label):
    graph = qt.ConnectionGraph.from_arrays([0, 2], [1, 1], [label] * 2, [5, 7], vertices="abcd")
    split = metropolis_graph(graph)
    assert split.vertices == (*"abcd", Midpoint(0), Midpoint(1))
    weights = {frozenset(edge): w for edge, w in zip(split.edges, split.weights, strict=True)}
    # The smaller end reaches the midpoint by the identity, and the larger end by its label.
    for end, edge, weight, phase in [
        ("a", 0, 1, 1),
        ("b", 0, 0.5, -1j),
        ("b", 1, 0.5, 1),
        ("c", 1, 1, 1j),
    ]:
        assert weights.pop(frozenset([end, Midpoint(edge)])) == weight
        np.testing.assert_allclose(split.path_product(end, Midpoint(edge)), np.diag([1, phase]))
    assert not weights


@pytest.mark.parametrize("name", SHAPES)
def test_flatness_and_transport_are_preserved(name):
    graph = flat(name)
    split = metropolis_graph(graph)
    assert split.is_flat()
    assert len(split.components()) == len(graph.components())
    for u, v in joined_pairs(graph):
        np.testing.assert_allclose(
            split.path_product(u, v), graph.path_product(u, v), rtol=0, atol=1e-12
        )


def test_frustration_is_preserved():
    graph = random_problem(0, extra_edges=1, flat=False).graph
    defect = metropolis_graph(graph).violating_cycle().defect
    assert defect == pytest.approx(graph.violating_cycle().defect)


@pytest.mark.parametrize("name", SHAPES)
def test_hitting_times_commute_times_and_bounds(name):
    graph = flat(name)
    n, split = graph.num_vertices, metropolis_graph(graph)
    problem = qt.TransportProblem(graph, 0, 1).split()
    assert (problem.total_weight, problem.resistance) == (2 * n, 6 * n)
    assert split.total_weight == pytest.approx(2 * np.count_nonzero(graph.topology.degrees))
    to = [hitting_times(split, u) for u in range(n)]
    sizes = np.bincount(graph.topology.components)[graph.topology.components]
    for u, v in joined_pairs(graph):
        resistance = split.effective_resistance(u, v)
        assert max(to[u][v], to[v][u]) <= 18 * n**2
        assert to[u][v] + to[v][u] == pytest.approx(2 * sizes[u] * resistance)
        assert resistance <= problem.resistance


def test_the_lollipop_goes_from_cubic_to_quadratic():
    def growth(transform):
        products = []
        for n in (40, 80):
            graph = transform(
                qt.ConnectionGraph.from_gauge(nx.lollipop_graph(n, n), np.ones(2 * n))
            )
            products.append(graph.total_weight * graph.effective_resistance(0, 2 * n - 1))
        return np.log2(products[1] / products[0])

    assert growth(lambda graph: graph) == pytest.approx(3, abs=0.1)
    assert growth(metropolis_graph) == pytest.approx(2, abs=0.1)


def test_parallel_edges_raise_the_bound_on_the_resistance():
    graph = qt.ConnectionGraph.from_arrays([0] + [1] * 30, [1] + [2] * 30, np.ones(31))
    problem = qt.TransportProblem(graph, 0, 2).split()
    assert 6 * 3 < problem.graph.effective_resistance(0, 2) <= problem.resistance

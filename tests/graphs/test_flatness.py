import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from tests.cases import random_problem, reordered, ry
from tests.simulators.response.instances import chain_of_triangles, far_triangle


def twisted(graph, angles):
    """Identity labels, but for a rotation on some edges."""
    return qt.ConnectionGraph(graph, {edge: ry(angles.get(edge, 0)) for edge in graph.edges})


def ring(size, angle):
    return twisted(nx.cycle_graph(size), {(0, 1): angle})


@pytest.mark.parametrize(
    ("make", "flat"),
    [
        (lambda: far_triangle(1.8e-3), False),
        (lambda: far_triangle(2e-5), False),
        (lambda: far_triangle(1.5e-5), True),
        (lambda: chain_of_triangles(9e-4), False),
        (lambda: chain_of_triangles(1e-4), False),
        # Each cycle has an allowance of its own.
        (lambda: chain_of_triangles(1e-5), True),
        (lambda: ring(100, 6e-4), False),
        (lambda: ring(100, 5e-4), True),
        # Rounding could explain each label here, but the two ways round would differ too much.
        (lambda: ring(2000, 2.2e-3), False),
        (lambda: ring(2000, 1.5e-3), True),
    ],
)
def test_the_verdict_ignores_the_order_of_vertices_and_edges(make, flat):
    graph = make()
    assert [reordered(graph, seed).is_flat() for seed in range(3)] == [flat] * 3
    assert graph.is_flat() == flat


def test_the_worst_cycle_is_named():
    graph = nx.windmill_graph(3, 3)
    cycle = twisted(graph, {(1, 2): 0.01, (3, 4): 0.5, (5, 6): 0.1}).violating_cycle()
    assert set(cycle.vertices) == {0, 3, 4}
    assert cycle.defect == pytest.approx(2 * np.sin(0.5 / 4))


def test_the_misfit_of_a_ring_is_its_twist_over_its_resistance():
    weights = np.array([1e-9, 1, 3, 1e9, 2e-9])
    labels = [ry(2e-6), *[np.eye(2)] * 4]
    graph = qt.ConnectionGraph.from_arrays(range(5), [1, 2, 3, 4, 0], labels, weights)
    misfit = graph.flat_fit.misfit(0)
    assert misfit.largest == pytest.approx(2**0.25 * 1e-6 / 5)
    assert misfit.frustration == pytest.approx(1e-12 / (1 / weights).sum(), rel=0.1, abs=0)


@pytest.mark.parametrize(("size", "k"), [(30, 1), (30, 16), (700, 2)])
def test_six_decimals_are_flat_with_the_same_misfit_in_any_order(size, k):
    exact = random_problem(0, n=size, k=k, extra_edges=size).graph
    graphs = [reordered(exact.with_labels(exact.matrices.round(6)), seed) for seed in range(2)]
    assert all(graph.is_flat() for graph in graphs)
    first, second = (graph.flat_fit.misfit(0) for graph in graphs)
    np.testing.assert_allclose(first, second, rtol=1e-4)
    assert 1e-7 < first.largest < 1e-6 * k
    assert exact.flat_fit.misfit(0).largest < 1e-12


def test_another_component_adds_nothing_to_the_misfit():
    graph = twisted(nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3)), {(3, 4): 1e-6})
    assert graph.flat_fit.misfit(0) == (0, 0)
    assert graph.flat_fit.misfit(3).frustration == pytest.approx(0.25e-12 / 3, rel=1e-6, abs=0)

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import qml_transport as qt
from qml_transport.plot.layout import place


def layout(graph):
    points = place(qt.ConnectionGraph.from_gauge(graph, dict.fromkeys(graph, 1)).topology, None)
    return np.column_stack([points.real, points.imag])


@pytest.mark.parametrize("graph", [nx.path_graph(3), nx.cycle_graph(9), nx.grid_2d_graph(20, 30)])
def test_distances_follow_the_graph(graph):
    hops = squareform(nx.floyd_warshall_numpy(graph))
    assert np.corrcoef(pdist(layout(graph)), hops)[0, 1] > 0.95


def test_no_vertex_hides_another():
    parts = [nx.karate_club_graph(), nx.complete_graph(9), nx.star_graph(20), nx.path_graph(2)]
    graph = nx.disjoint_union_all([nx.empty_graph(3), *parts])
    assert pdist(layout(graph)).min() > 0.45
    np.testing.assert_array_equal(layout(graph), layout(graph))

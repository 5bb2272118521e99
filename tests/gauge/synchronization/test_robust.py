import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from tests.gauge.synchronization.planted import distance, planted

MEAN_DEGREE_20 = nx.gnm_random_graph(200, 2000, seed=0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", [0, 0.01])
def test_names_30_per_cent_of_outliers(noise, seed):
    graph, gauge, wrong = planted("SO(3)", MEAN_DEGREE_20, noise, seed, outliers=0.3)
    fit = qt.synchronize(graph, robust=True)
    assert fit.outliers == tuple(graph.edges[e] for e in wrong)
    assert distance(fit, gauge) < 2 * noise + 1e-9
    assert (fit.converged, fit.certified) == (True, False)
    assert distance(qt.synchronize(graph), gauge) > 0.3


@pytest.mark.parametrize("group", ["Z2", "U(1)", "SO(2)", "SU(2)", "U(3)"])
def test_other_groups(group):
    graph, gauge, wrong = planted(group, nx.complete_graph(20), 0, outliers=0.15)
    fit = qt.synchronize(graph, group, robust=True)
    assert fit.outliers == tuple(graph.edges[e] for e in wrong)
    assert distance(fit, gauge) < 1e-9


@pytest.mark.parametrize("shape", [MEAN_DEGREE_20, nx.grid_2d_graph(8, 8), nx.cycle_graph(30)])
def test_plain_noise_has_no_outliers(shape):
    graph, _, _ = planted("SO(3)", shape, 0.05)
    fit = qt.synchronize(graph, robust=True)
    assert fit.outliers == ()
    assert fit.cost == pytest.approx(qt.synchronize(graph).cost)


@pytest.mark.parametrize("group", ["SO(2)", "SO(3)"])
def test_a_given_threshold_divides_the_residuals(group):
    graph, _, _ = planted(group, nx.complete_graph(20), 0.02, outliers=0.2)
    fit = qt.synchronize(graph, robust=True, outlier_threshold=2.2)
    beyond = np.flatnonzero(fit.residuals > 2.2)
    assert 0 < len(beyond) < 0.2 * graph.num_edges
    assert fit.outliers == tuple(graph.edges[e] for e in beyond)

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from tests.cases import small_problem


@pytest.mark.parametrize(
    ("history", "scale"),
    [([5, 4], "linear"), ([5, 1e-9, 0], "log"), ([0], "linear"), ([], "linear")],
)
@pytest.mark.filterwarnings("error")
def test_any_history(ax, history, scale):
    assert qt.plot.convergence(SimpleNamespace(history=history), ax=ax) is ax
    assert (ax.lines[0].get_ydata().tolist(), ax.get_yscale()) == (history, scale)


def test_fits_share_axes(ax):
    fit = qt.synchronize(small_problem("frustrated triangle").graph)
    qt.plot.convergence(fit, ax=ax)
    qt.plot.convergence(SimpleNamespace(history=[900, 800]), ax=ax, label="poor")
    first, bound, second = ax.lines
    assert bound.get_ydata()[0] == fit.lower_bound
    assert first.get_marker() != second.get_marker()
    assert (ax.get_yscale(), ax.get_legend().texts[-1].get_text()) == ("log", "poor")


def test_only_the_bad_one_of_two_parallel_edges_is_marked(ax):
    sources, targets = np.array([*nx.complete_graph(6).edges, (0, 1)]).T
    phases = np.append(np.random.default_rng(0).normal(0, 0.01, 15), 2)
    graph = qt.ConnectionGraph.from_arrays(sources, targets, np.exp(1j * phases)[:, None, None])
    fit = qt.synchronize(graph, robust=True, outlier_threshold=0.5)
    assert qt.plot.residuals(fit, ax=ax) is ax
    inliers, outliers = ax.collections[:2]
    assert (len(inliers.get_segments()), len(outliers.get_segments())) == (15, 1)
    assert ax.figure.axes[-1].get_ylim() == pytest.approx((0, fit.residuals[:15].max()))
    assert ax.get_legend().texts[0].get_text() == "1 outlier"


def test_rounding_errors_are_not_shown_as_residuals(ax):
    qt.plot.residuals(qt.synchronize(qt.examples.karate().graph), ax=ax)
    assert len(np.unique(ax.collections[0].get_color(), axis=0)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["torus3D", "CSAIL", "kimera_robot_a"])
def test_pose_graphs(ax, pose_graphs, name):
    graph = qt.read_graph(pose_graphs / f"{name}.g2o")
    curves = qt.plot.residuals(qt.synchronize(graph), ax=ax).collections[0].get_segments()
    assert len(curves) == graph.num_edges
    assert np.isfinite(curves).all()

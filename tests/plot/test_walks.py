import re

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from matplotlib import pyplot

import qml_transport as qt
from tests.cases import BOUNDARY_WEIGHT, EXPECTED, small_problem

ODD = ["$a", "b$_^$", "two\nlines", "", (1, 2), 6989586621679009793, r"\frac"]


def unlabelled(graph, s, t):
    return qt.TransportProblem(qt.ConnectionGraph.from_gauge(graph, dict.fromkeys(graph, 1)), s, t)


def bar_of(ax):
    return ax.figure.axes[-1]


@pytest.mark.parametrize("name", EXPECTED)
def test_the_walker_arrives_as_often_as_the_model_says(ax, name):
    assert qt.plot.walker(small_problem(name), 16, BOUNDARY_WEIGHT, ax=ax) is ax
    arrived = re.search(r"[\d.]+", ax.get_legend().texts[1].get_text())[0]
    assert float(arrived) == pytest.approx(100 * EXPECTED[name][0], abs=0.05)


def test_the_walker_is_where_default_qubit_has_it(ax):
    problem = small_problem("frustrated triangle")

    @qp.qnode(qp.device("default.qubit"))
    def circuit():
        test = qt.ConnectivityTest(problem, 4)
        return qp.probs(test.registers["flag"] + test.registers["vertex"])

    inside = circuit()[:3]
    qt.plot.walker(problem, 4, ax=ax, positions={u: (u, u**2) for u in range(3)})
    dots = ax.collections[1]
    darkness = -dots.get_facecolor().sum(axis=1)
    assert dots.get_offsets()[np.argsort(darkness), 0].tolist() == np.argsort(inside).tolist()
    assert bar_of(ax).get_ylim() == pytest.approx((0, inside.max()))


def test_flow_splits_between_parallel_edges_and_points_to_t(ax):
    graph = nx.MultiGraph([(0, 1, {"weight": 3}), (0, 1, {"weight": 1})])
    qt.plot.flow(unlabelled(graph, 1, 0), ax=ax, positions={0: (0, 0), 1: (1, 0)})
    assert ax.get_title() == "Electrical flow, R = 0.25"
    assert bar_of(ax).get_ylim() == pytest.approx((0, 0.75))
    edges, arrow = ax.collections[:2]
    weak, strong = (curve[len(curve) // 2, 1] for curve in edges.get_segments())
    assert weak == -strong != 0
    assert arrow.get_offsets()[0, 1] == strong
    tip = arrow.get_paths()[0].vertices[0]
    assert tip / np.linalg.norm(tip) == pytest.approx([-1, 0])


@pytest.mark.parametrize(
    ("graph", "t", "title"),
    [
        (nx.empty_graph(1), 0, "R = 0"),
        (nx.path_graph(2), 0, "R = 0"),
        (nx.empty_graph(2), 1, "disconnected"),
        (nx.Graph([(0, 1), (2, 3)]), 3, "disconnected"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_flow_where_nothing_flows(ax, graph, t, title):
    assert title in qt.plot.flow(unlabelled(graph, 0, t), ax=ax).get_title()


def test_names_stay_text(ax):
    graph = nx.cycle_graph(ODD[:-1])
    graph.add_node(ODD[-1])
    qt.plot.walker(unlabelled(graph, ODD[-1], ODD[0]), 4, ax=ax)
    assert {"b$_^$", r"'two\nlines'", "69895866…679009793"} <= {t.get_text() for t in ax.texts}


def test_a_large_graph_has_a_logarithmic_scale_and_no_names(ax):
    qt.plot.flow(unlabelled(nx.grid_2d_graph(40, 50), (9, 9), (20, 30)), ax=ax)
    assert bar_of(ax).get_yscale() == "log"
    assert [text.get_text() for text in ax.texts] == ["s", "t"]


def test_without_axes_a_figure_is_made():
    ax = qt.plot.flow(small_problem("path"))
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positions": {0: (0, 0), 1: (1, 1)}}, "for vertex 2"),
        ({"positions": {0: (0, np.nan)}}, "for vertex 0"),
        ({"positions": {0: (0, 0, 0)}}, "for vertex 0"),
        ({"positions": np.zeros((3, 2))}, "must map each vertex"),
        ({"ax": [None]}, "one Matplotlib Axes"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.plot.flow(small_problem("path"), **options)


@pytest.mark.parametrize("picture", ["flow", "distribution", "convergence", "residuals"])
def test_the_wrong_kind_of_argument(picture):
    with pytest.raises(qt.TransportError, match=f"plot.{picture} draws .* got a ConnectionGraph"):
        getattr(qt.plot, picture)(small_problem("path").graph)

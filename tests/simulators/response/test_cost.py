"""Easy problems answer, and hopeless ones are refused with their cost."""

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from tests.simulators.response.instances import METHODS, gauged


def weighted_path(*weights, t=1):
    graph = nx.path_graph(len(weights) + 1)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return gauged(graph, 0, t)


def two_clusters(t):
    points = np.random.default_rng(0).normal(size=(20, 2)) / 2 + np.repeat([[0], [9]], 10, axis=0)
    graph = nx.complete_graph(20)
    for u, v, data in graph.edges(data=True):
        data["weight"] = np.exp(-np.sum((points[u] - points[v]) ** 2))
    return gauged(graph, 0, t)


def karate(**bounds):
    return qt.TransportProblem(qt.examples.karate().graph, 0, 33, **bounds)


def case(name, *arguments, slow=()):
    """The arguments with each method, of which some are slow."""
    return [
        pytest.param(*arguments, m, id=f"{name}, {m}", marks=[pytest.mark.slow] * (m in slow))
        for m in METHODS
    ]


@pytest.mark.parametrize(
    ("make", "epsilon", "method"),
    [
        *case("weak edge aside", lambda: weighted_path(1, 1e-17, 1), 0.2),
        *case("one cluster", lambda: two_clusters(1), 0.2),
        *case("huge weights", lambda: weighted_path(1e150, 1e-150, 1e150), 0.2, slow=METHODS),
        *case("across a weak edge", lambda: weighted_path(1, 1e-6, 1, t=3), 0.2, slow=METHODS),
        *case("slow to fill", lambda: weighted_path(1, 1e-4, 1), 0.002, slow=METHODS),
        *case("long tail", lambda: gauged(nx.path_graph(1000), 0, 1), 0.005, slow=METHODS),
    ],
)
def test_easy_problems_answer(make, epsilon, method):
    problem = make()
    result = qt.estimate_overlap(problem, epsilon, seed=0, method=method)
    assert result.overlap == pytest.approx(problem.classical_overlap(), abs=epsilon)


@pytest.mark.parametrize(
    ("make", "method"),
    [
        *case("total weight", lambda: karate(total_weight=1e18)),
        *case("resistance", lambda: karate(resistance=1e30)),
        *case("across clusters", lambda: two_clusters(19)),
    ],
)
def test_hopeless_bounds_are_refused_with_their_cost(make, method):
    with pytest.raises(qt.TooLargeError, match=r"would take (about )?\d|needs \d"):
        qt.estimate_overlap(make(), method=method)


def test_a_hopeless_precision_is_refused_with_its_cost():
    with pytest.raises(qt.TooLargeError, match=r"about \d+ hours"):
        qt.estimate_overlap(karate(), 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["heralded", "sampling"])
def test_other_methods_reach_that_precision(method):
    result = qt.estimate_overlap(karate(), 1e-5, seed=0, method=method)
    assert result.overlap == pytest.approx(karate().classical_overlap(), abs=1e-5)


def test_the_limit_can_be_set(monkeypatch):
    monkeypatch.setenv("QML_TRANSPORT_HOURS", "1e-6")
    with pytest.raises(qt.TooLargeError, match=r"limit is 0\.0036 seconds"):
        qt.estimate_overlap(karate(), 0.01)
    monkeypatch.setenv("QML_TRANSPORT_HOURS", "soon")
    with pytest.raises(qt.TransportError, match="positive number of hours; got 'soon'"):
        qt.estimate_overlap(karate(), 0.01)

"""Easy problems answer, and hopeless ones are refused with their cost."""

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from tests.simulators.response.instances import gauged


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


@pytest.mark.parametrize(
    ("make", "epsilon"),
    [
        (lambda: weighted_path(1, 1e-17, 1), 0.2),
        (lambda: two_clusters(1), 0.2),
        pytest.param(lambda: weighted_path(1, 1e-10, 1, t=3), 0.4, marks=pytest.mark.slow),
        pytest.param(lambda: weighted_path(1, 1e-4, 1), 0.004, marks=pytest.mark.slow),
        pytest.param(lambda: gauged(nx.path_graph(1000), 0, 1), 0.005, marks=pytest.mark.slow),
    ],
    ids=["weak edge aside", "one cluster", "across a weak edge", "slow to fill", "long tail"],
)
def test_easy_problems_answer(make, epsilon):
    problem = make()
    result = qt.estimate_overlap(problem, epsilon, seed=0)
    assert result.overlap == pytest.approx(problem.classical_overlap(), abs=epsilon)


@pytest.mark.parametrize(
    ("make", "epsilon", "cost"),
    [
        (karate, 1e-5, r"about \d+ hours"),
        (lambda: karate(total_weight=1e18), 0.05, r"about \d+ days"),
        (lambda: karate(resistance=1e30), 0.05, r"would take"),
        (lambda: two_clusters(19), 0.05, r"would take .*e\+\d+ calls"),
    ],
    ids=["epsilon", "total weight", "resistance", "across clusters"],
)
def test_hopeless_work_is_refused_with_its_cost(make, epsilon, cost):
    with pytest.raises(qt.TooLargeError, match=cost):
        qt.estimate_overlap(make(), epsilon)


def test_the_limit_can_be_set(monkeypatch):
    monkeypatch.setenv("QML_TRANSPORT_HOURS", "1e-6")
    with pytest.raises(qt.TooLargeError, match=r"limit is 0\.0036 seconds"):
        qt.estimate_overlap(karate(), 0.01)
    monkeypatch.setenv("QML_TRANSPORT_HOURS", "soon")
    with pytest.raises(qt.TransportError, match="positive number of hours; got 'soon'"):
        qt.estimate_overlap(karate(), 0.01)

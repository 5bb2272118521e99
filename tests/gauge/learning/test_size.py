"""Large graphs, larger groups, and the start that makes them possible."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.gauge.learning import search
from qml_transport.gauge.learning.distance import distances
from qml_transport.gauge.learning.propagation import propagated_gauge
from qml_transport.gauge.learning.records import checked_records
from tests.gauge.learning.records import hidden, measure


@pytest.mark.slow
def test_sixty_vertices_take_few_circuits():
    graph, device = nx.random_regular_graph(4, 60, seed=0), qp.device("transport.qubit")
    gauge = hidden(graph, "SU(2)")
    with qp.Tracker(device) as tracker:
        fit = qt.learn_gauge(graph, measure(gauge, "SU(2)", 720), "SU(2)", device=device)
    assert fit.error(gauge) < 1e-8
    assert fit.determined
    assert 2 < len(fit.history) <= tracker.totals["executions"] < 60


@pytest.mark.parametrize(("group", "count"), [("SU(2)", 150), ("O(2)", 100), ("SO(3)", 300)])
def test_propagation_starts_near_the_gauge_in_each_component(group, count):
    graph = nx.disjoint_union(nx.cycle_graph(8), nx.cycle_graph(8))
    gauge = hidden(graph, group)
    halves = [{u: gauge[u] for u in range(first, first + 8)} for first in (0, 8)]
    topology = qt.ConnectionGraph.from_gauge(graph, gauge).topology
    records = [record for half in halves for record in measure(half, group, count)]
    checked = checked_records(topology, len(gauge[0]), records)
    found = propagated_gauge(checked, 16, "O" in group, np.random.default_rng(0))
    assert distances(topology, found, np.array(list(gauge.values()))).max() < 0.2


def test_one_wrong_vertex_is_refitted_alone(monkeypatch):
    graph = nx.cycle_graph(8)
    gauge = hidden(graph, "SO(2)")
    start = np.array(list(gauge.values()))
    start[3] = start[3] @ [[0, -1], [1, 0]]
    # In one basis, a quarter turn of one vertex is a stationary point, which no descent leaves.
    turns = [np.array([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]]) for a in (0, np.pi / 4)]
    records = [
        (s, t, gauge[s][:, 0], gauge[t] @ turns[i][:, 0], 1 - i / 2)
        for s, t in nx.complete_graph(8).edges
        for i in range(1 + (3 not in (s, t)))
    ]
    records += [(s, t, a, b, p) for s, t, a, b, p in records if p == 0.5] * 9
    monkeypatch.setattr(search, "propagated_gauge", lambda *_: start)
    monkeypatch.setattr(search, "_PATIENCE", 0)  # No other vertex is drawn again.
    fit = qt.learn_gauge(graph, records, "SO(2)", start="propagation", restarts=1)
    assert fit.error(gauge) < 1e-3


@pytest.mark.parametrize(
    ("group", "options"),
    [
        ("SU(3)", {}),
        ("O(2)", {}),
        ("SU(2)", {"start": "propagation", "per": "edge"}),
        pytest.param("SO(4)", {}, marks=pytest.mark.slow),
        pytest.param("O(3)", {}, marks=pytest.mark.slow),
        pytest.param("O(4)", {"start": "propagation"}, marks=pytest.mark.slow),
    ],
)
def test_recovers_the_larger_groups(group, options):
    graph = nx.cycle_graph(4)
    gauge = hidden(graph, group, seed=2)
    fit = qt.learn_gauge(graph, measure(gauge, group, 200), group, **options)
    assert fit.error(gauge) < 1e-8
    assert fit.determined
    assert qt.synchronize(fit.graph, group).cost < 1e-16

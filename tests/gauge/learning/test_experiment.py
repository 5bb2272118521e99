import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from qml_transport.gauge.groups import SU2, named_group
from qml_transport.gauge.learning import experiment
from qml_transport.gauge.learning.batch import Batch
from qml_transport.gauge.learning.experiment import ClassicalExperiment, Experiment, enough_calls
from qml_transport.gauge.learning.model import Model
from qml_transport.gauge.learning.records import Query
from qml_transport.gauge.parametrisations import exponential, nudged
from tests.cases import random_state, random_unitaries

SOURCES, TARGETS = [0, 1, 2, 2, 1], [1, 2, 0, 3, 0]
PAIRS = [(0, 1), (3, 0), (1, 3), (0, 1)]


def frustrated(rng, k):
    return qt.ConnectionGraph.from_arrays(SOURCES, TARGETS, random_unitaries(rng, 5, k))


def queries_of(rng, k):
    return [Query(s, t, random_state(rng, k), random_state(rng, k)) for s, t in PAIRS]


def alone(graph, query, calls):
    return qt.heralded_overlap(qt.TransportProblem(graph, *query), calls, 1, "transport.qubit")


@pytest.mark.parametrize(("k", "calls"), [(2, 3), (2, 4), (3, 9), (2, 16)])
def test_a_batch_equals_separate_circuits_on_unrelated_frustrated_labels(k, calls):
    rng = np.random.default_rng(0)
    graphs, queries = [frustrated(rng, k) for _ in PAIRS], queries_of(rng, k)
    batch = Batch(graphs[0].topology, queries, calls, "transport.qubit")
    expected = [alone(*each, calls) for each in zip(graphs, queries, strict=True)]
    found = batch.overlaps(np.array([graph.matrices for graph in graphs]))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("device", "size"), [("default.qubit", 1), ("transport.qubit", 140), ("transport.qubit", 999)]
)
def test_the_jacobian_matches_finite_differences(device, size, monkeypatch):
    monkeypatch.setattr(experiment, "_BATCH_SIZE", size)
    rng = np.random.default_rng(0)
    graph, queries, step = frustrated(rng, 2), queries_of(rng, 2), rng.normal(size=(5, 3))

    def along(length):
        moved = graph.with_labels(graph.matrices @ exponential(SU2, length * step))
        return np.array([alone(moved, query, 6) for query in queries])

    values, jacobian = Experiment(graph.topology, queries, 6, device).linearised(
        lambda copies: nudged(SU2, graph.matrices, copies), step.shape
    )
    np.testing.assert_allclose(values, along(0), rtol=0, atol=1e-12)
    expected = (along(1e-6) - along(-1e-6)) / 2e-6
    np.testing.assert_allclose(jacobian @ step.ravel(), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("device", ["default.qubit", "transport.qubit"])
def test_the_two_ends_give_the_whole_jacobian_of_a_gauge(device, monkeypatch):
    monkeypatch.setattr(experiment, "_BATCH_SIZE", 140)
    rng = np.random.default_rng(0)
    topology, gauge = frustrated(rng, 2).topology, SU2.random(rng, 4)
    model, circuits = Model(topology, SU2), Experiment(topology, queries_of(rng, 2), 6, device)
    expected = circuits.linearised(lambda x: model.labels(model.nudged(gauge, x)), model.shape)
    for found, whole in zip(model.linearised(circuits, gauge), expected, strict=True):
        np.testing.assert_allclose(found, whole, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", ["SO(2)", "U(3)"])
def test_the_formula_of_the_checks_agrees_with_the_circuit(name):
    rng, group = np.random.default_rng(0), named_group(name)
    topology, gauge = frustrated(rng, 2).topology, group.random(rng, 4)
    model, queries = Model(topology, group), queries_of(rng, group.size)
    expected = model.linearised(Experiment(topology, queries, 6, "transport.qubit"), gauge)
    found = model.linearised(ClassicalExperiment(topology, queries), gauge)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11)


def test_calls_grow_until_the_walker_gets_past_large_hubs():
    chain = nx.path_graph(8)
    chain.add_edges_from((hub, (hub, leaf)) for hub in range(8) for leaf in range(100))
    graph = qt.ConnectionGraph(chain, dict.fromkeys(chain.edges, 1))
    calls = enough_calls(graph.topology, [Query(0, 7, None, None)])
    assert calls > 16
    assert qt.heralded_state(qt.TransportProblem(graph, 0, 7), calls, 1).probability > 1e-6

"""Each shortcut of a long chain is taken, and stays within the tolerance of the full simulation."""

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from qml_transport.simulators.response import settling
from qml_transport.simulators.response.modes import Modes
from qml_transport.simulators.response.scattering import Scattering
from tests.simulators.test_methods_three_ways import by_response

pytestmark = pytest.mark.slow


def gauged(graph, s, t, **bounds):
    gauge = qt.examples.random_su2(len(graph), seed=0)
    return qt.TransportProblem(qt.ConnectionGraph.from_gauge(graph, gauge), s, t, **bounds)


def expander():
    return nx.random_regular_graph(4, 1500, seed=0)


def late_echo():
    """A light tail that still answers when all else has settled, so no shortcut may be taken."""
    graph = expander()
    nx.add_path(graph, [0, *range(1500, 2200)], weight=0.02)
    return gauged(graph, 0, 1499)


def twisted():
    graph = gauged(expander(), 0, 1).graph
    twists = np.exp(0.003j * np.random.default_rng(0).normal(size=(graph.num_edges, 1, 1)))
    return qt.TransportProblem(graph.with_labels(twists * graph.matrices), 0, 1499)


CASES = {
    "expander": (lambda: gauged(expander(), 0, 1499), 0.05, 1e-5, Scattering),
    "late echo": (late_echo, 0.05, 1e-5, Scattering),
    "path": (lambda: gauged(nx.path_graph(600), 0, 599), 0.1, 1e-5, Scattering),
    "two parts": (
        lambda: gauged(nx.disjoint_union(expander(), expander()), 0, 2000, resistance=1),
        *(0.05, 1e-5, Scattering),
    ),
    "loose bound": (lambda: gauged(nx.cycle_graph(5), 0, 2, resistance=1e6), 0.1, 1e-5, Modes),
    "not flat": (twisted, 0.4, 1e-2, Modes),
}


@pytest.mark.parametrize("name", CASES)
def test_a_shortcut_keeps_the_tolerance(name, monkeypatch):
    build, epsilon, tolerance, route = CASES[name]
    problem = build()
    chosen = qt.estimate_resources(problem, epsilon, method="chain").parameters
    calls = chosen.calls * (10 if name == "not flat" else 1)
    chain = qt.ChainEstimation(problem, chosen.copies, calls, epsilon, chosen.boundary_weight)
    monkeypatch.setattr(settling, "may_save", lambda *_: False)
    expected = by_response(chain, ["herald", "estimate"], 1e-8)

    monkeypatch.setattr(settling, "may_save", lambda *_: True)
    method, uses = "impulse_response" if route is Modes else "settled_response", []
    original = getattr(route, method)
    monkeypatch.setattr(route, method, lambda *given: uses.append(1) or original(*given))
    found = by_response(chain, ["herald", "estimate"], tolerance)
    assert bool(uses) == (name != "late echo")
    assert np.abs(found - expected).sum() / 2 <= tolerance


def tapered():
    """A fast band of frequencies crosses this path long before the slow ones do."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((i, i + 1, 1.1186 ** min(i, 182 - i)) for i in range(183))
    return gauged(graph, 0, 183)


def uneven_cube():
    graph = nx.convert_node_labels_to_integers(nx.hypercube_graph(9))
    weights = 1 + 0.02 * np.random.default_rng(0).random(graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return gauged(graph, 0, 511)


@pytest.mark.parametrize(
    ("build", "copies", "calls", "weight", "tolerance"),
    [
        pytest.param(
            lambda: gauged(nx.barabasi_albert_graph(600, 2, seed=0), 0, 599),
            *(1, 12_000, 170, 1e-7),
            id="ringing that one copy lets out",
        ),
        pytest.param(uneven_cube, 8, 6000, 125, 1e-4, id="ringing that the bridges amplify"),
        pytest.param(tapered, 51, 17_718, 0.608, 1e-4, id="a fast band"),
    ],
)
def test_fast_frequencies_that_cross_the_chain_are_not_lost(
    build, copies, calls, weight, tolerance, monkeypatch
):
    chain = qt.ChainEstimation(build(), copies, calls, 0.2, weight)
    expected = by_response(chain, ["herald", "estimate"], 0)
    monkeypatch.setattr(settling, "may_save", lambda *_: True)
    found = by_response(chain, ["herald", "estimate"], tolerance)
    assert np.abs(found - expected).sum() / 2 <= tolerance


def test_a_few_modes_stand_for_a_large_expander_in_a_chain(monkeypatch):
    problem = gauged(nx.random_regular_graph(4, 30_000, seed=0), 0, 1)
    chosen = qt.estimate_resources(problem, method="chain").parameters
    chain = qt.ChainEstimation(problem, chosen.copies, chosen.calls, 0.05, chosen.boundary_weight)
    uses, original = [], Modes.impulse_response
    monkeypatch.setattr(Modes, "impulse_response", lambda *a: uses.append(1) or original(*a))
    found = by_response(chain, ["herald", "estimate"], 1e-5)
    assert uses
    monkeypatch.setattr(settling, "may_save", lambda *_: False)
    assert np.abs(found - by_response(chain, ["herald", "estimate"], 1e-8)).sum() / 2 <= 1e-5

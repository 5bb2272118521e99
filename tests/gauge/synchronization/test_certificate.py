"""Rounding may excuse a gap between cost and bound. Each of its three conditions is needed."""

import numpy as np
import pytest

import qml_transport as qt
from qml_transport.gauge.groups import U1
from qml_transport.gauge.synchronization.certificate import certify
from qml_transport.gauge.synchronization.iterates import GaugeIterate
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.task import Task
from tests.gauge.synchronization.planted import stacked


def triangle(angle, weight=1):
    labels = np.exp([0, 0, 1j * angle])
    return qt.ConnectionGraph.from_arrays([0, 1, 2], [1, 2, 0], labels, [weight, 1, 1])


def near_the_optimum(graph, angle):
    """The best gauge, with its last vertex turned by an angle."""
    nothing, rng = np.zeros(3, dtype=bool), np.random.default_rng(0)
    task = Task(graph.topology, graph.matrices, U1, rng, None, nothing, nothing)
    gauge = stacked(qt.synchronize(graph)) * np.exp([0, 0, 1j * angle])[:, None, None]
    return GaugeIterate(*objectives(task, np.array([0])), gauge)


@pytest.mark.parametrize(("weight", "certified"), [(1e9, True), (1e12, False), (1e20, False)])
def test_rounding_excuses_only_a_gap_that_no_edge_would_notice(weight, certified):
    """Beside one very heavy edge, the test of definiteness passes whatever the light ones do."""
    fit = qt.synchronize(triangle(1, weight))
    assert fit.cost == pytest.approx(2 * (2 - 2 * np.cos(0.5)))
    assert fit.lower_bound < fit.cost * (1 - 1e-7)
    assert fit.certified == certified == (fit.cost - fit.lower_bound < 1e-4)


def test_rounding_does_not_excuse_a_gauge_that_can_still_improve():
    """The turn raises the cost by 4e-6 of itself, which the heavy edge hides from the test."""
    best, turned = (certify(near_the_optimum(triangle(1, 1e10), angle)) for angle in (0, 1e-3))
    assert (best.tight.item(), best.certified.item()) == (True, True)
    assert (turned.tight.item(), turned.certified.item()) == (True, False)


def test_rounding_does_not_excuse_a_test_that_broke_down(monkeypatch):
    """The cost is so small that no edge would notice its gap to the bound 0."""
    best = near_the_optimum(triangle(1e-3), 0)
    assert certify(best).certified.item()
    monkeypatch.setattr(type(best.objective), "is_definite", lambda *_: np.array([False]))
    failed = certify(best)
    assert (failed.bounds.item(), failed.certified.item()) == (0, False)

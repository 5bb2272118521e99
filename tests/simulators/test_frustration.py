import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.black_boxes import boxed_graph
from tests.cases import random_problem, random_unitaries
from tests.gauge.test_parametrisations import SLOW, by_autograd


def measured(device, *arguments, register="test", **options):
    @qp.qnode(qp.device(device))
    def circuit():
        return qp.probs(qt.FrustrationTest(*arguments, **options).registers[register])

    return circuit()


@pytest.mark.parametrize("gradient", [by_autograd, *SLOW])
@pytest.mark.parametrize("device", ["default.qubit", "transport.qubit"])
@pytest.mark.parametrize("group", ["SO(3)", "U(2)"])
def test_gradients_by_gauge_and_labels_match_finite_differences(group, device, gradient):
    graph = random_problem(0, n=3, extra_edges=1).graph
    gauges, labels = qt.Parametrisation(graph, group), qt.Parametrisation(graph, group, "edge")
    rows, direction = np.random.default_rng(0).normal(size=(2, 6, gauges.shape[1]))
    rows[:3] = 0

    def failure(rows):
        return measured(device, labels.graph(rows[3:]), gauges.unitaries(rows[:3]))[1]

    expected = (failure(rows + 1e-6 * direction) - failure(rows - 1e-6 * direction)) / 2e-6
    assert np.vdot(gradient(failure, rows), direction) == pytest.approx(expected, rel=1e-6)


def test_needs_no_state_vector():
    star = nx.star_graph(2**16)
    sources, targets = np.array(star.edges).T
    graph = qt.ConnectionGraph.from_arrays(sources, targets, np.full(2**16, 1j))
    np.testing.assert_allclose(measured("transport.qubit", graph, np.ones(len(star))), 0.5)


@pytest.mark.parametrize("register", ["test", "vertex"])
def test_equals_the_state_vector_with_degrees_that_do_not_fit_the_oracles(register):
    box = boxed_graph(random_problem(0, flat=False).graph)
    gauge = random_unitaries(np.random.default_rng(1), 4, 2)
    fast, plain = (
        measured(device, box, gauge, register=register, weighted_degrees=[1, 0, 5, 2])
        for device in ("transport.qubit", "default.qubit")
    )
    np.testing.assert_allclose(fast, plain, rtol=0, atol=1e-12)

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.graphs.metropolis import metropolis_graph
from tests.cases import random_problem, random_unitaries, small_problem

PATH = small_problem("path").graph


@pytest.mark.parametrize(
    "psi_t", [[0.707107, 0.707107j], qp.S(0) @ qp.H(0), qp.StatePrep(np.array([1, 1j]) / 2**0.5, 0)]
)
def test_states_are_amplitudes_or_operators(psi_t):
    assert qt.TransportProblem(PATH, 0, 2, None, psi_t).classical_overlap() == pytest.approx(1)


def test_bounds_are_computed_unless_given():
    problem = qt.TransportProblem(PATH, 0, 2)
    assert (problem.total_weight, problem.resistance) == pytest.approx((6, 1.5))
    problem = qt.TransportProblem(PATH, 0, 2, total_weight=10, resistance=2)
    assert (problem.total_weight, problem.resistance) == (10, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t": "2"}, "Unknown vertex '2'"),
        ({"psi_s": [1, 0, 0]}, "psi_s has shape.*2 amplitudes"),
        ({"psi_t": [1, 1]}, "psi_t has norm 1.414"),
        ({"psi_t": [np.nan, 0]}, "psi_t has norm nan"),
        ({"psi_t": "plus"}, "list of 2 amplitudes"),
        ({"psi_s": qp.H(1)}, "Wire 1 of psi_s"),
        ({"total_weight": 3}, "no upper bound.*at least 6"),
        ({"resistance": 0.1}, "no upper bound"),
        ({"resistance": np.inf}, "positive, finite"),
        ({"graph": nx.path_graph(3)}, "Expected a ConnectionGraph"),
    ],
)
def test_bad_problems_are_named(change, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.TransportProblem(**({"graph": PATH, "s": 0, "t": 2} | change))


@pytest.mark.parametrize("seed", range(4))
def test_metropolis_graph_keeps_flatness_and_transport(seed):
    problem = random_problem(seed, n=7, k=3, extra_edges=9)
    split = problem.split()
    assert split.graph.is_flat()
    assert np.allclose(split.graph.path_product(0, 6), problem.graph.path_product(0, 6))
    assert split.terminal_weights == pytest.approx((1, 1))
    assert not metropolis_graph(random_problem(seed, flat=False).graph).is_flat()


@pytest.mark.parametrize(
    "graph",
    [nx.lollipop_graph(10, 10), nx.barbell_graph(8, 4), nx.star_graph(19), nx.path_graph(20)],
)
def test_metropolis_bounds_depend_on_n_alone(graph):
    gauge = random_unitaries(np.random.default_rng(0), 20, 1)
    split = qt.TransportProblem(qt.ConnectionGraph.from_gauge(graph, gauge), 0, 19).split()
    assert (split.total_weight, split.resistance) == (40, 120)
    assert split.graph.total_weight == pytest.approx(40)
    assert split.graph.effective_resistance(0, 19) <= 120


def test_metropolis_resistance_bound_survives_parallel_edges():
    sources, targets = [0] * 50 + [1], [1] * 50 + [2]
    graph = qt.ConnectionGraph.from_arrays(sources, targets, np.ones(51))
    split = qt.TransportProblem(graph, 0, 2).split()
    assert 6 * 3 < split.graph.effective_resistance(0, 2) <= split.resistance

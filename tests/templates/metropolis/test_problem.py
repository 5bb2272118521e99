"""Theorem 5.1 and Proposition 5.2: the algorithm on the Metropolis-Hastings graph."""

from collections import Counter

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.counting import count
from qml_transport.circuits.template import Template
from tests.black_boxes import boxed, ring_box, ring_problem
from tests.cases import random_problem, random_unitaries, small_problem
from tests.templates.examples import one_edge


def lollipop():
    gauge = random_unitaries(np.random.default_rng(0), 7, 2)
    return qt.TransportProblem(qt.ConnectionGraph.from_gauge(nx.lollipop_graph(4, 3), gauge), 0, 6)


@pytest.mark.parametrize("method", ["transducer", "heralded"])
@pytest.mark.parametrize("build", [lollipop, lambda: random_problem(3, k=3)])
def test_estimates_within_epsilon_from_the_graph_oracle_alone(build, method):
    problem = build()
    explicit, box = (
        qt.estimate_overlap(each, 0.1, seed=0, reweight="metropolis", method=method)
        for each in (problem, boxed(problem, weights=False))
    )
    for result in (explicit, box):
        assert abs(result.overlap - problem.classical_overlap()) <= 0.1
        assert result.queries["O_w"] == 0
        assert result.parameters.total_weight == 2 * problem.num_vertices


def test_a_black_box_written_by_hand_equals_the_explicit_graph():
    box, explicit = (
        qt.estimate_overlap(each, 0.1, seed=0, reweight="metropolis")
        for each in (ring_box(weight_oracle=None), ring_problem())
    )
    assert (box.queries, box.num_wires) == (explicit.queries, explicit.num_wires)
    assert box.distribution == pytest.approx(explicit.distribution, abs=1e-9)


@pytest.mark.parametrize("ends", [(0, 2), (0, 4), (4, 0)])
def test_other_components_and_isolated_terminals_are_disconnected(ends):
    graph = qt.ConnectionGraph.from_arrays([0, 2], [1, 3], [1, 1j], vertices=range(5))
    problem = qt.TransportProblem(graph, *ends)
    for each in (problem, boxed(problem, weights=False)):
        assert not qt.estimate_overlap(each, seed=0, reweight="metropolis").connected


def test_equal_terminals_need_no_walk():
    result = qt.estimate_overlap(ring_box(t=0), 0.1, seed=0, reweight="metropolis")
    expected = abs(np.vdot(ring_problem().psi_t, ring_problem().psi_s)) ** 2
    assert abs(result.overlap - expected) <= 0.1
    assert result.queries["O_G"] == 0


def isolated_source():
    return ring_box(lambda *_: None, None, num_vertices=2, t=1)


@pytest.mark.parametrize(
    "build",
    [
        one_edge,
        isolated_source,
        pytest.param(lambda: boxed(small_problem("frustrated triangle")), marks=pytest.mark.slow),
    ],
)
def test_the_circuits_on_a_state_vector_walk_as_the_explicit_graph(build):
    test = qt.ConnectivityTest(qt.metropolis(build()), calls=4, boundary_weight=0.8)
    wires = test.registers["herald"] + test.registers["internal"]
    tape = qp.tape.QuantumScript([test], [qp.probs(wires)])
    by_circuits, by_graph = (
        qp.execute([tape], qp.device(name))[0] for name in ("default.qubit", "transport.qubit")
    )
    np.testing.assert_allclose(by_circuits, by_graph, rtol=0, atol=1e-12)


def calls_in_decomposition(operator, base, known):
    """The calls to the oracles of ``base``, found by walking the whole decomposition."""
    if not isinstance(operator, Template):
        return Counter()
    if isinstance(operator, qt.GraphOracle | qt.WeightOracle) and operator.problem is base:
        return Counter([operator.symbol])
    if isinstance(operator, qt.SourceOracle | qt.TargetOracle):
        return Counter([operator.symbol])
    if operator.hash not in known:
        inner = (calls_in_decomposition(each, base, known) for each in operator.decomposition())
        known[operator.hash] = sum(inner, Counter())
    return known[operator.hash]


@pytest.mark.slow
def test_reported_queries_are_those_of_the_real_decomposition():
    box = ring_box(weight_oracle=None)
    result = qt.estimate_overlap(box, 0.4, 0.7, seed=0, reweight="metropolis")
    split, chosen = qt.metropolis(box), result.parameters
    test = qt.ConnectivityTest(split, chosen.test_calls, chosen.boundary_weight)
    estimation = qt.OverlapEstimation(
        split, chosen.resolution, chosen.calls, chosen.boundary_weight
    )
    once = [calls_in_decomposition(template, box, {}) for template in (test, estimation)]
    assert result.connected
    assert result.num_wires == len(estimation.wires)
    for name, number in result.queries.items():
        assert (
            number == chosen.test_repetitions * once[0][name] + chosen.repetitions * once[1][name]
        )
    # One step is O_G' and twice O_w'.
    assert once[0]["O_G"] == chosen.test_calls * (6 + 2 * 12) == count(test)["O_G"]


def test_calls_are_linear_and_wires_logarithmic():
    def cost(bits, epsilon=0.01):
        box = ring_box(lambda *_: None, None, num_vertices=2**bits)
        return qt.estimate_resources(box, epsilon, reweight="metropolis")

    small, large, finer = cost(15), cost(30), cost(15, epsilon=0.01 / 64)
    assert large.queries["O_G"] / small.queries["O_G"] == pytest.approx(2**15, rel=0.1)
    assert finer.queries["O_G"] / small.queries["O_G"] == pytest.approx(64, rel=0.5)
    assert large.num_wires < 2 * small.num_wires
    assert finer.num_wires - small.num_wires <= 3 * 6 + 1


def test_refuses_what_is_no_problem():
    with pytest.raises(qt.TransportError, match="Expected a TransportProblem"):
        qt.metropolis(ring_problem().graph)

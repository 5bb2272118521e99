"""The algorithms of Section 3, and the special cases in the proof of Theorem 5.1."""

import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import qml_transport as qt
from qml_transport.circuits.counting import ORACLES, count
from qml_transport.templates.amplitude_estimation import DirectEstimation
from tests.paper.model import (
    CONNECTED,
    DISCONNECTED,
    Model,
    estimates,
    final_state,
    ideal_outcomes,
    measured,
    planted_problem,
)

CONVERSION_ERROR = 1e-4
"""The paper's epsilon_1 and epsilon_2."""


def complexity(problem):
    """The bound of Theorem 3.1 on W(U_AB)."""
    return 2 * math.sqrt(problem.total_weight * problem.resistance)


def transported(problem):
    return Model(problem).transports(problem.s)[problem.t] @ problem.psi_s


@pytest.mark.parametrize("epsilon", [0.5, 0.1])
@pytest.mark.parametrize("name", ["one edge", "triangle", "qutrits"])
def test_state_generation_is_within_epsilon(name, epsilon):
    problem = CONNECTED[name]
    calls = math.ceil(4 * complexity(problem) / epsilon)
    template = qt.StateGeneration(problem, calls)
    error = final_state(template)
    error[: problem.dimension] -= transported(problem)
    assert np.linalg.norm(error) ** 2 <= epsilon
    counts = count(template)
    assert [counts[oracle] for oracle in ORACLES] == [calls, 2 * calls, 1, 0]


@pytest.mark.parametrize("name", CONNECTED)
def test_connected_walker_arrives_with_probability_0_98(name):
    calls = math.ceil(4 * complexity(CONNECTED[name]) / CONVERSION_ERROR)
    assert measured(qt.ConnectivityTest(CONNECTED[name], calls), "herald")[1] >= 0.98


@pytest.mark.parametrize("name", DISCONNECTED)
def test_disconnected_walker_never_arrives(name):
    for calls, device in [(1, "default.qubit"), (21, "default.qubit"), (10**6, "transport.qubit")]:
        test = qt.ConnectivityTest(DISCONNECTED[name], calls)
        assert measured(test, "herald", device=device)[1] < 1e-24


@pytest.mark.parametrize("calls", [5, 16])
@pytest.mark.parametrize("name", CONNECTED)
def test_heralding_is_exact(name, calls):
    problem = CONNECTED[name]
    expected = transported(problem)
    state = qt.heralded_state(problem, calls, device="default.qubit")
    assert_allclose(state.density_matrix, np.outer(expected, expected.conj()), rtol=0, atol=1e-10)
    assert state.probability < 0.99
    overlap = abs(np.vdot(problem.psi_t, expected)) ** 2
    assert qt.heralded_overlap(problem, calls) == pytest.approx(overlap, abs=1e-10)


@pytest.mark.parametrize("epsilon", [0.5, 0.2])
@pytest.mark.parametrize("overlap", [0, 0.27, 0.55, 1])
def test_one_run_with_the_papers_constants_succeeds_2_in_3(overlap, epsilon):
    problem = planted_problem(nx.lollipop_graph(3, 2), 0, 4, overlap)
    result = qt.estimate_overlap(problem, epsilon, 2 / 3, seed=0, calibration="paper")
    chosen, bound = result.parameters, complexity(problem)
    composed = (chosen.resolution - 1) * (1 + 2 * bound) + bound
    assert chosen.test_repetitions == chosen.repetitions == 1
    assert 1 <= chosen.resolution / (8 * math.pi / epsilon) < 2
    assert 1 <= chosen.test_calls / (4 * bound / CONVERSION_ERROR) < 2
    assert 1 <= chosen.calls / (4 * composed / CONVERSION_ERROR) < 2

    arrival = measured(qt.ConnectivityTest(problem, chosen.test_calls), "herald")[1]
    outcomes = measured(qt.OverlapEstimation(problem, chosen.resolution, chosen.calls), "estimate")
    assert abs(outcomes - ideal_outcomes(overlap, chosen.resolution)).sum() / 2 <= 1e-2
    assert arrival * outcomes[abs(estimates(chosen.resolution) - overlap) <= epsilon].sum() >= 2 / 3


def test_calls_grow_as_root_wr_over_epsilon():
    def calls(epsilon, bound):
        problem = planted_problem(nx.path_graph(2), 0, 1, 0.3, total_weight=bound, resistance=bound)
        return qt.estimate_overlap(problem, epsilon, seed=0).queries["O_G"]

    assert calls(0.1, 400) / calls(0.1, 100) == pytest.approx(4, rel=0.02)
    assert calls(0.025, 100) / calls(0.1, 100) == pytest.approx(4, rel=0.02)


def test_naive_compositions_have_a_bias_of_order_1_over_k():
    # Remark 3.3 allows for a bias of the norm error, which is of order 1 / sqrt(K).
    problem = planted_problem(nx.cycle_graph(4), 0, 2, 0.8)
    for calls in (10, 100, 1000):
        hit = measured(qt.HeraldedTransport(problem, calls), "herald", "internal")[2]
        assert 0 < 0.8 - hit <= 0.8 * 4 * complexity(problem) / calls
    # Amplitude estimation adds no error to that bias, however often it runs the conversion.
    hit = measured(qt.HeraldedTransport(problem, 6), "herald", "internal")[2]
    outcomes = measured(qt.HeraldedEstimation(problem, 16, 6), "estimate", device="default.qubit")
    assert_allclose(outcomes, ideal_outcomes(hit, 16), rtol=0, atol=1e-10)


@pytest.mark.parametrize("overlap", [0, 0.3, 1])
def test_equal_terminals_need_no_walk(overlap):
    problem = planted_problem(nx.path_graph(3), 1, 1, overlap, k=3)
    outcomes = measured(DirectEstimation(problem, 16), "estimate", device="default.qubit")
    assert_allclose(outcomes, ideal_outcomes(overlap, 16), rtol=0, atol=1e-10)
    result = qt.estimate_overlap(problem, 0.1, seed=0)
    assert result.connected
    assert result.overlap == pytest.approx(overlap, abs=0.1)
    assert result.queries["O_G"] == result.queries["O_w"] == 0 < result.queries["O_s"]


@pytest.mark.parametrize("name", DISCONNECTED)
def test_disconnected_terminals_stop_before_the_estimation(name):
    result = qt.estimate_overlap(DISCONNECTED[name], seed=0)
    assert (result.connected, result.overlap, result.queries["O_t"]) == (False, None, 0)
    assert (result.queries["O_G"] == 0) == name.startswith("isolated")

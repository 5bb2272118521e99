"""Each statement of docs/proofs.md, on the circuits themselves."""

import numpy as np
import pytest
from scipy import signal, stats

import qml_transport as qt
from qml_transport.algorithms import binomial
from qml_transport.templates.slepian import slepian_window
from tests.cases import random_problem
from tests.laplacians import schur_complement
from tests.simulators.test_methods_three_ways import by_response


def scales(problem):
    """C and w_0."""
    total, resistance = problem.total_weight, problem.resistance
    return np.sqrt(total * resistance / 2), np.sqrt(total / resistance / 2)


@pytest.mark.parametrize(("length", "epsilon"), [(5, 0.4), (52, 0.05), (400, 0.02)])
def test_the_window_is_slepians(length, epsilon):
    width = length * np.arcsin(epsilon) / np.pi
    [expected], [ratio] = signal.windows.dpss(length, width, 1, return_ratios=True)
    window, leakage = slepian_window(length, epsilon)
    np.testing.assert_allclose([*window, leakage], [*expected, 1 - ratio], rtol=0, atol=1e-12)


@pytest.mark.parametrize("copies", [1, 2, 3])
def test_the_complexity_of_a_chain(copies):
    problem = random_problem(0, n=3, k=1, extra_edges=1)
    complexity, weight = scales(problem)
    found = qt.ChainTransducer(problem, copies, weight).analyse().complexity()
    assert found == pytest.approx(copies * (complexity + 1) - 1)


@pytest.mark.parametrize("calls", [40, 300])
def test_an_arrival_of_the_chain_misses_the_angle_by_the_leakage_for_any_k(calls):
    problem, copies, epsilon = random_problem(3, n=3), 9, 0.25
    complexity, weight = scales(problem)
    angle = np.arccos(np.sqrt(problem.classical_overlap()))
    assert np.arcsin(epsilon) < angle < np.pi / 2 - np.arcsin(epsilon)
    catalyst, misses = copies * (complexity + 1) - 1, []
    for offset in (np.arange(40) + 0.5) / 40:
        chain = qt.ChainEstimation(problem, copies, calls, epsilon, weight, offset=offset)
        arrived = by_response(chain, ["herald", "estimate"]).reshape(2, -1)[1]
        wrong = abs(np.arccos(np.sqrt(chain.overlaps)) - angle) > np.arcsin(epsilon)
        misses.append(arrived[wrong].sum() / arrived.sum())
    assert arrived.sum() >= ((calls - catalyst) / (calls + catalyst)) ** 2
    # Folding the two signs of the angle together brings a few misses back.
    assert 0.6 < np.mean(misses) / slepian_window(copies + 1, epsilon)[1] <= 1


@pytest.mark.parametrize("seed", range(4))
def test_sampling_arrives_as_often_as_promised_and_with_the_exact_state(seed):
    problem = random_problem(seed, n=3 + 2 * seed, extra_edges=seed)
    chosen = qt.estimate_resources(problem, method="sampling").parameters
    size = chosen.calls
    walks = (qt.WalkSampling(problem, steps, chosen.boundary_weight) for steps in range(size))
    table = np.array([by_response(walk, ["herald", "match"]) for walk in walks])
    arrivals = table[:, 2:].sum(axis=1)
    np.testing.assert_allclose(
        table[:, 3], problem.classical_overlap() * arrivals, rtol=0, atol=1e-12
    )
    mean = arrivals[abs(np.subtract.outer(range(size), range(size)))].mean()
    assert 0.07 < chosen.arrival <= mean


@pytest.mark.parametrize(("epsilon", "trials"), [(0.1, 104), (0.05, 402), (0.01, 9701)])
def test_the_binomial_interval_is_exact_and_just_narrow_enough(epsilon, trials):
    def widest(trials):
        successes = np.arange(1, trials + 1)
        lower = stats.beta.ppf(0.025, successes, trials - successes + 1)
        return (successes / trials - lower).max()

    found = binomial.trials_for(epsilon, 0.05)
    assert widest(found) <= epsilon < widest(found - 2)
    assert found == pytest.approx(trials, rel=0.03)
    exact = stats.binomtest(17, found).proportion_ci(0.95)
    assert binomial.interval(17, found, 0.05) == pytest.approx(tuple(exact), rel=1e-8)


@pytest.mark.parametrize("calls", [9, 20, 100])
def test_the_hadamard_test_measures_a_positive_multiple_of_the_amplitude(calls):
    problem = random_problem(calls)
    complexity, weight = scales(problem)
    real, imaginary = (
        by_response(qt.AmplitudeTest(problem, calls, weight, imaginary=each), ["test", "herald"])
        for each in (False, True)
    )
    alpha = np.sqrt(2 * real[1::2].sum() - 1)
    amplitude = np.vdot(problem.psi_t, problem.graph.path_product(0, 3) @ problem.psi_s)
    assert (real + 1j * imaginary) @ [1, 1, -1, -1] == pytest.approx(alpha * amplitude, abs=1e-12)
    assert (calls - complexity) / (calls + complexity) <= alpha < 1


@pytest.mark.parametrize("uses", [1, 3, 9, 21])
def test_amplification_fails_no_more_than_its_bound(uses):
    problem = random_problem(uses)
    complexity, weight = scales(problem)
    for calls in np.ceil(complexity * np.array([1.1, 2.7, 6])).astype(int):
        missed = by_response(qt.FixedPointGeneration(problem, calls, uses, weight), ["herald"])[0]
        assert missed <= 1 / np.cosh(uses / 2 * np.log(calls / complexity)) ** 2 + 1e-25


@pytest.mark.parametrize("flat", [True, False])
@pytest.mark.parametrize("resolution", [8, 512])
@pytest.mark.parametrize("test", [qt.ResistanceTest, qt.FlatnessTest])
def test_phase_estimation_reads_the_schur_complement(test, resolution, flat):
    problem, weight = random_problem(resolution, n=5, flat=flat), 0.8
    both = test is qt.ResistanceTest
    form = schur_complement(problem.graph, [0, 4] if both else [0])
    state = np.concatenate([problem.psi_s, np.zeros(2 * both)])
    limit = np.vdot(
        state, form @ np.linalg.solve(form + 2 * weight * np.eye(len(form)), state)
    ).real
    if flat:
        assert limit == pytest.approx(both / (2 + 2 * weight * problem.resistance), abs=1e-12)
    excess = by_response(test(problem, resolution, weight), ["herald"])[1] - limit
    assert -1e-12 <= excess <= (2 - both + problem.total_weight / weight) / resolution**2

"""Facts 5 to 7 of docs/guarantees.md, and the guarantee on labels that are nearly flat."""

import math

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from qml_transport.algorithms import calibration
from qml_transport.algorithms.promise import require_flat
from qml_transport.graphs.misfit import Misfit
from qml_transport.simulators.response.arrival import arrived_density
from qml_transport.simulators.response.impulse import impulse_response
from qml_transport.simulators.response.walker import walker_state
from tests.algorithms.test_calibration import median_distribution
from tests.cases import reordered
from tests.simulators.response.instances import (
    METHODS,
    chain_of_triangles,
    distance,
    far_triangle,
    gauged,
    probabilities,
)


def ring(angle):
    """Four edges that share a twist equally, so that the nearest flat labels are all 1."""
    labels = [np.exp(0.25j * angle)] * 4
    return qt.TransportProblem(qt.ConnectionGraph.from_arrays(range(4), [1, 2, 3, 0], labels), 0, 2)


RING_WEIGHT = RING_CATALYST = 2
"""w_0 and C, for W = 8 and R = 1."""


def ring_misfit(angle):
    return Misfit(angle / 4, angle**2 / 4)


@pytest.mark.parametrize("calls", [5, 300, 20_000])
def test_drift_and_variation_bound_the_change_and_are_of_its_order(calls):
    def state(angle):
        outputs = impulse_response(ring(angle), calls, RING_WEIGHT)[:, 0].cumsum(axis=1)
        walker = walker_state(ring(angle), calls, RING_WEIGHT, 0)
        return np.append(outputs / calls**0.5, walker.arcs), probabilities(walker)

    (flat, flat_outcomes), (twisted, outcomes), misfit = state(0), state(1e-3), ring_misfit(1e-3)
    drift = misfit.drift(calls, RING_CATALYST)
    assert drift / 4 < np.linalg.norm(twisted - flat) <= drift
    assert distance(outcomes, flat_outcomes) <= misfit.variation(calls, RING_CATALYST)
    assert np.linalg.norm(twisted - flat) <= misfit.drift(calls)


@pytest.mark.parametrize("angle", [1e-4, 1e-3])
def test_leak_bounds_the_lost_amplitude_and_is_of_its_order(angle):
    calls = 200_000
    flat, twisted = (arrived_density(ring(each), calls, RING_WEIGHT, 0) for each in (0, angle))
    lost = math.sqrt(flat[0, 0].real) - math.sqrt(twisted[0, 0].real)
    leak = ring_misfit(angle).leak(calls, RING_WEIGHT)
    assert leak / 10 < lost <= leak


@pytest.mark.parametrize(
    ("make", "t", "cause"),
    [
        (lambda: far_triangle(1.8e-3), 250, "miss the identity"),
        (lambda: far_triangle(1.8e-3, 1e-5), 250, "miss the identity"),
        (lambda: far_triangle(1.5e-5, 1e-9), 250, "not flat enough for this run"),
        (lambda: chain_of_triangles(9e-4), 3200, "miss the identity"),
    ],
    ids=["triangle", "behind a weak path", "like rounding", "chain of triangles"],
)
def test_a_twist_that_spoils_the_answer_is_refused_in_any_order(make, t, cause):
    for graph in make(), reordered(make(), 0), reordered(make(), 1):
        for method in METHODS:
            with pytest.raises(qt.NotFlatError, match=cause):
                qt.estimate_overlap(qt.TransportProblem(graph, 0, t), 0.2, method=method)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("reweight", [None, "metropolis"])
def test_a_twist_that_is_harmless_is_accepted(method, reweight):
    problem = qt.TransportProblem(far_triangle(1.5e-5, length=12), 0, 12, [1, 0], [0.6, 0.8j])
    result = qt.estimate_overlap(problem, 0.2, seed=0, method=method, reweight=reweight)
    assert result.overlap == pytest.approx(0.36, abs=0.2)


def test_the_confidence_holds_up_to_the_refusal():
    def chosen(path_weight):
        graph = far_triangle(1.5e-5, path_weight, length=2)
        overlap = math.sin(math.pi * 2.5 / 16) ** 2
        problem = qt.TransportProblem(graph, 0, 2, [1, 0], np.sqrt([overlap, 1 - overlap]))
        arguments = "transducer", problem.total_weight, problem.resistance, 0.39, 0.9
        parameters = calibration.tight(*arguments, require_flat(problem))
        assert parameters != calibration.tight(*arguments)
        return problem, overlap, parameters

    problem, overlap, p = chosen(1e-4)
    template = qt.OverlapEstimation(problem, p.resolution, p.calls, p.boundary_weight)
    values, chances = median_distribution(template, p.repetitions)
    assert chances[abs(values - overlap) > 0.39].sum() <= 0.09
    with pytest.raises(qt.NotFlatError):
        chosen(1e-6)


@pytest.mark.parametrize("method", ["transducer", "heralded"])
def test_six_decimals_keep_their_parameters_and_answer(method):
    rounded, exact = (gauged(nx.petersen_graph(), 0, 7, decimals=digits) for digits in (6, None))
    found, expected = (qt.estimate_overlap(p, 0.2, seed=0, method=method) for p in (rounded, exact))
    assert (found.overlap, found.parameters) == (expected.overlap, expected.parameters)


@pytest.mark.parametrize("method", ["chain", "sampling"])
def test_six_decimals_cost_the_other_methods_little(method):
    rounded, exact = (gauged(nx.petersen_graph(), 0, 7, decimals=digits) for digits in (6, None))
    found, usual = (qt.estimate_overlap(p, 0.2, seed=0, method=method) for p in (rounded, exact))
    assert found.overlap == pytest.approx(exact.classical_overlap(), abs=0.2)
    assert found.parameters.calls == usual.parameters.calls
    assert 0.99 < found.parameters.arrival / usual.parameters.arrival < 1


def test_six_decimals_do_not_survive_every_precision():
    rounded = gauged(nx.karate_club_graph(), 0, 33, decimals=6)
    arguments, misfit = (rounded.total_weight, rounded.resistance), require_flat(rounded)
    usual = calibration.tight("transducer", *arguments, 0.003, 0.95)
    larger = calibration.tight("transducer", *arguments, 0.003, 0.95, misfit)
    assert 1 < larger.calls * larger.repetitions / (usual.calls * usual.repetitions) < 1.2
    with pytest.raises(qt.NotFlatError, match="not flat enough"):
        calibration.tight("transducer", *arguments, 1e-4, 0.95, misfit)
    with pytest.raises(qt.NotFlatError, match="not flat enough"):
        Misfit(1e-6).require(10**6, 0.01, catalyst=100)


@pytest.mark.parametrize("misfit", [Misfit(largest=0.01), Misfit(1e-6, frustration=0.1)])
def test_a_drifting_estimate_and_a_leaking_test_each_refuse_the_heralded_method(misfit):
    arguments = "heralded", 100, 2, 0.05, 0.95
    assert calibration.tight(*arguments, Misfit(*np.divide(misfit, 1e6))).calls < 100
    with pytest.raises(qt.NotFlatError):
        calibration.tight(*arguments, misfit)


def test_light_edges_do_not_hide_a_twist_from_the_reweighted_walk():
    graph = chain_of_triangles(1e-5)
    topology, weights = graph.topology, 1e-12 * graph.weights
    graph = qt.ConnectionGraph.from_arrays(
        topology.sources, topology.targets, graph.matrices, weights
    )
    with pytest.raises(qt.NotFlatError, match="not flat enough"):
        qt.estimate_overlap(qt.TransportProblem(graph, 0, 3200), 0.2, reweight="metropolis")

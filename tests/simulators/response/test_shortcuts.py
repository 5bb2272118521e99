"""The device's shortcuts against its full simulation, on inputs that were not chosen for them."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.simulators.response import settling
from qml_transport.simulators.response.arrival import arrived_density
from qml_transport.simulators.response.estimation import estimate_distribution
from qml_transport.simulators.response.walker import walker_state
from tests.cases import reordered, ry
from tests.simulators.response.instances import awkward, distance, gauged, probabilities

SEEDS = [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 60))]


@pytest.fixture(autouse=True)
def always_save_work(monkeypatch):
    monkeypatch.setattr(settling, "_CHEAP_WORK", 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_estimates_are_within_tolerance(seed):
    arguments = awkward(seed), 2 ** (1 + seed % 5), 6000, 10 ** (seed % 7 / 3 - 1)
    exact = estimate_distribution(*arguments, 0)
    for tolerance in 1e-3, 1e-4:
        assert distance(estimate_distribution(*arguments, tolerance), exact) <= tolerance


@pytest.mark.parametrize("seed", SEEDS)
def test_walkers_are_within_tolerance(seed):
    arguments, tolerance = (awkward(seed), 150_000, 10 ** (seed % 7 / 3 - 1)), 1e-4
    exact, found = walker_state(*arguments, 0), walker_state(*arguments, tolerance)
    assert distance(probabilities(found), probabilities(exact)) <= tolerance
    error = arrived_density(*arguments, tolerance) - exact.boundary[1]
    assert np.linalg.norm(error, "nuc") <= tolerance


def far_triangle(angle, path_weight):
    sources, targets = [*range(32), 30], [*range(1, 33), 32]
    labels, weights = [*[np.eye(2)] * 32, ry(angle)], [*[path_weight] * 30, 1, 1, 1]
    return qt.ConnectionGraph.from_arrays(sources, targets, labels, weights)


def run(template, register, tolerance):
    device = qp.device("transport.qubit", tolerance=tolerance)
    tape = qp.tape.QuantumScript([template], [qp.probs(wires=template.registers[register])])
    return qp.execute([tape], device)[0]


def test_a_twist_that_counts_as_rounding_still_reaches_the_outcome():
    graphs = far_triangle(1.5e-5, 1e-7), far_triangle(0, 1e-7)
    assert graphs[0].is_flat()

    def arrival(graph, tolerance):
        test = qt.ConnectivityTest(qt.TransportProblem(graph, 0, 30), 10**6, 1e-5)
        return run(test, "herald", tolerance)[1]

    exact = arrival(graphs[0], 0)
    assert arrival(graphs[1], 1e-5) - exact > 0.1
    for graph in graphs[0], reordered(graphs[0], 0):
        assert arrival(graph, 1e-5) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("overlap", [0.3, 1])
def test_amplitude_estimation_does_not_magnify_the_tolerance(overlap):
    problem = gauged(nx.lollipop_graph(6, 6), 0, 11)
    arrived = problem.graph.path_product(0, 11) @ problem.psi_s
    psi_t = ry(2 * np.arccos(overlap**0.5)) @ arrived
    problem = qt.TransportProblem(problem.graph, 0, 11, problem.psi_s, psi_t)
    template = qt.HeraldedEstimation(problem, 1024, 200_000, 2)
    assert distance(*(run(template, "estimate", each) for each in (1e-3, 0))) <= 1e-3

"""The device's shortcuts against its full simulation, on inputs that were not chosen for them."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.simulators.response import settling
from qml_transport.simulators.response.arrival import arrived_density
from qml_transport.simulators.response.walker import walker_state
from tests.cases import reordered, ry
from tests.simulators.response.instances import (
    awkward,
    distance,
    far_triangle,
    gauged,
    probabilities,
    shuffled,
)

SEEDS = [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 60))]


@pytest.fixture(autouse=True)
def always_save_work(monkeypatch):
    monkeypatch.setattr(settling, "_CHEAP_WORK", 0)


def run(template, registers, tolerance):
    device = qp.device("transport.qubit", tolerance=tolerance)
    wires = [wire for name in registers.split() for wire in template.registers[name]]
    return qp.execute([qp.tape.QuantumScript([template], [qp.probs(wires=wires)])], device)[0]


def boundary_weight(seed):
    return 10 ** (seed % 7 / 3 - 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_estimates_are_within_tolerance(seed):
    problem, sizes = awkward(seed), (2 ** (1 + seed % 5), 6000, boundary_weight(seed))
    exact = run(qt.OverlapEstimation(problem, *sizes), "estimate", 0)
    for order, tolerance in enumerate([1e-3, 1e-4]):
        template = qt.OverlapEstimation(shuffled(problem, order), *sizes)
        assert distance(run(template, "estimate", tolerance), exact) <= tolerance


@pytest.mark.parametrize("seed", SEEDS)
def test_walkers_are_within_tolerance(seed):
    problem, sizes, tolerance = awkward(seed), (150_000, boundary_weight(seed)), 1e-4
    exact, found = walker_state(problem, *sizes, 0), walker_state(problem, *sizes, tolerance)
    assert distance(probabilities(found), probabilities(exact)) <= tolerance
    error = arrived_density(shuffled(problem, 0), *sizes, tolerance) - exact.boundary[1]
    assert np.linalg.norm(error, "nuc") <= tolerance


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_chains_are_within_tolerance(seed):
    problem, sizes = awkward(seed), (2 + seed % 3, 3000, 0.3, boundary_weight(seed))
    exact = run(qt.ChainEstimation(problem, *sizes), "herald estimate", 0)
    found = run(qt.ChainEstimation(shuffled(problem, 0), *sizes), "herald estimate", 1e-3)
    assert distance(found, exact) <= 1e-3


@pytest.mark.slow
def test_a_far_twist_reaches_a_long_estimation():
    twisted, flat = (qt.TransportProblem(far_triangle(angle), 0, 250) for angle in (1.8e-3, 0))
    sizes = 8, 100_000, 1
    exact = run(qt.OverlapEstimation(twisted, *sizes), "estimate", 0)
    assert distance(run(qt.OverlapEstimation(flat, *sizes), "estimate", 1e-5), exact) > 0.05
    for problem in twisted, shuffled(twisted, 0):
        assert distance(run(qt.OverlapEstimation(problem, *sizes), "estimate", 1e-5), exact) <= 1e-5


def test_a_twist_that_counts_as_rounding_still_reaches_the_outcome():
    graphs = far_triangle(1.5e-5, 1e-7, 30), far_triangle(0, 1e-7, 30)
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


def test_an_arrival_for_amplitude_estimation_is_finer_by_the_resolution():
    arguments, tolerance = (gauged(nx.path_graph(40), 0, 39), 50_000, 0.01), 1e-2
    exact, plain, finer = (
        arrived_density(*arguments, *accuracy).trace()
        for accuracy in ([0], [tolerance], [tolerance, 2**14])
    )
    assert abs(finer - exact) <= tolerance / 2**14 < abs(plain - exact)

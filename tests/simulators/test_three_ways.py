"""Gates, the kernel and the response simulate the same circuit."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.cases import BOUNDARY_WEIGHT, EXPECTED, random_problem, small_problem

GATES, KERNEL, RESPONSE = "lightning.qubit", "default.qubit", "transport.qubit"


def probabilities(template, device, *registers):
    wires = [wire for name in registers for wire in template.registers[name]]
    tape = qp.tape.QuantumScript([template], [qp.probs(wires)])
    return qp.execute([tape], qp.device(device))[0]


@pytest.mark.parametrize("device", [GATES, KERNEL, RESPONSE])
@pytest.mark.parametrize("name", EXPECTED)
def test_arrival_matches_the_independent_model(name, device):
    template = qt.HeraldedTransport(small_problem(name), 16, BOUNDARY_WEIGHT)
    arrived = probabilities(template, device, "herald", "internal")[2:]
    np.testing.assert_allclose([arrived.sum(), arrived[0]], EXPECTED[name][:2], rtol=0, atol=1e-11)


@pytest.mark.parametrize("device", [pytest.param(GATES, marks=pytest.mark.slow), KERNEL, RESPONSE])
@pytest.mark.parametrize("name", EXPECTED)
def test_estimation_matches_the_independent_model(name, device):
    template = qt.OverlapEstimation(small_problem(name), 4, 32, BOUNDARY_WEIGHT)
    z = probabilities(template, device, "estimate")
    np.testing.assert_allclose([z[0], z[1] + z[3], z[2]], EXPECTED[name][2:], rtol=0, atol=1e-11)


def random_case(seed):
    rng = np.random.default_rng(seed)
    n, k, extra_edges = (int(rng.integers(*bounds)) for bounds in ((2, 5), (1, 5), (0, 3)))
    problem = random_problem(seed, n, k, extra_edges, flat=seed % 2 == 0)
    return problem, int(rng.integers(2, 8)), float(rng.uniform(0.3, 3))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("build", [qt.StateGeneration, qt.ConnectivityTest, qt.HeraldedTransport])
def test_the_walker_on_random_graphs(build, seed):
    template = build(*random_case(seed))
    registers = [name for name in template.registers if name != "counter"]
    expected = probabilities(template, GATES, *registers)
    for device in (KERNEL, RESPONSE):
        np.testing.assert_allclose(
            probabilities(template, device, *registers), expected, rtol=0, atol=1e-11
        )


@pytest.mark.parametrize("device", [pytest.param(GATES, marks=pytest.mark.slow), KERNEL])
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("build", [qt.OverlapEstimation, qt.HeraldedEstimation])
def test_estimation_on_random_graphs(build, seed, device):
    problem, calls, weight = random_case(seed)
    template = build(problem, 2 if seed < 2 else 4, calls, weight)
    expected = probabilities(template, RESPONSE, "estimate")
    np.testing.assert_allclose(
        probabilities(template, device, "estimate"), expected, rtol=0, atol=1e-11
    )


@pytest.mark.slow
def test_stock_device_runs_23_wires():
    square = qt.ConnectionGraph.from_arrays([0, 1, 2, 3], [1, 2, 3, 0], [np.eye(2)] * 4)
    graph = square.with_gauge(qt.examples.random_su2(4, seed=0))
    template = qt.OverlapEstimation(qt.TransportProblem(graph, 0, 2), resolution=8, calls=512)
    assert len(template.wires) == 23
    expected = probabilities(template, RESPONSE, "estimate")
    np.testing.assert_allclose(
        probabilities(template, KERNEL, "estimate"), expected, rtol=0, atol=1e-11
    )

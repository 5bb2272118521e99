import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from qml_transport.simulators.response.estimation import estimate_distribution
from qml_transport.simulators.response.flat import flat_distribution
from tests.simulators.response.instances import FLAT, distance, gauged, weak_bridge


def textbook_distribution(overlap, resolution):
    """Phase estimation of a rotation by twice arcsin(sqrt(overlap))."""
    phases = np.exp(2j * np.arcsin(np.sqrt(overlap)) * np.outer([1, -1], np.arange(resolution)))
    return (np.abs(np.fft.fft(phases) / resolution) ** 2).mean(axis=0)


@pytest.mark.parametrize("calls", [1, 5, 40, 700])
@pytest.mark.parametrize("name", FLAT)
def test_the_plane_equals_the_general_path(name, calls):
    arguments = FLAT[name](), 8, calls, 2
    expected = estimate_distribution(*arguments, 0)
    np.testing.assert_allclose(flat_distribution(*arguments, 1e-6), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", FLAT)
def test_extrapolation_is_within_tolerance(name):
    arguments = FLAT[name](), 8, 30_000, 2
    exact = estimate_distribution(*arguments, 0)
    for tolerance in 1e-4, 1e-6, 1e-9:
        assert distance(flat_distribution(*arguments, tolerance), exact) <= tolerance


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph",
    [
        nx.random_regular_graph(4, 500, seed=0),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12)),
        nx.lollipop_graph(12, 12),
    ],
    ids=["expander", "grid", "lollipop"],
)
def test_extrapolation_is_within_tolerance_at_tight_parameters(graph):
    problem = gauged(graph, 0, len(graph) - 1)
    weight, resistance = problem.total_weight, problem.resistance
    calls = round(150 * 32 * (1 + np.sqrt(weight * resistance / 2)))
    arguments = problem, 32, calls, np.sqrt(weight / (2 * resistance))
    settled, exact = (estimate_distribution(*arguments, tolerance) for tolerance in (1e-6, 0))
    assert 1e-12 < distance(settled, exact) <= 1e-6


@pytest.mark.parametrize(
    ("make", "resolution"),
    [
        (FLAT["karate"], 64),
        (lambda: gauged(nx.cycle_graph(5), 0, 2, k=64), 16),
        (lambda: gauged(nx.path_graph(3000), 0, 2999), 2),
        (lambda: weak_bridge(1e-4), 4),
    ],
    ids=["karate", "k = 64", "long path", "weak bridge"],
)
def test_many_calls_give_textbook_amplitude_estimation(make, resolution):
    problem = make()
    found = estimate_distribution(problem, resolution, 2**40, 1, 1e-6)
    assert distance(found, textbook_distribution(problem.classical_overlap(), resolution)) < 1e-5
    assert found.sum() == pytest.approx(1, abs=1e-9)


def test_a_run_that_floats_cannot_resolve_is_refused():
    with pytest.raises(qt.TooLargeError, match="fewer calls"):
        estimate_distribution(weak_bridge(1e-10), 512, 2**40, 1, 1e-6)

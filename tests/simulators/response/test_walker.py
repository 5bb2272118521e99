import networkx as nx
import numpy as np
import pytest

from qml_transport.simulators.response import settling, walker
from qml_transport.simulators.response.walker import walker_state
from tests.cases import BOUNDARY_WEIGHT, EXPECTED, random_problem, small_problem
from tests.simulators.response.dense import step_walk
from tests.simulators.response.instances import FLAT, gauged, probabilities, weak_bridge


def heralded_overlap(problem, state):
    return np.vdot(problem.psi_t, state.boundary[1] @ problem.psi_t) / state.boundary[1].trace()


@pytest.mark.parametrize("name", EXPECTED)
def test_expected_values(name):
    problem = small_problem(name)
    arrived = walker_state(problem, 16, BOUNDARY_WEIGHT, 1e-6).boundary[1]
    found = arrived.trace(), np.vdot(problem.psi_t, arrived @ problem.psi_t)
    np.testing.assert_allclose(found, EXPECTED[name][:2], rtol=0, atol=1e-11)


@pytest.mark.parametrize("calls", [1, 2, 37, 3000])
@pytest.mark.parametrize("flat", [True, False])
def test_short_runs_equal_dense_stepping_at_any_tolerance(flat, calls, monkeypatch):
    monkeypatch.setattr(walker, "_SIGNAL_SIZE", 1000)
    problem = random_problem(calls, k=3, flat=flat)
    inputs = np.tile([problem.psi_s, np.zeros(3)], (calls, 1, 1)) / np.sqrt(calls)
    outputs, arcs = step_walk(problem, 0.7, inputs)
    state = walker_state(problem, calls, 0.7, 0.5)
    densities = [side.T @ side.conj() for side in outputs.swapaxes(0, 1)]
    np.testing.assert_allclose(state.boundary, densities, rtol=0, atol=1e-10)
    np.testing.assert_allclose(state.arcs, arcs, rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", FLAT)
def test_extrapolation_is_within_tolerance(name, monkeypatch):
    monkeypatch.setattr(settling, "_CHEAP_WORK", 0)
    settled, exact = (probabilities(walker_state(FLAT[name](), 10**5, 2, t)) for t in (1e-6, 0))
    assert np.abs(settled - exact).sum() / 2 <= 1e-6
    assert settled.sum() == pytest.approx(1, abs=1e-10)


def test_frustrated_labels_are_never_extrapolated(monkeypatch):
    monkeypatch.setattr(settling, "_CHEAP_WORK", 0)
    loose, exact = (walker_state(random_problem(0, flat=False), 10**5, 1, t) for t in (0.5, 0))
    np.testing.assert_array_equal(loose.boundary, exact.boundary)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gauged(nx.karate_club_graph(), 0, 33),
        lambda: weak_bridge(1e-5),
        pytest.param(lambda: gauged(nx.path_graph(9000), 0, 8999), marks=pytest.mark.slow),
    ],
    ids=["karate", "weak bridge", "long path"],
)
def test_the_walker_arrives_in_the_end(make):
    problem = make()
    state = walker_state(problem, 2**40, 1, 1e-6)
    assert state.boundary[1].trace() == pytest.approx(1, abs=1e-6)
    assert heralded_overlap(problem, state) == pytest.approx(problem.classical_overlap(), abs=1e-5)


def test_the_walker_never_reaches_another_component():
    state = walker_state(FLAT["two parts"](), 2**40, 1, 1e-6)
    assert not state.boundary[1].any()
    assert state.boundary[0].trace() == pytest.approx(1)

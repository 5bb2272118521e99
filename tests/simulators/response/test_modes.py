import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from qml_transport.simulators.response import ladder, reduction
from qml_transport.simulators.response.coarse import coarse_arrival, converged
from qml_transport.simulators.response.impulse import impulse_response
from qml_transport.simulators.response.unlabelled import UnlabelledResponse
from qml_transport.simulators.response.walker import walker_state
from tests.cases import random_problem
from tests.simulators.response.instances import FLAT, gauged

PROBLEMS = FLAT | {
    "frustrated": lambda: random_problem(0, n=12, k=3, extra_edges=6, flat=False),
    "rounded ring": lambda: gauged(nx.cycle_graph(20), 0, 10, decimals=6),
}


def modes_of(problem, calls, loss=None, tolerance=1e-9, budget=1e11):
    loss = loss or reduction.through_walks(1)
    return reduction.reduced_modes(problem, 1.3, calls, loss, tolerance, budget)


@pytest.mark.parametrize("name", PROBLEMS)
def test_all_modes_give_the_response_of_the_walk(name):
    problem = PROBLEMS[name]()
    found = modes_of(problem, 500).impulse_response(500)
    np.testing.assert_allclose(found, impulse_response(problem, 500, 1.3), rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_ladder_gives_the_first_steps_even_past_the_size_of_the_graph(name, monkeypatch):
    monkeypatch.setattr(ladder, "_PIECE", 50)
    problem = PROBLEMS[name]()
    walk = reduction.Reduction(
        problem.graph.topology, problem.graph.matrices, problem.terminals, 1.3
    )
    betas = np.sqrt(1.3 / (1.3 + np.repeat(problem.terminal_weights, problem.dimension)))
    found = next(walk.ladders(1e11)).modes(betas).impulse_response(48)
    np.testing.assert_allclose(found, impulse_response(problem, 48, 1.3), rtol=0, atol=1e-11)


def test_a_few_modes_stand_for_an_expander():
    problem = gauged(nx.random_regular_graph(4, 1500, seed=0), 0, 1499, k=1)
    modes = modes_of(problem, 20_000, reduction.of_arrival, 1e-4)
    assert len(modes.rates) < 200
    exact = walker_state(problem, 20_000, 1.3, 0).boundary[1]
    found = coarse_arrival(modes, problem.psi_s, 20_000, 1e-5)
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-4)


def test_a_ladder_does_not_stop_before_the_wave_has_crossed_a_long_path():
    graph = nx.disjoint_union(nx.random_regular_graph(4, 1500, seed=0), nx.path_graph(150))
    graph.add_edge(1, 1500)
    problem = gauged(graph, 0, 1649, k=1)
    found = coarse_arrival(modes_of(problem, 20_000, reduction.of_arrival, 1e-4), [1], 20_000, 1e-5)
    exact = walker_state(problem, 20_000, 1.3, 0).boundary[1]
    assert exact[0, 0].real > 0.1
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-4)


@pytest.mark.parametrize("twist", [0, 0.005])
def test_a_ladder_does_not_overlook_narrow_bands(twist):
    """Uneven weights spread each of a hypercube's eleven frequencies into a band."""
    rng, cube = np.random.default_rng(0), nx.convert_node_labels_to_integers(nx.hypercube_graph(10))
    labels, weights = np.exp(1j * twist * rng.normal(size=5120)), 1 + 0.1 * rng.random(5120)
    graph = qt.ConnectionGraph.from_arrays(*np.array(cube.edges).T, labels, weights=weights)
    problem = qt.TransportProblem(graph, 0, 1023)
    found = coarse_arrival(modes_of(problem, 8000, reduction.of_arrival, 1e-8), [1], 8000, 1e-9)
    exact = walker_state(problem, 8000, 1.3, 0).boundary[1]
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-8)


def test_a_slow_leak_follows_its_time_constant():
    # A ring twisted by a has the frustration E = a^2 / 4, and its output decays at E / 2 w_0.
    angle, calls = 1e-4, 10**9
    graph = qt.ConnectionGraph.from_arrays(range(4), [1, 2, 3, 0], [np.exp(1j * angle), 1, 1, 1])
    [[found]] = coarse_arrival(modes_of(qt.TransportProblem(graph, 0, 2), calls), [1], calls, 1e-5)
    decay = calls * angle**2 / 4 / (2 * 1.3)
    assert found == pytest.approx(-np.expm1(-2 * decay) / (2 * decay), abs=1e-5)


def test_no_modes_are_sought_beyond_the_budget():
    assert modes_of(gauged(nx.path_graph(3000), 0, 2999), 10**5, budget=1e8) is None


def test_the_clock_is_refined_until_the_result_stays_put_or_it_is_exact():
    assert 1e-5 < converged(lambda ticks: 10 / ticks, 10**9, 1e-4, abs) <= 1e-4
    assert converged(lambda ticks: ticks, 10**6, 1e-4, abs) == 10**6


def test_a_search_gives_the_same_modes_after_an_earlier_or_an_interrupted_one(monkeypatch):
    def search(problem, tolerance):
        loss = reduction.through_walks(8)
        return UnlabelledResponse(problem, 30).reduce(10**6, loss, tolerance, 1e10)

    def interrupt(*_):
        raise KeyboardInterrupt

    fresh, used = (gauged(nx.random_regular_graph(3, 1000, seed=0), 0, 1, k=1) for _ in range(2))
    expected = search(fresh, 1e-6)
    assert len(search(used, 0.1).rates) < len(expected.rates)
    with monkeypatch.context() as patch:
        patch.setattr(ladder, "_step", interrupt)
        with pytest.raises(KeyboardInterrupt):
            search(used, 1e-6)
    search(used, 0.1)
    np.testing.assert_equal(search(used, 1e-6), expected)

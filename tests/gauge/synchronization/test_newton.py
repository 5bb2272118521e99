import networkx as nx
import numpy as np
import pytest
from scipy import linalg, optimize

import qml_transport as qt
from qml_transport.gauge.groups import named_group
from qml_transport.gauge.synchronization import linear, shapes
from qml_transport.gauge.synchronization.iterates import GaugeIterate
from qml_transport.gauge.synchronization.refinement import descend
from qml_transport.gauge.synchronization.task import Task
from tests.gauge.synchronization.planted import (
    CONTINUOUS,
    SIZES,
    best_of_restarts,
    best_signs,
    costs,
    distance,
    nearest,
    planted,
    ring,
    stacked,
)

TRIANGLE = planted("SO(3)", nx.cycle_graph(3), 0.2)[0]


@pytest.fixture(params=["factorised", "iterative"])
def _each_algebra(request, monkeypatch):
    def forced(topology, size):
        return np.full(topology.components.max() + 1, request.param == "iterative")

    monkeypatch.setattr(shapes, "fills_in", forced)


each_algebra = pytest.mark.usefixtures("_each_algebra")


@pytest.mark.parametrize("group", SIZES)
def test_a_flat_graph_gives_its_gauge_back(group):
    graph, gauge, _ = planted(group, nx.petersen_graph(), 0)
    fit = qt.synchronize(graph, group)
    assert distance(fit, gauge) < 1e-12
    assert (fit.certified, fit.converged, fit.group) == (True, True, group)


@each_algebra
@pytest.mark.parametrize("group", CONTINUOUS)
def test_equals_an_independent_solver(group):
    graph, _, _ = planted(group, nx.complete_graph(7), 0.2, decades=1)
    fit = qt.synchronize(graph, group)
    assert fit.cost == pytest.approx(best_of_restarts(group, graph, restarts=5), rel=1e-9)
    assert fit.certified
    assert fit.cost * (1 - 1e-7) <= fit.lower_bound <= fit.cost
    np.testing.assert_allclose(stacked(fit), nearest(group, stacked(fit)), rtol=0, atol=1e-12)


@each_algebra
@pytest.mark.parametrize("size", [3, 50])
def test_a_ring_shares_its_holonomy_evenly(size):
    edges = np.arange(size)
    graph = qt.ConnectionGraph.from_arrays(edges, (edges + 1) % size, np.exp(2.5j * (edges == 0)))
    fit = qt.synchronize(graph)
    np.testing.assert_allclose(fit.residuals, 2 * np.sin(2.5 / size / 2), rtol=1e-7)
    assert fit.certified


@pytest.mark.parametrize(
    ("group", "holonomy", "seeds"),
    [("U(2)", [1, -1], range(4)), ("SO(3)", [1, -1, -1], [0]), ("SU(3)", [1, -1, -1], [0])],
)
def test_a_ring_leaves_the_saddle_of_its_real_labels(group, holonomy, seeds):
    graph, least = ring(100, holonomy)
    for seed in seeds:
        fit = qt.synchronize(graph, group, seed=seed)
        assert fit.cost == pytest.approx(least)
        assert (fit.certified, fit.converged) == (True, True)


def test_without_the_proof():
    whole, quick = qt.synchronize(TRIANGLE), qt.synchronize(TRIANGLE, certify=False)
    assert quick.cost == pytest.approx(whole.cost)
    assert (quick.certified, quick.lower_bound, quick.converged) == (False, 0, True)


def test_a_large_su3_graph_is_bounded_only_on_request():
    graph, _, _ = planted("SU(2)", nx.gnm_random_graph(150, 900, seed=0), 0.1)
    graph = graph.with_labels([linalg.block_diag(label, 1) for label in graph.matrices])
    assert qt.synchronize(graph, "SU(3)").lower_bound == 0
    assert qt.synchronize(graph, "SU(3)", certify=True).certified


def test_a_spin_glass_reaches_the_minimum_of_integer_programming():
    graph, _, _ = planted("Z2", nx.grid_2d_graph(8, 8), 0.4)
    (sources, targets), signs = np.array(graph.edges).T, graph.matrices.real.ravel()
    units, broken = np.eye(64), np.eye(len(signs))
    # An edge is broken by at least |x_u - x_v| if it is positive, and |x_u + x_v - 1| if not.
    sums, offsets = units[sources] - signs[:, None] * units[targets], (1 - signs) / 2
    rules = optimize.LinearConstraint(
        np.block([[sums, broken], [-sums, broken]]), np.concatenate([offsets, -offsets])
    )
    prices = np.repeat([0, 4], [64, len(signs)])
    least = optimize.milp(prices, integrality=prices == 0, bounds=(0, 1), constraints=rules).fun
    assert [qt.synchronize(graph, seed=seed).cost for seed in range(3)] == pytest.approx(
        [least] * 3
    )


def test_a_descent_in_o3_reflects_a_vertex():
    graph, gauge, _ = planted("SO(3)", nx.complete_graph(6), 0)
    nothing, rng = np.zeros(15, dtype=bool), np.random.default_rng(0)
    task = Task(
        graph.topology, graph.matrices.real, named_group("O(3)"), rng, None, nothing, nothing
    )
    gauge[2, :, 0] *= -1
    *_, last = descend(GaugeIterate(*shapes.objectives(task, np.array([0])), gauge))
    assert task.cost(last.point) < 1e-20


def test_the_fields_agree():
    graph, _, _ = planted("SU(2)", nx.wheel_graph(8), 0.1, decades=2)
    fit = qt.synchronize(graph)
    assert fit.cost == pytest.approx(costs(graph, stacked(fit)))
    assert fit.history[-1] == pytest.approx(fit.cost)
    moved = np.linalg.norm(fit.graph.matrices - graph.matrices, axis=(1, 2))
    np.testing.assert_allclose(fit.residuals, moved)
    assert fit.graph.is_flat()
    np.testing.assert_array_equal(fit.graph.weights, graph.weights)


@each_algebra
def test_signs_are_bracketed_and_certified_only_at_the_optimum():
    verdicts = set()
    for seed in range(20):
        graph, _, _ = planted("Z2", nx.complete_graph(9), 0.2, seed, decades=1)
        fit, optimum = qt.synchronize(graph, "Z2"), best_signs(graph)
        assert fit.lower_bound <= optimum + 1e-9 <= fit.cost + 2e-9
        assert not fit.certified or fit.cost == pytest.approx(optimum)
        verdicts.add(fit.certified)
    assert verdicts == {True, False}


@each_algebra
def test_a_relaxation_that_is_not_tight_says_so():
    """Signs break one edge of this triangle. Vectors at 120 degrees would cost 1 on each."""
    graph = qt.ConnectionGraph.from_arrays([0, 1, 2], [1, 2, 0], [-1, -1, -1])
    fit = qt.synchronize(graph, "Z2")
    assert (fit.cost, fit.certified) == (pytest.approx(4), False)
    assert 2.99 < fit.lower_bound <= 3
    assert "lower bound" in str(fit)


@each_algebra
@pytest.mark.parametrize("group", ["U(1)", "SO(3)", "SU(2)"])
@pytest.mark.parametrize("seed", range(3))
def test_on_random_labels_the_bound_holds(group, seed):
    graph, _, _ = planted(group, nx.complete_graph(9), 0, seed, outliers=1)
    fit, least = qt.synchronize(graph, group), best_of_restarts(group, graph)
    assert 0.5 * least < fit.lower_bound <= least * (1 + 1e-9)
    assert fit.cost <= least * (1 + 1e-7 if fit.certified else 1.05)


@each_algebra
def test_each_component_is_fitted_alone():
    parts = [planted("SO(3)", nx.complete_graph(5), noise, 1)[0] for noise in (0.3, 0, 1e-4)]
    ends = np.concatenate([np.array(part.edges) + 6 * i for i, part in enumerate(parts)])
    labels = np.concatenate([part.matrices for part in parts])
    weights = np.repeat([1e9, 1, 1e-9], 10)
    fit = qt.synchronize(qt.ConnectionGraph.from_arrays(*ends.T, labels, weights))
    alone = np.concatenate([qt.synchronize(part).residuals for part in parts])
    np.testing.assert_allclose(fit.residuals, alone, rtol=1e-6, atol=1e-12)
    assert fit.certified
    for first in 0, 5, 6, 12:
        np.testing.assert_array_equal(fit.gauge[first], np.eye(3))


def test_parallel_edges_meet_at_their_weighted_mean():
    labels = planted("U(3)", nx.path_graph(3), 1)[0].matrices
    fit = qt.synchronize(qt.ConnectionGraph.from_arrays([0, 0], [1, 1], labels, [1, 3]))
    np.testing.assert_allclose(
        fit.gauge[1], linalg.polar(labels[0] + 3 * labels[1])[0], rtol=0, atol=1e-7
    )


def test_a_well_connected_graph_is_not_factorised():
    graph, gauge, _ = planted("SO(3)", nx.gnm_random_graph(2000, 20_000, seed=0), 0.05)
    assert linear.fills_in(graph.topology, 3).all()
    fit = qt.synchronize(graph)
    assert fit.certified
    assert distance(fit, gauge) < 0.1


def test_callback_and_limit():
    graph, seen = planted("SO(3)", nx.grid_2d_graph(5, 5), 0.3)[0], []
    whole = qt.synchronize(graph, callback=lambda *call: seen.append(call))
    assert seen == list(enumerate(whole.history))
    stopped = qt.synchronize(graph, callback=lambda *_: True)
    limited = qt.synchronize(graph, max_iterations=1)
    assert (stopped.history, limited.history) == (whole.history[:1], whole.history[:2])
    assert (whole.converged, stopped.converged, stopped.certified) == (True, False, False)


@pytest.mark.parametrize(
    ("label", "group", "cause"),
    [
        (np.diag([1, 1, -1]), "SO(3)", "its determinant is -1"),
        (np.diag([1j, -1j]), "SO(2)", "it is not real"),
        (np.diag([1, 1j]), "SU(2)", r"its determinant is 0\+1j"),
    ],
)
def test_a_label_outside_the_group_is_refused_by_edge(label, group, cause):
    labels = {("a", "b"): np.eye(len(label)), ("b", "c"): label}
    with pytest.raises(qt.TransportError, match=rf"edge \('b', 'c'\) is not in .*: {cause}"):
        qt.synchronize(qt.ConnectionGraph(nx.path_graph("abc"), labels), group)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": "GL(4)"}, "group must be"),
        ({"group": "U(2)"}, "it is 3 x 3"),
        ({"method": "gauss"}, "method must be"),
        ({"outlier_threshold": 1}, "add robust=True"),
        ({"robust": True, "certify": True}, "cannot be certified"),
        ({"callback": 3}, "callback must be"),
        ({"max_iterations": 0}, "max_iterations must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.synchronize(TRIANGLE, **options)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("smallGrid3D", 38.79808581),
        pytest.param("sphere2500", 8.865715229, marks=pytest.mark.slow),
        ("parking-garage", 0.002583677948),
        pytest.param("torus3D", 60.94193142, marks=pytest.mark.slow),
        ("intel", 0.02407153909),
        ("CSAIL", 0.005250678595),
        ("manhattan", 2.041123647),
        ("kimera_robot_a", 0.01308650887),
    ],
)
def test_pose_graphs(pose_graphs, name, optimum):
    fit = qt.synchronize(qt.read_graph(pose_graphs / f"{name}.g2o"))
    assert fit.cost == pytest.approx(optimum, rel=1e-8)
    assert fit.certified

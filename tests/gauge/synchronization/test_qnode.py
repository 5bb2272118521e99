import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.gauge.groups import SO3
from qml_transport.gauge.synchronization import qnode
from qml_transport.gauge.synchronization.task import Monitor, Task
from qml_transport.gauge.synchronization.unwinding import unwound
from tests.black_boxes import boxed_graph
from tests.gauge.synchronization.planted import CONTINUOUS, costs, distance, planted

TRIANGLE = planted("SU(2)", nx.cycle_graph(3), 0.2)[0]


def by_qnode(graph, group=None, **options):
    return qt.synchronize(graph, group, "qnode", **options)


def certified_cost(graph, group=None):
    fit = qt.synchronize(graph, group)
    assert fit.certified
    return fit.cost


@pytest.mark.parametrize("group", CONTINUOUS)
@pytest.mark.parametrize(
    ("device", "start"), [("default.qubit", "tree"), ("transport.qubit", "random")]
)
def test_reaches_the_certified_optimum(group, device, start):
    graph, _, _ = planted(group, nx.complete_graph(6), 0.15, decades=1)
    fit = by_qnode(graph, group, device=device, start=start)
    assert fit.cost == pytest.approx(certified_cost(graph, group), rel=1e-7)
    assert (fit.converged, fit.certified, fit.method) == (True, False, "qnode")
    assert fit.history[-1] == pytest.approx(fit.cost)
    assert (np.diff(fit.history) < 0).all()


@pytest.mark.parametrize("start", ["tree", "random"])
def test_recovers_a_flat_gauge(start):
    graph, gauge, _ = planted("SO(3)", nx.complete_graph(5), 0)
    fit = by_qnode(graph, start=start)
    assert fit.converged
    assert distance(fit, gauge) < 1e-9


RING, GRID = nx.cycle_graph(50), nx.grid_2d_graph(30, 30)


@pytest.mark.parametrize(
    ("group", "shape", "seeds"),
    [
        ("U(1)", RING, range(3)),
        ("U(2)", RING, [0]),
        ("SO(2)", RING, [0]),
        *(
            pytest.param(group, shape, range(10), marks=pytest.mark.slow)
            for group in ("U(1)", "U(2)")
            for shape in (RING, GRID)
        ),
    ],
)
def test_a_random_start_ends_without_vortices(group, shape, seeds):
    graph, gauge, _ = planted(group, shape, 0)
    for seed in seeds:
        fit = by_qnode(graph, start="random", seed=seed)
        assert distance(fit, gauge) < 1e-9
        assert fit.converged


@pytest.mark.parametrize("device", ["default.qubit", "transport.qubit"])
def test_unwinding_sees_the_labels_through_the_circuit_alone(device):
    shape = nx.MultiGraph([*nx.wheel_graph(5).edges, (1, 2), (5, 6)])
    graph, _, _ = planted("SO(3)", shape, 0, decades=2)
    nothing, monitor = np.zeros(graph.num_edges, dtype=bool), Monitor(500, None, None)
    task = Task(graph.topology, None, SO3, np.random.default_rng(0), monitor, nothing, nothing)
    assert costs(graph, unwound(task, qnode._Search(task, graph, device).gradient)) < 1e-18


def test_every_cost_comes_from_the_device():
    device = qp.device("default.qubit", wires=list("abcdefgh"))
    with qp.Tracker(device) as tracker:
        fit = by_qnode(TRIANGLE, device=device)
    assert tracker.totals["executions"] >= len(fit.history) > 1


def test_operator_labels_whose_tree_gauge_is_a_saddle():
    labels = {(0, 1): qp.X(0), (1, 2): qp.X(0), (0, 2): qp.Z(0)}
    fit = by_qnode(qt.ConnectionGraph(nx.cycle_graph(3), labels), device="default.qubit")
    # One eigenvalue of the holonomy is -1, and the three edges share its angle.
    assert fit.cost == pytest.approx(3 * (2 - 2 * np.cos(np.pi / 3)))


@pytest.mark.parametrize("device", ["default.qubit", "transport.qubit"])
@pytest.mark.parametrize("weighted", [True, False])
def test_a_black_box(device, weighted):
    graph, _, _ = planted("SU(2)", nx.complete_graph(4), 0.2, decades=int(weighted))
    fit = by_qnode(boxed_graph(graph, weighted), device=device)
    assert fit.cost == pytest.approx(certified_cost(graph))


def test_components_isolated_vertices_and_any_unit_of_weight():
    shape = nx.disjoint_union_all([nx.cycle_graph(4), nx.empty_graph(1), nx.complete_graph(4)])
    graph, _, _ = planted("SO(3)", shape, 0.1)
    ends = graph.topology.sources, graph.topology.targets
    for unit in 1e-12, 1e12:
        scaled = qt.ConnectionGraph.from_arrays(*ends, graph.matrices, unit * graph.weights)
        assert by_qnode(scaled).cost / unit == pytest.approx(certified_cost(graph))


def test_a_graph_too_well_connected_to_factorise():
    graph, _, _ = planted("U(1)", nx.random_regular_graph(8, 2000, seed=0), 0.1)
    assert by_qnode(graph).cost == pytest.approx(certified_cost(graph))


def test_a_graph_without_edges():
    fit = by_qnode(qt.ConnectionGraph(nx.empty_graph(2), {}))
    assert (fit.cost, fit.converged) == (0, True)


def test_seed_callback_and_limit():
    whole, seen = by_qnode(TRIANGLE, start="random", seed=1), []

    def callback(iteration, cost):
        seen.append(cost)
        return iteration == 2

    stopped = by_qnode(TRIANGLE, start="random", seed=1, callback=callback)
    assert stopped.history == tuple(seen) == whole.history[:3]
    limited = by_qnode(TRIANGLE, start="random", seed=2, max_iterations=1)
    assert len(limited.history) == 2
    assert limited.history[0] != whole.history[0]
    assert (whole.converged, stopped.converged, limited.converged) == (True, False, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "qnode", "robust": True}, "robust does not apply"),
        ({"method": "qnode", "outlier_threshold": 1}, "outlier_threshold does not apply"),
        ({"method": "qnode", "trusted": "odometry"}, "trusted does not apply"),
        ({"device": "default.qubit"}, "device does not apply"),
        ({"start": "tree"}, "start does not apply"),
        ({"method": "qnode", "start": "spectral"}, "start must be"),
        ({"method": "qnode", "device": "lightning.qubit"}, "cannot do"),
        ({"method": "qnode", "device": qp.device("default.qubit", wires=2)}, "6 wires"),
        ({"method": "qnode", "group": "SO(2)"}, "not in SO"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.synchronize(TRIANGLE, **options)


def test_signs_are_refused():
    with pytest.raises(qt.TransportError, match="discrete"):
        by_qnode(planted("Z2", nx.cycle_graph(3), 0)[0])


@pytest.mark.parametrize(
    ("name", "optimum", "device", "start"),
    [
        ("sphere2500", 8.865715229, "transport.qubit", "tree"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in (
                ("smallGrid3D", 38.79808581, "default.qubit", "tree"),
                ("smallGrid3D", 38.79808581, "default.qubit", "random"),
                ("sphere2500", 8.865715229, "transport.qubit", "random"),
                ("parking-garage", 0.002583677948, "transport.qubit", "tree"),
                ("manhattan", 2.041123647, "transport.qubit", "tree"),
            )
        ),
    ],
)
def test_pose_graphs(pose_graphs, name, optimum, device, start):
    fit = by_qnode(qt.read_graph(pose_graphs / f"{name}.g2o"), device=device, start=start)
    assert fit.converged
    assert fit.cost == pytest.approx(optimum, rel=1e-8)

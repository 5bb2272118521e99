import networkx as nx
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import qml_transport as qt
from tests.gauge.synchronization.planted import (
    distance,
    mean_degrees,
    planted,
    stacked,
    with_false_closures,
)

MEAN_DEGREE_20 = nx.gnm_random_graph(200, 2000, seed=0)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_names_30_per_cent_of_outliers(noise):
    graph, gauge, wrong = planted("SO(3)", MEAN_DEGREE_20, noise, outliers=0.3)
    fit = qt.synchronize(graph, robust=True)
    assert fit.outliers == tuple(graph.edges[e] for e in wrong)
    assert distance(fit, gauge) < 2 * noise + 1e-9
    assert (fit.converged, fit.certified) == (True, False)
    assert distance(qt.synchronize(graph), gauge) > 0.3


@pytest.mark.parametrize("group", ["Z2", "U(1)", "SO(2)", "SU(2)", "U(3)"])
def test_other_groups(group):
    graph, gauge, wrong = planted(group, nx.complete_graph(20), 0, outliers=0.15)
    fit = qt.synchronize(graph, group, robust=True)
    assert fit.outliers == tuple(graph.edges[e] for e in wrong)
    assert distance(fit, gauge) < 1e-9


@pytest.mark.parametrize("shape", [MEAN_DEGREE_20, nx.grid_2d_graph(8, 8), nx.cycle_graph(30)])
def test_plain_noise_has_no_outliers(shape):
    graph, _, _ = planted("SO(3)", shape, 0.05)
    fit = qt.synchronize(graph, robust=True)
    assert fit.outliers == ()
    assert fit.cost == pytest.approx(qt.synchronize(graph).cost)


@pytest.mark.parametrize("group", ["SO(2)", "SO(3)"])
def test_a_given_threshold_divides_the_residuals(group):
    graph, _, _ = planted(group, nx.complete_graph(20), 0.02, outliers=0.2)
    fit = qt.synchronize(graph, robust=True, outlier_threshold=2.2)
    beyond = np.flatnonzero(fit.residuals > 2.2)
    assert 0 < len(beyond) < 0.2 * graph.num_edges
    assert fit.outliers == tuple(graph.edges[e] for e in beyond)


def precision_and_recall(fit, wrong):
    right = np.isin(fit.outlier_positions, wrong).sum()
    return right / len(fit.outliers), right / len(wrong)


@pytest.mark.parametrize(
    ("trusted", "names"),
    [("odometry", range(16)), (None, range(16)), (None, np.random.default_rng(0).permutation(16))],
)
def test_a_ladder_with_two_false_closures(trusted, names):
    edges = [(names[u], names[v]) for u, v in [*nx.ladder_graph(8).edges, (0, 4), (2, 7)]]
    graph = qt.ConnectionGraph.from_arrays(*np.array(edges).T, np.exp([0] * 22 + [1j, 2j]))
    fit = qt.synchronize(graph, robust=True, trusted=trusted)
    assert fit.outlier_positions == (22, 23)
    np.testing.assert_allclose(stacked(fit), 1, rtol=0, atol=1e-9)
    assert fit.determined


@pytest.mark.parametrize(
    ("name", "share", "trusted"),
    [
        *(("CSAIL", share, "odometry") for share in (0.1, 0.3, 0.5)),
        pytest.param("CSAIL", 0.1, None, marks=pytest.mark.slow),
        pytest.param("parking-garage", 0.5, "odometry", marks=pytest.mark.slow),
        *(
            pytest.param(name, share, trusted, marks=pytest.mark.slow)
            for name in ("intel", "parking-garage")
            for share, trusted in ((0.1, "odometry"), (0.3, "odometry"), (0.1, None), (0.5, None))
        ),
        pytest.param("torus3D", 0.1, "odometry", marks=pytest.mark.slow),
    ],
)
def test_false_loop_closures(pose_graphs, name, share, trusted):
    clean = qt.read_graph(pose_graphs / f"{name}.g2o")
    graph, wrong = with_false_closures(clean, share)
    fit = qt.synchronize(graph, robust=True, trusted=trusted)
    assert mean_degrees(fit, stacked(qt.synchronize(clean))) < 2
    assert min(precision_and_recall(fit, wrong)) > 0.9
    assert fit.converged


def test_false_closures_that_lie_on_short_cycles(pose_graphs):
    """With this seed some do so by chance, and believing them costs several degrees."""
    clean = qt.read_graph(pose_graphs / "intel.g2o")
    fit = qt.synchronize(with_false_closures(clean, 0.5, seed=1003)[0], trusted="odometry")
    assert mean_degrees(fit, stacked(qt.synchronize(clean))) < 1


@pytest.mark.parametrize("seed", range(6))
def test_two_false_closures_that_agree_with_each_other(pose_graphs, seed):
    """They close a triangle with a sound edge, so only the rest of the graph can expose them."""
    clean, rng = qt.read_graph(pose_graphs / "intel.g2o"), np.random.default_rng(seed)
    truth, old = stacked(qt.synchronize(clean)), clean.topology
    edge = rng.integers(clean.num_edges)
    near = [old.sources[edge], old.targets[edge]]
    far = (near[0] + rng.integers(50, len(truth) - 50)) % len(truth)
    turn = Rotation.from_euler("z", 60, degrees=True).as_matrix()[:2, :2]
    labels = [*clean.matrices, *(truth[near] @ turn @ truth[far].T)]
    ends = np.append(old.sources, [far, far]), np.append(old.targets, near)
    graph = with_false_closures(qt.ConnectionGraph.from_arrays(*ends, labels), 0.1, seed)[0]
    fit = qt.synchronize(graph, trusted="odometry")
    assert {clean.num_edges, clean.num_edges + 1} <= set(fit.outlier_positions)
    assert mean_degrees(fit, truth) < 1


def test_sound_odometry_is_not_exchanged_for_false_closures(pose_graphs):
    """With this seed, cutting the path in dozens of places closes as many cycles as the truth."""
    clean = qt.read_graph(pose_graphs / "CSAIL.g2o")
    fit = qt.synchronize(with_false_closures(clean, 0.5, seed=5001)[0], robust=True)
    assert mean_degrees(fit, stacked(qt.synchronize(clean))) < 1


@pytest.mark.parametrize("weights", [None, "information"])
@pytest.mark.parametrize(
    "name",
    [
        "CSAIL",
        "kimera_robot_a",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("intel", "parking-garage", "manhattan", "sphere2500", "smallGrid3D")
        ),
    ],
)
def test_clean_files_have_no_outliers(pose_graphs, name, weights):
    graph = qt.read_graph(pose_graphs / f"{name}.g2o", weights=weights)
    fit = qt.synchronize(graph, robust=True)
    assert (fit.outliers, fit.warnings) == ((), ())
    assert fit.cost == pytest.approx(qt.synchronize(graph).cost)


@pytest.mark.parametrize(
    ("group", "count", "share", "degrees", "recall"),
    [
        ("SO(3)", 100, 0.8, 4, 0.99),
        # A tenth of all random phases lie within three deviations of the truth.
        ("U(1)", 100, 0.3, 1, 0.88),
        pytest.param("SO(3)", 200, 0.7, 2, 0.99, marks=pytest.mark.slow),
    ],
)
def test_a_dense_graph_with_many_outliers(group, count, share, degrees, recall):
    shape = nx.gnp_random_graph(count, 0.5, seed=1)
    graph, gauge, wrong = planted(group, shape, 0.1, outliers=share)
    fit = qt.synchronize(graph, robust=True)
    assert mean_degrees(fit, gauge) < degrees
    assert (np.array(precision_and_recall(fit, wrong)) > [0.99, recall]).all()
    assert fit.determined


@pytest.mark.slow
def test_too_many_random_phases_are_not_passed_off_as_an_answer():
    graph, gauge, _ = planted("U(1)", nx.gnp_random_graph(100, 0.5, seed=1), 0.1, outliers=0.8)
    fit = qt.synchronize(graph, robust=True)
    assert mean_degrees(fit, gauge) < 4 or not fit.determined


def test_a_label_that_is_only_moderately_wrong():
    graph, _, _ = planted("U(1)", nx.complete_graph(15), 0.01)
    graph = graph.with_labels(graph.matrices * np.exp(0.2j * (np.arange(105) == 7))[:, None, None])
    assert qt.synchronize(graph, robust=True).outlier_positions == (7,)


@pytest.mark.parametrize("inverse_variances", [True, False])
def test_weights_may_or_may_not_tell_the_noise(inverse_variances):
    graph, _, wrong = planted("SO(3)", nx.complete_graph(14), 0, decades=6, outliers=0.2)
    noise = 1e-3 / np.sqrt(graph.weights[:, None]) if inverse_variances else 0.02
    angles = noise * np.random.default_rng(0).normal(size=(graph.num_edges, 3))
    graph = graph.with_labels(Rotation.from_rotvec(angles).as_matrix() @ graph.matrices)
    assert qt.synchronize(graph, robust=True).outlier_positions == tuple(wrong)


def test_each_component_has_its_own_noise():
    parts = [planted("SO(3)", nx.complete_graph(9), each, outliers=0.1) for each in (1e-4, 0.05)]
    ends = np.stack([2 * np.array(part[0].edges) + i for i, part in enumerate(parts)], axis=1)
    labels = np.stack([part[0].matrices for part in parts], axis=1).reshape(-1, 3, 3)
    fit = qt.synchronize(
        qt.ConnectionGraph.from_arrays(*ends.reshape(-1, 2).T, labels), robust=True
    )
    assert set(fit.outlier_positions) == {*(2 * parts[0][2]), *(2 * parts[1][2] + 1)}


@pytest.mark.parametrize("wrong", [1j, -1])
def test_positions_tell_parallel_edges_apart(wrong):
    graph = qt.ConnectionGraph.from_arrays([0] * 4, [1] * 4, [1, 1, wrong, 1])
    fit = qt.synchronize(graph, robust=True)
    assert (fit.outliers, fit.outlier_positions) == (((0, 1),), (2,))
    assert qt.synchronize(graph, trusted=[(1, 0)]).outliers == ()


@pytest.mark.parametrize(
    ("label", "outliers"), [(np.exp(0.1j), ()), (np.exp(2j), (5,)), (-1, (5,))]
)
def test_a_single_closure_against_trusted_odometry(label, outliers):
    graph = qt.ConnectionGraph.from_arrays(range(6), [*range(1, 6), 0], [1] * 5 + [label])
    fit = qt.synchronize(graph, trusted="odometry")
    assert (fit.outlier_positions, fit.determined) == (outliers, True)
    assert (fit.residuals[:5].max() < 1e-12) == bool(outliers)


def test_odometry_goes_by_names_and_not_by_positions():
    first = 2**63 + 5
    names = [first + 2, first, first + 1]
    graph = qt.ConnectionGraph.from_arrays([1, 2, 1], [2, 0, 0], [1, 1, -1], vertices=names)
    assert qt.synchronize(graph, trusted="odometry").outliers == ((first, first + 2),)


@pytest.mark.parametrize(
    ("trusted", "message"),
    [
        ("odometry", "No edge is odometry"),
        ("all", "trusted must be"),
        (1, "trusted must be"),
        (("a", "b"), "it holds 'a'"),
        ([True, False], "it holds True"),
        ([2], "from 0 to 1"),
        ([-1], "from 0 to 1"),
        ([("a", "c")], "is not in the graph"),
        ([("a", "z")], "Unknown vertex 'z'"),
    ],
)
def test_bad_trusted_edges_are_refused(trusted, message):
    graph = qt.ConnectionGraph.from_arrays([0, 1], [1, 2], [1j, 1], vertices=list("abc"))
    with pytest.raises(qt.TransportError, match=message):
        qt.synchronize(graph, trusted=trusted)


def test_callback_and_limit():
    graph, seen = planted("SO(3)", nx.complete_graph(10), 0.02, outliers=0.3)[0], []
    whole = qt.synchronize(graph, robust=True, callback=lambda *call: seen.append(call))
    assert seen == list(enumerate(whole.history))
    assert whole.history[-1] == pytest.approx(whole.cost)
    for limit in range(1, len(seen) - 1):
        fit = qt.synchronize(graph, robust=True, max_iterations=limit)
        assert (fit.history, fit.converged) == (whole.history[: limit + 1], False)

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

import qml_transport as qt

pytestmark = pytest.mark.filterwarnings("ignore:.*Skipped")

SQUARE = "".join(f"EDGE_SE2 {i} {(i + 1) % 4} 2 0 {np.pi / 2} 1 0 0 1 0 1\n" for i in range(4))


@pytest.fixture
def rewritten(saved, tmp_path):
    """Fit a pose graph, and give the path of the new one."""

    def rewrite(content, reading=None, fitting=None, **options):
        source, path = saved(content), tmp_path / "start.g2o"
        fit = qt.synchronize(qt.read_graph(source, **reading or {}), **fitting or {})
        qt.write_pose_graph(fit, path, source, **options)
        return path

    return rewrite


def numbers(path, tag):
    lines = map(str.split, path.read_text().splitlines())
    return np.array([line[1:] for line in lines if line[0].startswith(tag)], dtype=float)


def test_a_square_in_each_component(rewritten):
    path = rewritten(SQUARE + "EDGE_SE2 8 7 1 0 0\nVERTEX_SE2 9 5 5 5\n")
    expected = [[0, 0, 0], [1, 2, 0], [2, 2, 2], [3, 0, 2], [7, 0, 0], [8, -1, 0], [9, 0, 0]]
    assert numbers(path, "VERTEX")[:, :3] == pytest.approx(np.array(expected), abs=1e-12)
    assert numbers(path, "EDGE")[-1].tolist() == [8, 7, 1, 0, 0, 1, 0, 0, 1, 0, 1]


@pytest.mark.parametrize("weights", [None, "information"])
def test_positions_minimise_the_error_of_g2o(rewritten, weights):
    rng = np.random.default_rng(0)
    ends = np.array([(0, 1), (2, 1), (2, 3), (3, 0), (1, 3), (0, 1)])
    steps, turns = rng.normal(size=(6, 3)), Rotation.from_rotvec(rng.normal(size=(6, 3)))
    roots = rng.normal(size=(6, 6, 6))
    triangles = (roots.mT @ roots)[:, *np.triu_indices(6)]
    measured = np.hstack([steps, turns.as_quat(), triangles])
    rows = (" ".join(map(str, [*ends[e], *measured[e]])) for e in range(6))
    path = rewritten("".join(f"EDGE_SE3:QUAT {row}\n" for row in rows), weights=weights)
    poses = numbers(path, "VERTEX")

    def errors(free):
        positions = np.vstack([np.zeros(3), free.reshape(3, 3)])
        moves = positions[ends[:, 1]] - positions[ends[:, 0]]
        local = turns.inv().apply(
            Rotation.from_quat(poses[ends[:, 0], 4:]).inv().apply(moves) - steps
        )
        return (roots[:, :, :3] @ local[:, :, None] if weights else local).ravel()

    assert poses[1:, 1:4].ravel() == pytest.approx(least_squares(errors, np.zeros(9)).x, abs=1e-6)
    assert np.array_equal(numbers(path, "EDGE")[:, 2:], measured)


@pytest.mark.parametrize(
    "content",
    [
        "EDGE2 0 1 1 2 0.3 11 1 12 13 2 3\n",
        "EDGE3 0 1 1 2 3 0.1 0.2 0.3 9 0 0 0 0 0 9 0 0 0 0 9 0 0 0 2 1 0 2 0 4\n",
        "A title\nedge_se2;0;1;1,5;2;0,3;1;0;0;1;0;7\n",
    ],
)
def test_other_dialects_become_g2o_of_the_same_meaning(saved, rewritten, content):
    path = rewritten(content)
    old, new = (qt.read_graph(each, weights="information") for each in (saved(content), path))
    assert new.matrices == pytest.approx(old.matrices)
    assert new.weights == pytest.approx(old.weights)
    assert new.with_gauge(qt.read_gauge(path)).matrices == pytest.approx(old.matrices)
    assert len(numbers(path, "EDGE_SE")) == 1


def test_outliers_and_self_loops_become_comments(rewritten):
    true = "".join(f"EDGE_SE2 {u} {v} {v - u} 0 0\n" for v in range(6) for u in range(v))
    content = f"EDGE_SE2 2 2 0 0 0\nEDGE_SE2 1 4 50 50 2\n{true}"
    path = rewritten(content, {"self_loops": "drop"}, {"robust": True})
    assert numbers(path, "VERTEX")[:, 1] == pytest.approx(np.arange(6), abs=1e-4)
    assert len(numbers(path, "EDGE")) == 15
    assert "# outlier: EDGE_SE2 1 4 50.0 50.0 2.0" in path.read_text()
    assert "# self-loop: EDGE_SE2 2 2" in path.read_text()


def test_landmarks_keep_their_place_and_their_frame(rewritten):
    others = "VERTEX_TAG door 1 2 3\nVERTEX_XY 9 10 21\nFIX 1\n"
    path = rewritten(f"VERTEX_SE2 1 10 20 0\n{others}{SQUARE}")
    poses = numbers(path, "VERTEX_SE2")
    expected = {0: [10, 22], 1: [10, 20], 2: [12, 20], 3: [12, 22]}
    assert poses[:, 1:3] == pytest.approx(np.array([expected[u] for u in poses[:, 0]]))
    assert path.read_text().partition("VERTEX_SE2 1 ")[2].partition("\n")[2].startswith(others)


@pytest.mark.parametrize(
    ("gauge", "name", "cause"),
    [
        (dict.fromkeys(range(3), np.eye(2)), "new.g2o", "lacks vertex 3"),
        (dict.fromkeys(range(4), np.eye(3)), "new.g2o", "2D"),
        (dict.fromkeys(range(4), np.diag([1, -1])), "new.g2o", "not a real rotation"),
        (dict.fromkeys(range(4), np.eye(2)), "new.json", r"end the name in \.g2o"),
        (dict.fromkeys(range(4), np.eye(2)), "old.g2o", "replace the source"),
        ("old.g2o", "new.g2o", "Expected a GaugeFit"),
    ],
)
def test_what_is_refused(saved, tmp_path, gauge, name, cause):
    source = saved(SQUARE, "old.g2o")
    with pytest.raises(qt.TransportError, match=cause):
        qt.write_pose_graph(gauge, tmp_path / name, source)
    assert [path.read_text() for path in tmp_path.iterdir()] == [SQUARE]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["intel.g2o", "CSAIL.g2o", "w100.graph", "smallGrid3D.g2o"])
def test_gtsam_optimises_from_the_saved_poses(pose_graphs, tmp_path, name):
    gtsam = pytest.importorskip("gtsam")
    graph = qt.read_graph(pose_graphs / name, weights="information")
    path, is_3d = tmp_path / "start.g2o", graph.dimension == 3
    qt.write_pose_graph(qt.synchronize(graph), path, pose_graphs / name, weights="information")
    factors, start = gtsam.readG2o(str(path), is_3d)
    assert (start.size(), factors.size()) == (graph.num_vertices, graph.num_edges)
    add_prior = factors.addPriorPose3 if is_3d else factors.addPriorPose2
    origin = start.atPose3(0) if is_3d else start.atPose2(0)
    add_prior(0, origin, gtsam.noiseModel.Isotropic.Sigma(6 if is_3d else 3, 1e-3))
    optimum = factors.error(gtsam.LevenbergMarquardtOptimizer(factors, start).optimize())
    assert optimum < factors.error(start) < 3 * optimum

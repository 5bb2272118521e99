import numpy as np
import pytest
from scipy.linalg import expm

import qml_transport as qt
from qml_transport.files.reading import read_gauge, read_graph
from qml_transport.files.writing import write_gauge, write_graph

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*40 EQUIV")

BIG = 6989586621679009793
INFORMATION = "9 0 0 0 0 0 9 0 0 0 0 9 0 0 0 2 1 0 2 0 4"
EDGE = f"EDGE_SE3:QUAT 0 1 1 2 3 0 0 0.6 0.8 {INFORMATION}"


def turn(*axis):
    return expm(np.cross(np.eye(3), axis))


def planted(count=4):
    return np.array([turn(*axis) for axis in np.random.default_rng(0).normal(size=(count, 3))])


def test_labels_are_transposed_rotations(saved):
    about_z = turn(0, 0, 2 * np.arctan2(0.6, 0.8))
    assert about_z[1, 0] > 0
    assert np.allclose(read_graph(saved(EDGE)).matrices, [about_z.T])
    euler = turn(0, 0, 0.3) @ turn(0, 0.2, 0) @ turn(0.1, 0, 0)
    assert np.allclose(read_graph(saved("EDGE3 0 1 1 2 3 0.1 0.2 0.3")).matrices, [euler.T])
    for tag in ("EDGE_SE2", "EDGE2"):
        graph = read_graph(saved(f"{tag} 0 1 1 2 0.3"))
        assert graph.matrices.dtype == float
        assert np.allclose(graph.matrices, [turn(0, 0, 0.3)[:2, :2].T])


def test_an_exact_file_from_gtsam_is_flat_in_the_gauge_of_its_poses(tmp_path):
    gtsam = pytest.importorskip("gtsam")
    poses = [gtsam.Pose3(gtsam.Rot3(rotation), np.ones(3)) for rotation in planted()]
    factors, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    for i, pose in enumerate(poses):
        values.insert(i, pose)
        j, noise = (i + 1) % 4, gtsam.noiseModel.Isotropic.Sigma(6, 0.5)
        factors.add(gtsam.BetweenFactorPose3(i, j, pose.between(poses[j]), noise))
    path = str(tmp_path / "exact.g2o")
    gtsam.writeG2o(factors, values, path)
    graph, gauge = read_graph(path), read_gauge(path)
    assert np.allclose(graph.with_gauge(gauge).matrices, graph.matrices, rtol=0, atol=1e-5)
    write_gauge(gauge, path)
    theirs = gtsam.readG2o(path, True)[1]
    assert np.allclose(
        [theirs.atPose3(i).rotation().matrix() for i in range(4)], planted(), 0, 1e-5
    )


@pytest.mark.parametrize(
    "content",
    [
        f"Edge data of the lab\n2024 run\n# note\n\nFIX 0\n{EDGE} # odometry\n",
        EDGE.replace(".", ",").replace(" ", "\t"),
        EDGE.replace(".", ",").replace(" ", ";"),
        EDGE.replace(" ", ","),
        EDGE.lower(),
        "EDGE_SE3:QUAT 0 1 1 2 3 0 0 0.606 0.808\n",
        "EDGE_SE3:QUAT 0 1 1 2 3 0 0 -0.6 -0.8\nVERTEX_SE3:QUAT 1 0 0 0 0 0 0 1\n",
    ],
)
def test_ways_to_save_one_edge(saved, content):
    graph = read_graph(saved(content))
    assert graph.edges == [(0, 1)]
    assert np.allclose(graph.matrices, read_graph(saved(EDGE)).matrices)


def test_ids_order_repeats_and_components(saved):
    edges = [(BIG + 1, BIG), (5, 2), (2, 5), (5, 2)]
    tags = ["EDGE_SE2", "EDGE2"] * 2
    lines = [f"{tags[e]} {u} {v} 0 0 0.{e}" for e, (u, v) in enumerate(edges)]
    graph = read_graph(saved("\n".join([*lines, "VERTEX_SE2 9 0 0 0"])))
    assert graph.edges == edges
    assert graph.components() == [[2, 5], [9], [BIG, BIG + 1]]
    assert {type(vertex) for vertex in graph.vertices} == {int}
    assert np.allclose(graph.matrices[:, 0, 1], np.sin([0, 0.1, 0.2, 0.3]))


@pytest.mark.parametrize(
    ("line", "weight"),
    [
        ("EDGE_SE2 0 1 0 0 0 11 1 2 12 3 13", 13),
        ("EDGE2 0 1 0 0 0 11 1 12 13 2 3", 13),
        (EDGE, 3 / (2 * (4 / 3 + 1 / 4))),
        (f"EDGE3 0 1 0 0 0 0 0 0 {INFORMATION}", 6 / (4 / 3 + 1 / 4)),
    ],
)
def test_weights(saved, line, weight):
    assert read_graph(saved(line)).weights.tolist() == [1]
    assert read_graph(saved(line), weights="information").weights == pytest.approx([weight])


def test_unusable_information(refused):
    good = "EDGE_SE2 0 1 0 0 0 1 0 0 1 0 1\n"
    refused(good + "EDGE_SE2 1 2 0 0 0\n", 2, "no information", weights="information")
    refused(good + "EDGE_SE2 1 2 0 0 0 1 0 0 1 0 0\n", 2, "definite", weights="information")


def test_one_warning_counts_what_is_skipped(saved):
    others = "VERTEX_TRACKXYZ 7 1 2 3\n" + "EDGE_SE3_TRACKXYZ 0 7 0 1 2 3\n" * 2 + "EQUIV 0 1\n"
    with pytest.warns(UserWarning, match=r"Skipped 4 records.*2 EDGE_SE3_TRACKXYZ") as caught:
        assert read_graph(saved(f"{EDGE}\n{others}FIX 0\n")).vertices == (0, 1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("EDGE_SE3:QUAT 1 2 0 0 0 0 0 0 0", "quaternion is zero"),
        ("VERTEX_SE3:QUAT 1 0 0 0 0 0 0 0", "quaternion is zero"),
        ("EDGE_SE3:QUAT 1 2 0 0 0 0 0 0 5", "norm 5"),
        ("EDGE_SE3:QUAT 1 2 0 0 0 0 nan 0 1", "NaN"),
        ("EDGE_SE3:QUAT 1 2 0 0 0 0 one 0 1", "'one' is not a number"),
        ("EDGE_SE3:QUAT 1 2.5 0 0 0 0 0 0 1", "whole numbers"),
        ("EDGE_SE3:QUAT 1 1 0 0 0 0 0 0 1", "self-loop"),
        ("EDGE_SE3:QUAT 1 2 0 0 0 0 0", "cut short"),
        (EDGE[:-4], "cut short"),
        ("EDGE_S", "cut short"),
        (EDGE + " 1", "too long"),
        ("EDGE_SE2 1 2 0 0 0", "2D.*line 1 is 3D"),
        ("EDGE_SE3:EXPMAP 1 2 0 0 0 0 0 0 1", "may hold a relative rotation"),
    ],
)
def test_bad_records(refused, line, cause):
    refused(f"{EDGE}\n\n{EDGE}\n{line}\n{EDGE}\n", 4, cause)


def test_files_that_end_early(refused):
    refused("EDGE_SE2 0 1 0 0 0.25 1 0 0 1 0 1\nEDGE_SE2 1 2 0 0 0.2", 2, "cut short")
    refused("VERTEX_SE2 0 0 0 0\n", None, "no relative rotations")
    refused(EDGE, None, "no poses", reader=read_gauge)
    refused("VERTEX2 0 0 0 0\nVERTEX2 0 0 0 1\n", 2, "second pose", reader=read_gauge)


@pytest.mark.parametrize("matrices", [planted(2), [turn(0, 0, a)[:2, :2] + 0j for a in (3, -1)]])
def test_a_gauge_as_g2o(tmp_path, matrices):
    write_gauge(dict(zip([BIG, np.int64(3)], matrices, strict=True)), tmp_path / "poses.g2o")
    gauge = read_gauge(tmp_path / "poses.g2o")
    assert list(gauge) == [BIG, 3]
    assert np.allclose(list(gauge.values()), matrices, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    "gauge", [{"a": np.eye(2)}, {0: np.eye(4)}, {0: np.diag([1, -1])}, {0: np.diag([1j, -1j])}]
)
def test_what_g2o_cannot_hold(tmp_path, gauge):
    with pytest.raises(qt.TransportError, match=r"use \.json"):
        write_gauge(gauge, tmp_path / "poses.g2o")


def test_a_graph_is_not_saved_as_g2o(saved):
    path = saved(EDGE, "graph.g2o")
    with pytest.raises(qt.TransportError, match="JSON"):
        write_graph(read_graph(path), path)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("torus3D.g2o", (5000, 9048, 3)),
        ("intel.g2o", (1728, 2512, 2)),
        ("CSAIL.g2o", (1045, 1172, 2)),
        ("kimera_robot_a.g2o", (50, 52, 3)),
        ("w100.graph", (100, 300, 2)),
    ],
)
def test_public_files(pose_graphs, name, size):
    graph = read_graph(pose_graphs / name, weights="information")
    assert (graph.num_vertices, graph.num_edges, graph.dimension) == size


def test_the_sphere_is_the_same_in_toro_and_g2o(pose_graphs):
    g2o, toro = (
        read_graph(pose_graphs / name, weights="information")
        for name in ("sphere2500.g2o", "sphere2500.txt")
    )
    place = {edge: e for e, edge in enumerate(toro.edges)}
    order = [place[edge] for edge in g2o.edges]
    assert np.abs(g2o.matrices - toro.matrices[order]).max() < 2e-6
    assert np.allclose(g2o.weights, toro.weights[order], rtol=0.02)


def information_weights(saved, *lines):
    content = "".join(f"{tag} {e} {e + 1} 1 0 0.5 {rest}\n" for e, (tag, rest) in enumerate(lines))
    return read_graph(saved(content), weights="information").weights.tolist()


BY_ROWS, BY_TORO, BY_EITHER = "10 0 0 20 0 500", "10 0 20 500 0 0", "10 1 5 20 1 8"


@pytest.mark.parametrize("tag", ["EDGE2", "EDGE", "EDGE_SE2"])
def test_information_has_the_order_that_is_positive_definite(saved, tag):
    assert information_weights(saved, (tag, BY_ROWS), (tag, BY_TORO)) == [500, 500]
    assert information_weights(saved, (tag, BY_EITHER), (tag, BY_ROWS)) == [8, 500]
    assert information_weights(saved, (tag, BY_EITHER), (tag, BY_TORO)) == [20, 500]
    with pytest.raises(qt.TransportError, match=r"line 2: .*unclear"):
        information_weights(saved, (tag, BY_ROWS), (tag, BY_EITHER), (tag, BY_TORO))


def test_information_that_fits_both_orders_or_none(saved):
    assert information_weights(saved, ("EDGE_SE2", BY_EITHER), ("EDGE_SE2", "0 0 0 0 0 7")) == [
        8,
        7,
    ]
    with pytest.warns(UserWarning, match="fit both orders"):
        assert information_weights(saved, ("EDGE2", BY_EITHER)) == [20]
    with pytest.raises(qt.TransportError, match="not positive definite"):
        information_weights(saved, ("EDGE2", "1 9 1 1 0 1"))


@pytest.mark.parametrize("name", ["graph.csv", "table.graph"])
@pytest.mark.parametrize(
    "content",
    [
        "type,source,target,weight,angle,time\nedge,0,1,2,0.3,7\n",
        "type source target weight angle time\nEDGE 0 1 2 0.3 7\n",
        "# type source target weight angle time\nedge 0 1 2 0.3 7\n",
        "id;source;target;weight;angle;time\nedge2;0;1;2;0,3;7\n",
    ],
)
def test_a_table_with_a_column_of_tags_is_a_table(saved, content, name):
    with pytest.warns(UserWarning, match="Ignored the columns"):
        graph = read_graph(saved(content, name))
    assert (graph.weights[0], graph.matrices[0, 1, 0]) == (2, pytest.approx(np.sin(0.3)))


def test_tables_that_could_pass_for_poses_are_asked_about(refused):
    refused("kind,a,b,w,theta,time\nedge,0,1,2,0.3,7\n", None, "no header")
    refused("edge,0,1,2,0.3,7\n", None, "no header")
    refused("tag,from,to,x,y,angle\nEDGE_SE2,0,1,2,0,0.3\n", 1, "format='edges' or format='g2o'")


def test_online_records_and_printed_ids_are_read(saved):
    lines = (
        "ONLINE_VERTEX_SE2 5 0 0 0\nONLINE_EDGE_SE2 0 1 1 0 0.5\nEDGE_SE2 1.0 2.00e+00 1 0 0.5\n"
    )
    graph = read_graph(saved(lines))
    assert (graph.vertices, graph.edges) == ((0, 1, 2, 5), [(0, 1), (1, 2)])


@pytest.mark.parametrize(
    "line",
    [
        "VERTEX_TAG door 1 2 3 0 0 0 12.5 host 12.5",
        "ELLIPSE 0.1 0 0 0.1 0 0.1",
        "VERTEX_ELLIPSE 1 0 0 1 0 1 0",
        "ROBOTLASER1 0 -1.57 3.14 0.01 80",
        "PARAMS_SE3OFFSET 0 0 0 0 0 0 0 1",
        "EDGE_SE3_PRIORQUAT 0 0 0 0 1",
        "EDGE_SE2_LINE2D 0 1 0.5 2",
        "SENSOR_NAME front",
    ],
)
def test_harmless_tags_are_named_and_skipped(saved, line):
    for content in (f"{EDGE}\n{line}\n", f"{line}\n{EDGE}\n"):
        with pytest.warns(UserWarning, match=f"1 {line.split()[0]}"):
            assert read_graph(saved(content)).edges == [(0, 1)]


@pytest.mark.parametrize(
    "tag", ["OFFLINE_EDGE_SE2", "EDGE_SE2_PROXY", "EDGE_XY_THETA", "CONSTRAINT", "edge_se2_mixture"]
)
def test_an_edge_of_an_unknown_kind_is_never_lost(refused, tag):
    known, unknown = "EDGE_SE2 0 1 1 0 0.5\n", f"{tag} 1 2 1 0 0.5\n"
    refused(known + unknown, 2, f"Cannot read {tag.upper()}")
    refused(unknown + known, 1, f"Cannot read {tag.upper()}")


def test_poses_of_an_unknown_kind_are_named(saved):
    with pytest.warns(UserWarning, match="1 VERTEX_CAM"):
        assert list(read_gauge(saved("VERTEX_SE2 0 0 0 0\nVERTEX_CAM 1 0 0 0 0 0 0 1\n"))) == [0]

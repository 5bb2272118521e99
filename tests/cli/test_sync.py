import json
import os
import re
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from qml_transport.cli import sync
from tests.gauge.synchronization.planted import ring

# The best gauge spreads the cycle's 0.3 radians evenly over its three edges.
OPTIMUM = 3 * 4 * (1 - np.cos(0.1))


@pytest.mark.parametrize(
    "flags", ["", "--group so2", "--method qnode --device default.qubit --start tree"]
)
def test_the_optimum(cli, flags):
    fields = cli.json(f"sync triangle.csv {flags}")
    assert fields["cost"] == pytest.approx(OPTIMUM, rel=1e-6)
    assert fields["method"] == ("qnode" if "qnode" in flags else "newton")
    assert fields["edges"] == [[0, 1], [1, 2], [0, 2]]
    assert np.sum(np.square(fields["residuals"])) == pytest.approx(fields["cost"])
    assert fields["gauge"][2]["label"][1][0] == pytest.approx(np.sin(0.5), abs=1e-4)


@pytest.mark.parametrize(("gauge", "graph"), [("g.json", "f.json"), ("g.g2o", "f.csv")])
def test_saved_files(cli, gauge, graph):
    rows = cli.rows(f"sync triangle.csv --save-gauge {gauge} --save-graph {graph} --plot fit.PNG")
    assert rows["certified"] == "yes"
    assert qt.read_gauge(gauge)[2][1, 0] == pytest.approx(np.sin(0.5))
    np.testing.assert_allclose(qt.read_graph(graph).matrices[:, 1, 0], np.sin([0.2, 0.3, 0.5]))
    assert Path("fit.PNG").read_bytes().startswith(b"\x89PNG")


def test_robust_names_the_outlier(cli):
    rows = (f"{u},{v},{2 * ((u, v) == (1, 4))}\n" for v in range(7) for u in range(v))
    Path("complete.csv").write_text("u,v,phase\n" + "".join(rows))
    assert cli.json("sync complete.csv --robust")["outliers"] == [[1, 4]]
    assert cli.rows("sync complete.csv --robust")["outliers"].endswith("(1, 4)")
    assert cli.rows("sync complete.csv --robust --outlier-threshold 5")["outliers"] == "none"


@pytest.mark.parametrize("flags", ["--robust", "--trusted odometry"])
def test_a_ladder_with_two_false_closures(cli, flags):
    rows = [f"{u},{v},0" for u, v in nx.ladder_graph(8).edges] + ["0,4,1", "2,7,2"]
    Path("ladder.csv").write_text("u,v,phase\n" + "\n".join(rows))
    fields = cli.json(f"sync ladder.csv {flags}")
    assert (fields["outliers"], fields["outlier_positions"]) == ([[0, 4], [2, 7]], [22, 23])
    assert max(fields["residuals"][:22]) < 1e-9


@pytest.mark.parametrize("flags", ["", "--method qnode --start random"])
def test_a_long_ring_does_not_stall(cli, flags):
    graph, least = ring(100, [1, -1])
    qt.write_graph(graph, "ring.json")
    for seed in range(3):
        assert cli.json(f"sync ring.json {flags} --seed {seed}")["cost"] == pytest.approx(least)


def test_trusted_edges_and_warnings(cli):
    rows = [f"{u},{v},0" for v in range(4) for u in range(v)] + ["3,4,0", "0,4,2", "7,8,1"]
    Path("weak.csv").write_text("u,v,phase\n" + "\n".join(rows))
    status, _, err = cli("sync weak.csv --robust")
    assert status == 0
    assert re.fullmatch(r".*warning: .*2 components.*\n.*warning: .*vertex 4 hangs on 1 .*\n", err)
    for trusted, outliers, weak in ("odometry", [7], 0), ("0-2,7", [6], 0), ("0", None, 1):
        fields = json.loads(cli(f"sync weak.csv --trusted {trusted} --json")[1])
        assert outliers in (None, fields["outlier_positions"])
        assert [part["vertices"] for part in fields["weak_parts"]] == [[4]] * weak
        assert fields["components"] == [[0, 1, 2, 3, 4], [7, 8]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--trusted all", "--trusted takes odometry"),
        ("--trusted 2-1", "--trusted takes odometry"),
        ("--trusted 0-99999999999999", "from 0 to 2"),
        ("--trusted odometry --method qnode", "needs --method newton"),
        ("--trusted odometry --certify", "cannot be certified"),
    ],
)
def test_bad_trust_is_refused(cli, flags, message):
    status, _, err = cli(f"sync triangle.csv {flags}")
    assert status
    assert message in err


def test_no_certify(cli):
    assert cli.rows("sync triangle.csv --no-certify")["certified"] == "no"


def test_information_weights_and_warnings(cli):
    edges = ["0 1 0 0 0.1", "1 2 0 0 0.2", "0 2 0 0 0.6"]
    lines = [f"EDGE_SE2 {edge} 1 0 0 1 0 5\n" for edge in edges]
    Path("poses.g2o").write_text("".join(lines) + "VERTEX_XY 7 0 0\n")
    status, out, err = cli("sync poses.g2o --weights information")
    assert status == 0
    assert float(re.search(r"cost +(\S+)", out)[1]) == pytest.approx(5 * OPTIMUM)
    assert re.fullmatch(r"qml-transport: warning: poses.g2o: Skipped 1 record.*\n", err)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--save-graph ./gates.csv", "would replace the input"),
        ("--save-gauge symbolic.json", "would replace the input"),
        ("--plot hard.png", "would replace the input"),
        ("--save-gauge a.json --save-graph ./a.json", "would replace the file of --save-gauge"),
        ("--save-gauge nowhere/a.json", "No such file"),
        ("--save-gauge .", "This is a folder"),
        ("--save-gauge a.g2o", "g2o names vertices by integers"),
        ("--save-gauge a.csv", "JSON or g2o"),
        ("--save-graph a.csv", "An edge list cannot hold this graph"),
    ],
)
def test_bad_outputs_are_refused_before_the_fit(cli, monkeypatch, flags, message):
    os.symlink("gates.csv", "symbolic.json")
    os.link("gates.csv", "hard.png")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(sync, "synchronize", lambda *_, **__: pytest.fail("The fit began."))
    assert message in cli.error(f"sync gates.csv {flags}")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_fit_outlives_its_folder(cli, monkeypatch, tmp_path):
    def fit_and_remove_folder(*arguments, **options):
        Path("results").rmdir()
        return qt.synchronize(*arguments, **options)

    Path("results").mkdir()
    monkeypatch.setattr(sync, "synchronize", fit_and_remove_folder)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    status, out, err = cli("sync triangle.csv --save-gauge results/g.g2o --save-graph flat.json")
    assert status == 1
    assert "certified" in out
    spare = re.fullmatch(r".*results/g.g2o: .* saved as (.*) instead.\n", err)[1]
    assert qt.read_gauge(spare)[2][1, 0] == pytest.approx(np.sin(0.5))
    assert qt.read_graph("flat.json").is_flat()


def test_a_wrong_group_is_answered_with_a_flag(cli):
    assert "use --group 'U(2)'" in cli.error("sync gates.csv --group SO2")

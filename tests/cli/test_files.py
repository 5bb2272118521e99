"""The flags for reading files, and the files that sync saves."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import qml_transport as qt
from qml_transport.cli.graph_flags import FORMAT_NAMES
from qml_transport.files.formats import FORMATS


def test_every_format_can_be_named():
    assert set(FORMAT_NAMES) == set(FORMATS)


def test_following_the_messages_reads_a_published_network(cli):
    Path("trust.csv").write_text("1,2,4,99\n2,3,-2,99\n3,3,1,99\n3,1,1,99\n1,2,0,99\n")
    flags = ""
    for _ in range(3):
        flags += " " + re.search(r"--[a-z-]+ [\w,-]+", cli.error(f"sync trust.csv {flags}"))[0]
    assert flags == " --columns source,target,weight,- --self-loops drop --zeros drop"
    assert cli.json(f"sync trust.csv {flags}")["cost"] == pytest.approx(4)
    advice = cli.rows(f"check trust.csv {flags} --weights unit")["to flatten"]
    assert cli.json(shlex.join(shlex.split(advice)[1:]))["cost"] == pytest.approx(4)
    assert qt.read_graph("flat-trust.json").weights.tolist() == [1, 1, 1]


def test_sync_saves_a_whole_pose_graph_without_its_outliers(cli):
    true = "".join(f"EDGE2 {u} {v} {v - u} 0 0\n" for v in range(6) for u in range(v))
    Path("walk.graph").write_text(f"{true}EDGE2 1 4 50 50 2\n")
    cli.text("sync walk.graph --robust --save-poses start.g2o")
    lines = Path("start.g2o").read_text().splitlines()
    assert [float(line.split()[2]) for line in lines[:6]] == pytest.approx(np.arange(6), abs=1e-4)
    assert qt.read_graph("start.g2o").num_edges == 15
    assert "end the name in .g2o" in cli.error("sync walk.graph --save-poses start.json")
    assert "would replace the input" in cli.error("sync start.g2o --save-poses start.g2o")
    assert "g2o or TORO file" in cli.error("sync triangle.csv --save-poses start.g2o")
    assert "--save-poses" in cli.error("sync walk.graph --save-graph start.g2o")


def test_sync_says_that_an_unknown_suffix_gets_json(cli):
    status, _, err = cli("sync triangle.csv --save-graph flat.xlsx")
    assert (status, err.count("warning: flat.xlsx: Saved as JSON")) == (0, 1)


@pytest.mark.parametrize("command", ["check", "sync --robust", "sync --json"])
def test_names_cannot_steer_the_terminal(cli, command):
    a, b, file = "\x1b[2Ja", "\x9b1mb", "\x1b[31m.csv"
    Path(file).write_text(f"u,v,phase\n{a},{b},1\n{b},c,1\nc,{a},1\n{a}2,{b}2,0\n", "utf-8")
    status, out, err = cli(f"{command} {shlex.quote(file)}")
    assert status == 0
    assert (out + err).replace("\n", "").isprintable()

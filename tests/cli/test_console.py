import io
import json
import sys
from pathlib import Path

import pytest

from qml_transport.cli import check


@pytest.mark.parametrize(("flags", "name"), [("", r"\u6771"), ("--json", r'"\u6771"')])
def test_a_console_that_cannot_encode_a_name(cli, monkeypatch, flags, name):
    Path("cities.csv").write_text("u,v,gate\n東,西,H\n", encoding="utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        cli.text(f"check cities.csv {flags}")
    assert name in console.buffer.getvalue().decode("ascii")


def test_control_characters_do_not_reach_the_terminal(cli):
    Path("odd.csv").write_text("u,v,gate\na\x1b[2J,b,H\n")
    assert "\x1b" not in cli.text("check odd.csv")
    assert "\x1b" not in cli.text("estimate odd.csv --source 'a\x1b[2J' --target b")


def test_stray_printing_stays_out_of_json(cli, monkeypatch):
    run = check.run
    monkeypatch.setattr(check, "run", lambda arguments: print("banner") or run(arguments))
    status, out, err = cli("check path.csv --json")
    assert (status, json.loads(out)["flat"], err) == (0, True, "banner\n")


def test_running_out_of_memory(cli, monkeypatch):
    monkeypatch.setattr(check, "run", lambda _: bytes(2**62))
    assert "out of memory" in cli.error("check path.csv")

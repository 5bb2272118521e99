import json
import shlex
from pathlib import Path

import pytest

from qml_transport.cli import main

FILES = {
    "path.csv": "source,target,weight,gate\n0,1,1,H\n1,2,2,S\n8,9,1,X\n",
    "triangle.csv": "source,target,angle\n0,1,0.1\n1,2,0.2\n0,2,0.6\n",
    "gates.csv": "source,target,gate\na,b,H\nb,c,S\na,c,T\n",
}


class CommandLine:
    """Runs command lines in this process, and holds them to the rules of their streams."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, line):
        status = main(shlex.split(line))
        return status, *self.capsys.readouterr()

    def text(self, line):
        status, out, err = self(line)
        assert (status, err) == (0, "")
        return out

    def rows(self, line):
        pairs = (row.split("  ", 1) for row in self.text(line).splitlines())
        return {name: value.strip() for name, value in pairs}

    def json(self, line):
        return json.loads(self.text(f"{line} --json"), parse_constant=pytest.fail)

    def error(self, line, status=1):
        result, out, err = self(line)
        assert (result, out, err.count("\n")) == (status, "", 1)
        assert err.startswith("qml-transport: error: ")
        return err.removeprefix("qml-transport: error: ").strip()


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The command line, in an empty folder with ``FILES``."""
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        Path(name).write_text(content)
    return CommandLine(capsys)

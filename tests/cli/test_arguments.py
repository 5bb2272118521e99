import re
import shlex
from importlib.metadata import version
from pathlib import Path

import pytest

from qml_transport.cli.arguments import parse
from qml_transport.examples import EXAMPLES

COMMANDS = ["estimate", "sync", "check", "resources", "export", "lattice"]
MANUAL = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text()


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_that_parse(cli, command):
    text = cli.text(f"{command} --help")
    examples = re.findall(r"^  qml-transport (.*)", text, re.MULTILINE)
    assert {parse(shlex.split(example)).command for example in examples} == {command}
    assert command == "lattice" or all(name in text for name in EXAMPLES)


def test_the_manual_has_every_flag_and_no_other(cli):
    helps = "".join(cli.text(f"{command} --help") for command in ["", *COMMANDS])
    flag = re.compile(r"--[a-z][a-z-]+")
    assert set(flag.findall(MANUAL)) == set(flag.findall(helps))


def test_the_commands_of_the_manual_run(cli):
    Path("ring.csv").write_text(re.search(r"```text\n(.*?)```", MANUAL, re.DOTALL)[1])
    sessions = re.findall(r"^\$ qml-transport (.*)\n([^$`]*)", MANUAL, re.MULTILINE)
    assert {line.split()[0] for line, _ in sessions} == set(COMMANDS) - {"lattice"}
    for line, shown in sessions:
        # The samples may change with NumPy's generator.
        fixed = re.findall(r"^(?!overlap|interval)\w.*", shown, re.MULTILINE)
        assert set(fixed) <= set(cli.text(line).splitlines())


def test_version(cli):
    assert cli.text("--version") == f"qml-transport {version('qml_transport')}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give a command"),
        ("est", "invalid choice"),
        ("check", "either a file or --example"),
        ("check ''", "either a file or --example"),
        ("check path.csv --example karate", "either a file or --example"),
        ("check path.csv --js", "--js. See `qml-transport check --help`"),
        ("check --example karate --encoding cp1251", "--encoding applies to a file"),
        ("estimate path.csv --source 0", "Give --source and --target"),
        ("estimate path.csv --source --json", "expected one argument"),
        ("estimate --example karate --epsilon small", "invalid float value"),
        ("sync path.csv --start random", "--start needs --method qnode"),
        ("sync path.csv --robust --method qnode", "--robust needs --method newton"),
        ("sync path.csv --outlier-threshold 1", "needs --robust"),
        ("sync path.csv --save-gauge results/", "needs the name of a file"),
        ("resources", "or --num-vertices"),
        ("resources --example karate --dimension 4", "--dimension stands in for a graph"),
        ("resources --num-vertices 9 --source 0", "--source needs a graph"),
        ("resources --num-vertices 1.5", "invalid count value"),
    ],
)
def test_usage_errors(cli, line, message):
    assert message in cli.error(line, status=2)

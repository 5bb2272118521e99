import dataclasses
import re
import shlex
from pathlib import Path

import networkx as nx
import pytest

import qml_transport as qt

PATH = "estimate path.csv --source 0 --target 2"


def test_karate_lands_within_epsilon(cli):
    rows = cli.rows("estimate --example karate")
    exact = qt.examples.karate().classical_overlap()
    assert float(rows["classical value"]) == pytest.approx(exact, abs=1e-4)
    assert float(rows["overlap"]) == pytest.approx(exact, abs=0.05)
    assert {"wires", "calls to O_G"} <= rows.keys()


def test_an_example_keeps_its_own_states(cli, monkeypatch):
    problem = qt.examples.spin_chain(spins=7)
    monkeypatch.setitem(qt.examples.EXAMPLES, "spin-chain", lambda _: problem)
    line = "estimate --example spin-chain --method heralded"
    assert problem.classical_overlap() > 0.5
    assert cli.json(line)["overlap"] == pytest.approx(problem.classical_overlap(), abs=0.05)
    assert cli.json(f"{line} --target-state 0")["overlap"] < 0.05


def test_json_has_the_fields_of_the_same_call_in_python(cli):
    options = {"epsilon": 0.2, "confidence": 0.8, "method": "heralded", "seed": 5}
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    fields = cli.json(f"{PATH} {flags} --total-weight 9 --resistance 2")
    problem = qt.TransportProblem(qt.read_graph("path.csv"), 0, 2, total_weight=9, resistance=2)
    result = qt.estimate_overlap(problem, **options)
    assert fields.keys() >= dataclasses.asdict(result).keys()
    assert fields["parameters"] == dataclasses.asdict(result.parameters)
    assert (fields["overlap"], fields["queries"]) == (result.overlap, result.queries)
    assert {float(z): p for z, p in fields["distribution"].items()} == result.distribution


@pytest.mark.parametrize(
    ("states", "overlap"),
    [
        ("--target-state 0.6,0.8i", 0.98),
        ("--target-state -0.6,0.8i", 0.02),
        ("--source-state - --target-state 1", 1),
    ],
)
def test_states(cli, states, overlap):
    fields = cli.json(f"{PATH} {states}")
    assert fields["classical_overlap"] == pytest.approx(overlap)
    assert fields["overlap"] == pytest.approx(overlap, abs=0.05)


def test_disconnected(cli):
    fields = cli.json("estimate path.csv --source 0 --target 9 --plot apart.svg")
    assert fields["connected"] is False
    assert fields["overlap"] is fields["classical_overlap"] is None
    assert "disconnected" in Path("apart.svg").read_text()


def test_a_missed_connection_is_pointed_out(cli):
    Path("long.csv").write_text("u,v,phase\n" + "".join(f"{u},{u + 1},0\n" for u in range(400)))
    rows = cli.rows("estimate long.csv --source 0 --target 400 --resistance 1")
    assert rows["connected"] == "no (but a classical search disagrees)"


NAMES = [7, "7", "007", -3, 6989586621679009793, "-x", "1+1", "é", (0, 1), "two\nlines", 2.5]


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("7", 7),
        ("'7'", "7"),
        ("007", "007"),
        ("-3", -3),
        ("6989586621679009793", {"int": "6989586621679009793"}),
        ("-x", "-x"),
        ("1+1", "1+1"),
        ("e\N{COMBINING ACUTE ACCENT}", "é"),
        ("(0,1)", {"tuple": [0, 1]}),
        ("two\nlines", "two\nlines"),
    ],
)
def test_names_as_typed(cli, typed, found):
    graph = qt.ConnectionGraph.from_gauge(nx.empty_graph(NAMES), dict.fromkeys(NAMES, 1))
    qt.write_graph(graph, "names.json")
    fields = cli.json(f"estimate names.json --source {shlex.quote(typed)} --target 2.5")
    assert (fields["source"], fields["target"]) == (found, 2.5)


def test_the_remedy_for_a_frustrated_graph_works_as_printed(cli):
    Path("gates.csv").rename("my gates.csv")
    message = cli.error("estimate 'my gates.csv' --source a --target c --encoding cp1251")
    [command] = re.findall(r"not flat.*`qml-transport (.*)`", message)
    assert "cp1251" in command
    cli.text(command)
    assert cli.json("estimate 'flat-my gates.json' --source a --target c")["connected"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "estimate path.csv --source 0 --target 02",
            "--target '02' is not among the vertices 0, 1",
        ),
        ("estimate seed=1.csv --source 0 --target 2", "seed=1.csv: No such file"),
        ("estimate --example judo", "--example must be one of 'karate'"),
        ("estimate --example karate --seed -1", "--seed must be a whole number"),
        ("estimate --example karate --device default.qubit", "Use --device transport.qubit"),
        (f"{PATH} --epsilon nan", "--epsilon must be a number in (0, 1)"),
        (f"{PATH} --total-weight 1", "--total-weight 1.0 is no upper bound"),
        (f"{PATH} --plot nowhere/a.png", "nowhere/a.png: No such file"),
        (f"{PATH} --plot a.doc", "one of .png, .svg, .pdf"),
    ],
)
def test_bad_input(cli, line, message):
    assert message in cli.error(line)


@pytest.mark.filterwarnings("ignore:Operator .* does not define a decomposition")
def test_a_device_that_is_not_for_qubits(cli):
    line = "estimate path.csv --source 0 --target 0 --epsilon 0.5 --device default.qutrit"
    assert "default.qutrit cannot run this" in cli.error(line)

from pathlib import Path

import numpy as np
import pytest

import qml_transport as qt

PATH = "path.csv --source 0 --target 2"


@pytest.mark.parametrize("method", ["chain", "sampling"])
def test_methods(cli, method):
    fields = cli.json(f"estimate {PATH} --method {method} --epsilon 0.2 --plot out.png")
    assert fields["interval"][0] <= 0.5 <= fields["interval"][1]
    assert Path("out.png").stat().st_size > 1000
    counted = cli.json(f"resources {PATH} --method {method} --epsilon 0.2")
    assert (counted["num_wires"], counted["parameters"]) == (
        fields["num_wires"],
        fields["parameters"],
    )


def test_amplitude(cli):
    value = cli.json(f"estimate {PATH} --task amplitude --target-state 1")["value"]
    assert abs(complex(value["real"], value["imag"]) - 1j / np.sqrt(2)) <= 0.05


def test_state(cli):
    rows = cli.rows(f"estimate {PATH} --task state")
    first, second = (complex(each.replace("i", "j")) for each in rows["state"].split(","))
    assert second / first == pytest.approx(1j, abs=1e-3)
    assert float(rows["error"]) <= 1e-8
    assert cli.rows(f"resources {PATH} --task state")["calls to O_G"] == rows["calls to O_G"]
    assert np.shape(cli.json(f"estimate {PATH} --task state")["density_matrix"]["real"]) == (2, 2)


def test_resistance(cli):
    rows = cli.rows(f"estimate {PATH} --task resistance --resistance 1e9")
    assert float(rows["resistance"]) == pytest.approx(1.5, rel=0.25)


def test_flatness(cli):
    ends = "--source 0 --target 1 --task flatness --gap 0.02"
    verdicts = [cli.json(f"estimate {name}.csv {ends}")["flat"] for name in ("path", "triangle")]
    assert verdicts == [True, False]


def test_hardware_counts(cli):
    cost = qt.estimate_resources(qt.TransportProblem(qt.read_graph("path.csv"), 0, 2), task="state")
    rows = cli.rows(f"resources {PATH} --task state --epsilon 0.05 --hardware")
    assert rows["two-qubit gates"] == f"{cost.two_qubit_gates:,}"
    assert rows["T gates"] == f"{cost.t_gates:,}"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--task flatness", "needs --gap"),
        ("--gap 1", "--gap does not apply to --task overlap"),
        ("--task state --method chain", "--method does not apply"),
        ("--task amplitude --plot a.png", "--plot does not apply"),
    ],
)
def test_flags_of_another_task_are_refused(cli, flags, message):
    assert message in cli.error(f"estimate {PATH} {flags}", status=2)

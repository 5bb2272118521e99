import dataclasses

import pytest

import qml_transport as qt


@pytest.mark.parametrize("flags", ["", "--reweight metropolis", "--calibration paper"])
def test_the_counts_are_those_of_a_run(cli, flags):
    line = f"path.csv --source 0 --target 2 --epsilon 0.3 {flags}"
    counted, ran = cli.json(f"resources {line}"), cli.json(f"estimate {line}")
    assert (counted["queries"], counted["num_wires"]) == (ran["queries"], ran["num_wires"])
    assert counted["oracle_gates"] is None


def test_oracle_gates(cli):
    cost = qt.estimate_resources(qt.TransportProblem(qt.read_graph("path.csv"), 0, 2))
    rows = cli.rows("resources path.csv --source 0 --target 2 --oracle-gates")
    assert rows["oracle gates"] == f"{cost.oracle_gates:,}"


def test_numbers_alone(cli):
    fields = cli.json("resources --num-vertices 1e9 --max-degree 4 --dimension 8 --resistance 2")
    cost = qt.estimate_resources(num_vertices=10**9, max_degree=4, dimension=8, resistance=2)
    assert fields == dataclasses.asdict(cost) | {"oracle_gates": None}

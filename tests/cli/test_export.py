from pathlib import Path

import pytest

import qml_transport as qt

EXPORT = "export path.csv --source 0 --target 2 --save-circuit out.qasm"


def test_the_file_is_the_circuit_that_the_fields_name(cli):
    fields = cli.json(f"{EXPORT} --method sampling --steps 3 --target-state + --qasm-version 3")
    problem = qt.TransportProblem(qt.read_graph("path.csv"), 0, 2, None, [0.5**0.5] * 2)
    template = qt.WalkSampling(problem, 3, 1 / (4 * problem.resistance))
    measured = template.registers["herald"] + template.registers["match"]
    written, expected = Path("out.qasm").read_text(), qt.to_openqasm(template, measured, version=3)
    assert [line[:14] for line in written.splitlines()] == [
        line[:14] for line in expected.splitlines()
    ]
    assert fields["two_qubit_gates"] == qt.count_gates(template).two_qubit_gates
    assert (fields["template"], fields["measured"]) == ("WalkSampling", ["herald", "match"])


def test_each_circuit_of_a_method_can_be_chosen(cli):
    rows = cli.rows(f"{EXPORT} --epsilon 0.3 --method heralded --circuit 3 --nested")
    assert rows["circuit 1"].startswith("HeraldedEstimation(")
    assert rows["circuit 3"].startswith("ConnectivityTest(")
    assert (rows["written"], rows["measured"]) == ("circuit 3", "herald")
    assert "creg outcome[1];" in Path("out.qasm").read_text()


def test_the_seed_draws_the_offset_of_the_chain(cli):
    line = f"{EXPORT} --epsilon 0.4 --method chain --nested --seed"
    first, second = (cli.json(f"{line} {seed}")["arguments"]["offset"] for seed in (0, 1))
    assert first != second


@pytest.mark.parametrize(
    ("line", "message", "status"),
    [
        (f"{EXPORT} --circuit 9", "--circuit must be from 1 to 2", 2),
        (f"{EXPORT} --steps 2", "--steps needs --method sampling", 2),
        (f"{EXPORT} --epsilon 1e-6", "--nested", 1),
        (f"{EXPORT} --save-circuit path.csv", "would replace the input", 1),
        ("export gates.csv --source a --target c --save-circuit out.qasm", "flat", 1),
    ],
)
def test_refusals_write_nothing(cli, line, message, status):
    assert message in cli.error(line, status)
    assert not Path("out.qasm").exists()

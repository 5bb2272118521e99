"""Work that needs no circuit does not wait for PennyLane."""

import subprocess
import sys

import pytest

HEAVY = {"pennylane", "numba", "matplotlib", "jax", "torch"}
COMMAND = "from qml_transport import cli; assert cli.main({!r}.split()) == 0"
FIT = """
import qml_transport as qt
qt.write_graph(qt.synchronize(qt.read_graph("e.csv")).graph, "flat.json")
assert qt.read_graph("flat.json").is_flat()
"""


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        (COMMAND.format("--help"), HEAVY | {"numpy"}),
        (COMMAND.format("sync e.csv --robust --save-gauge gauge.json"), HEAVY),
        (COMMAND.format("check e.csv"), HEAVY),
        (FIT, HEAVY),
    ],
    ids=["help", "sync", "check", "library"],
)
def test_what_stays_unimported(program, unwanted, tmp_path):
    (tmp_path / "e.csv").write_text("source,target,phase\n0,1,0.1\n1,2,0.2\n0,2,0.4\n", "utf-8")
    command = [sys.executable, "-c", f"{program}\nimport sys; print(*sys.modules)"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = set(output.stdout.splitlines()[-1].split())
    assert "qml_transport" in imported
    assert not imported & unwanted

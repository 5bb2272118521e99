"""Reading takes no more memory than the guard allows for, and no time that grows quadratically."""

import json
import subprocess
import sys
import tracemalloc

import networkx as nx
import pytest

import qml_transport as qt
from qml_transport import checks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROWS = range(1000)
LONG = "1" * 10**6
PATH = nx.path_graph(300)


def own_json(kind, label):
    edges = [{"source": 0, "target": 1, "label": label}] * 300
    content = {"dimension": 2, "labels": kind, "vertices": [0, 1], "edges": edges}
    return json.dumps({"format": "qml_transport.graph", "version": 1} | content, separators=",:")


DENSE_FILES = {
    "short rows": "u,v,angle\n" + "0,1,0\n" * 3000,
    "no cell twice": "u,v,weight,angle\n" + "".join(f"{i},{-i - 1},{i + 1},{i}\n" for i in ROWS),
    "wide characters": "u,v,sign\r\n" + "".join(f"😀{'a' * 200}{i},b{i},1\r\n" for i in ROWS),
    "gates": "u,v,gate\n" + "".join(f"0,1,RX({i})@H@Sdg\n" for i in range(50)),
    "poses": "EDGE 0 1 0 0 0\n" * 1000,
    "matrices": own_json("real", [[0, 1], [1, 0]]),
    "operators": own_json("operator", {"name": "S", "wires": [0]}),
    "graphml": "".join(nx.generate_graphml(PATH, prettyprint=False)),
    "gml": "\n".join(nx.generate_gml(PATH)),
    "node-link": json.dumps(nx.node_link_data(PATH, edges="edges"), separators=",:"),
    "mtx": "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1000\n" + "2 1\n" * 1000,
}


@pytest.mark.parametrize("kind", DENSE_FILES)
def test_the_memory_guard_allows_for_what_reading_takes(saved, monkeypatch, kind):
    path, allowed = saved(DENSE_FILES[kind]), []
    qt.read_graph(path)  # Whatever is imported on first use is no part of the reading.
    monkeypatch.setattr(checks, "require_memory", lambda needed, *_: allowed.append(needed))
    tracemalloc.start()
    try:
        qt.read_graph(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < max(allowed) < 10 * peak


def test_many_short_rows_are_refused_before_they_are_read(saved, monkeypatch):
    monkeypatch.setattr(checks, "memory_limit", lambda: 2**27)
    with pytest.raises(qt.TooLargeError, match="128 MiB is free"):
        qt.read_graph(saved("u,v,angle\n" + "0,1,0\n" * 10**6))


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (f"u,v,angle\n0,1,{LONG}x\n", 2, "Cannot read the angle"),
        (f"u,v,weight,angle\n0,1,{LONG}x,0\n", 2, "not a number"),
        (f"EDGE2 0 1 0 0 0\nEDGE2 0 1 0 0 {LONG}x\n", 2, "not a number"),
        (f"%%MatrixMarket matrix array real general\n1 1\n{LONG}x\n", 3, "no entry"),
        ("u," * 10**5 + "\n", None, "no header"),
    ],
    ids=["angle", "weight", "pose", "entry", "header"],
)
def test_cells_that_a_quadratic_search_would_take_hours_on(refused, content, line, cause):
    refused(content, line, cause)


def test_files_of_numbers_are_read_without_pennylane(saved):
    kinds = [kind for kind in DENSE_FILES if kind not in ("gates", "operators")]
    paths = [str(saved(DENSE_FILES[kind], kind)) for kind in kinds]
    program = (
        "import sys, qml_transport as qt\n"
        "for path in sys.argv[1:]: qt.write_graph(qt.read_graph(path), path + '.json')\n"
        "assert 'pennylane' not in sys.modules"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", program, *paths], check=True)

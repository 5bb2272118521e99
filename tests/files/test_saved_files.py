"""The files in version1 and version2 stand for those that users have saved. Never change them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import qml_transport as qt

HERE = Path(__file__).parent

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*are two vertices")


def test_version_1_names_stay_as_typed():
    graph = qt.read_graph(HERE / "version1/names.csv")
    names = ("'=x", "=1+1", "'", "02", "2", "1e+05", "100000", "-3", "Bob", "bob", "edge")
    assert graph.vertices == names
    assert graph.matrices[:, 1, 0] == pytest.approx(np.sin(np.arange(1, 11) / 20))


def test_version_1_numerals_stay_text():
    with pytest.warns(UserWarning, match="stay text.*columns='source,target,weight,phase'"):
        graph = qt.read_graph(path := HERE / "version1/numerals.txt")
    assert qt.read_graph(path, columns="source,target,weight,phase").edges == [(2, 0), (0, 1)]
    assert graph.vertices == tuple(f"{number:.18e}" for number in (2, 0, 1))
    assert graph.matrices.ravel() == pytest.approx([1, -1])
    assert graph.weights.tolist() == [1, 2.5]


def test_version_1_opposite_edges_stay_parallel():
    graph = qt.read_graph(HERE / "version1/parallel.tsv")
    assert graph.edges == [(0, 1), (1, 0), (1, 2)]
    assert graph.matrices[:, 1, 0] == pytest.approx(np.sin([0.5, -0.5, 1]))


def test_version_1_rotations():
    gauge = qt.read_gauge(HERE / "version1/rotations.g2o")
    assert {u: g[1, 0] for u, g in gauge.items()} == pytest.approx({7: np.sin(0.5), -2: np.sin(-1)})


@pytest.mark.parametrize("suffix", [".graphml", ".gml", ".mtx", ".dat"])
def test_json_opens_under_any_suffix(tmp_path, suffix):
    original = HERE / "version1/matrices.json"
    copy = shutil.copy(original, tmp_path / f"graph{suffix}")
    assert qt.read_graph(copy).digest == qt.read_graph(original).digest


def test_version_2(tmp_path):
    graph = qt.read_graph(HERE / "version2/marked.csv")
    assert graph.vertices == (7, "'=x", "7", "=1+1")
    assert graph.edges == [("=1+1", "'=x"), (7, "7"), ("7", "=1+1")]
    assert graph.matrices.ravel().tolist() == [-1, 1, 1]
    qt.write_graph(graph, tmp_path / "copy.csv")
    assert (tmp_path / "copy.csv").read_text() == (HERE / "version2/marked.csv").read_text()


def test_version_2_with_a_row_added_by_hand(saved):
    graph = qt.read_graph(saved((HERE / "version2/marked.csv").read_text() + "new,7,1,-1\n"))
    assert graph.vertices == (7, "'=x", "7", "=1+1", "new")


def test_version_2_with_a_restyled_header(saved):
    content = (HERE / "version2/marked.csv").read_text().replace("_", " ").title()
    assert qt.read_graph(saved(content)).vertices == (7, "'=X", "7", "=1+1")


def test_a_newer_edge_list_asks_for_an_upgrade(refused):
    content = (HERE / "version2/marked.csv").read_text().replace(",2\n", ",3\n")
    refused(content, 2, "version '3'.*upgrade")

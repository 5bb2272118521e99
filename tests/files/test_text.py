import os

import numpy as np
import pytest

from qml_transport import TooLargeError, TransportError
from qml_transport.files import limits
from qml_transport.files.reading import read_gauge, read_graph
from qml_transport.files.writing import write_gauge, write_graph

TABLE = "source,target,gate\nZürich,Köln,H\n"
GAUGE = {0: np.eye(2)}


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_recognised(saved, encoding, newline):
    path = saved(TABLE.replace("\n", newline).encode(encoding))
    assert read_graph(path).edges == [("Zürich", "Köln")]


def test_a_guessed_code_page_is_announced(saved):
    with pytest.warns(UserWarning, match="Windows-1252.*Zürich") as caught:
        assert read_graph(saved(TABLE.encode("cp1252"))).edges == [("Zürich", "Köln")]
    assert caught[0].filename == __file__


def test_a_line_added_in_a_code_page_joins_the_same_vertices(saved):
    with pytest.warns(UserWarning, match="Windows-1252"):
        graph = read_graph(saved(TABLE.encode() + "Zürich,Köln,X\n".encode("cp1252")))
    assert graph.vertices == ("Zürich", "Köln")


@pytest.mark.filterwarnings("error")
def test_a_code_page_that_is_given_or_does_not_matter(saved):
    path = saved(TABLE.replace("Zürich,Köln", "Юля,b").encode("cp1251"))
    assert read_graph(path, encoding="cp1251").edges == [("Юля", "b")]
    assert read_graph(saved("# 地図\nEDGE2 0 1 0 0 0\n".encode("shift_jis"))).edges == [(0, 1)]


def test_undecodable_files(refused):
    refused(TABLE.encode("cp1252"), 2, "not utf-8", encoding="utf-8")
    refused(TABLE, None, "Unknown encoding", encoding="klingon")
    refused(b"PK\x03\x04\x14", None, "workbook")
    refused(bytes(range(256)), 1, "not a text file")


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.g2o"])
@pytest.mark.parametrize("content", ["", " \n\n", "\ufeff"])
def test_empty_files(refused, name, content):
    refused(content, 1, "empty", name)


@pytest.mark.parametrize("reader", [read_graph, read_gauge])
def test_paths_that_are_no_file(tmp_path, reader):
    with pytest.raises(TransportError, match=r"absent\.csv: No such file"):
        reader(tmp_path / "absent.csv")
    with pytest.raises(TransportError, match="folder"):
        reader(tmp_path)
    with pytest.raises(TransportError, match="Expected the path"):
        reader(3)


def test_the_size_limit_holds_both_ways(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    with pytest.raises(TooLargeError, match="limit"):
        read_graph(saved(TABLE))
    with pytest.raises(TooLargeError, match="limit"):
        write_gauge(GAUGE, tmp_path / "gauge.json")


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("failure", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_alone(saved, monkeypatch, step, failure):
    def fail(*_):
        raise failure

    path = saved("old", "gauge.json")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises((TransportError, KeyboardInterrupt)):
        write_gauge(GAUGE, path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_writing_keeps_links_and_permissions(saved, tmp_path):
    path = saved("old", "gauge.json")
    path.chmod(0o640)
    link = tmp_path / "link.json"
    link.symlink_to(path)
    write_gauge(GAUGE, link)
    assert link.is_symlink()
    assert list(read_gauge(path)) == [0]
    assert path.stat().st_mode & 0o777 == 0o640


def test_writing_where_no_file_can_be(tmp_path):
    with pytest.raises(TransportError, match="folder"):
        write_gauge(GAUGE, tmp_path)
    with pytest.raises(TransportError, match="No such file"):
        write_gauge(GAUGE, tmp_path / "absent" / "gauge.json")


def test_a_gauge_in_a_code_page(tmp_path):
    path = tmp_path / "gauge.json"
    write_gauge({"name": [[1]]}, path)
    path.write_bytes(path.read_text().replace(': "name"', ': "Киев"').encode("cp1251"))
    assert list(read_gauge(path, encoding="cp1251")) == ["Киев"]


@pytest.mark.parametrize("name", ["graph.xlsx", "graph.graphml"])
def test_json_under_another_suffix_is_announced(saved, tmp_path, name):
    graph = read_graph(saved(TABLE))
    with pytest.warns(UserWarning, match=r"Saved as JSON.*use one of.* \.json, \.csv") as caught:
        write_graph(graph, tmp_path / name)
    assert caught[0].filename == __file__
    assert read_graph(tmp_path / name).edges == graph.edges
    with pytest.warns(UserWarning, match=r"Saved as JSON.*use one of \.json, \.g2o"):
        write_gauge(GAUGE, tmp_path / name)


@pytest.mark.filterwarnings("error")
def test_a_format_overrules_the_suffix(saved, tmp_path):
    write_graph(read_graph(saved(TABLE)), tmp_path / "graph.dat", format="edges")
    assert (tmp_path / "graph.dat").read_text("utf-8").endswith("Zürich,Köln,1.0,H\n")


@pytest.mark.parametrize(
    "content",
    [
        '{"format": "qml_transport.graph", "version": 1, "dimension": 2, "labels": "operator", '
        '"vertices": [0, 1], "edges": [{"source": 0, "target": 1, "label": {"name": "PauliRot", '
        '"parameters": [1], "wires": [0], "word": "\\u001b[2J\\u009b\\u202e"}}]}',
        "graph [ \x1b[2J ]",
        "graph [ " + "?" * 10**4,
        "%%MatrixMarket matrix coordinate \x1b[2J general\n1 1 0\n",
        "u,v,gate\n0,1,\x1b[2J\n",
    ],
    ids=range(5),
)
def test_errors_are_short_and_hold_no_control_characters(saved, content):
    with pytest.raises(TransportError) as caught:
        read_graph(saved(content, "\x1b[31m.txt"))
    assert str(caught.value).isprintable()
    assert len(str(caught.value)) < 1100

import csv
import io

import networkx as nx
import numpy as np
import pytest

import qml_transport as qt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Bob", "bob"),
        ("1e+05", "100000"),
        ("02", "2"),
        ("+2", "2.0"),
        ("a b", "a\N{NO-BREAK SPACE} b"),
        ("ab", "a\N{ZERO WIDTH SPACE}b"),
        ("é", "e\N{COMBINING ACUTE ACCENT}"),
        ("'7", "7"),
    ],
)
def test_lookalikes_stay_apart_with_a_warning(saved, first, second):
    with pytest.warns(UserWarning, match="are two vertices"):
        graph = qt.read_graph(saved(f"source,target,angle\nx,{first},0\n{second},y,0\n"))
    assert graph.vertices == ("x", first, second, "y")


def test_a_missing_id_is_pointed_out(saved):
    with pytest.warns(UserWarning, match="'NaN' is read as a vertex"):
        qt.read_graph(saved("0,NaN,1\nNaN,2,-1\n"))
    with pytest.warns(UserWarning, match="look like edges: 1, the first on line 1"):
        qt.read_graph(saved("#REF!,1,1\n1,2,-1\n"))


def test_long_ids_that_round_alike_are_no_lookalikes(saved):
    assert qt.read_graph(saved(f"u,v,angle\nx,{10**40},0\nx,{10**40 + 1},0\n")).num_vertices == 3


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"delimiter": ",", "comments": ""},
        {"fmt": "%f"},
        {"fmt": "%.1f", "delimiter": ","},
        {"fmt": "%.6e"},
    ],
)
def test_ids_from_savetxt_are_integers(tmp_path, options):
    header = options.get("delimiter", " ").join(["source", "target", "weight", "angle"])
    rows = [[100000, 0, 1, 0.25], [0, -12, 2.5, 0.5]]
    np.savetxt(tmp_path / "graph.txt", rows, header=header, **options)
    graph = qt.read_graph(tmp_path / "graph.txt")
    assert repr((graph.vertices, graph.edges)) == "((-12, 0, 100000), [(100000, 0), (0, -12)])"


@pytest.mark.parametrize("names", [("1.50", "2.00"), ("1.23e+04", "1.00e+00"), ("1.000", "2.00")])
def test_numerals_that_are_not_surely_ids_stay_text(saved, names):
    assert qt.read_graph(saved(f"u,v,angle\n{names[0]},{names[1]},0\n")).vertices == names


@pytest.mark.parametrize(("suffix", "delimiter"), [(".csv", ","), (".tsv", "\t"), (".txt", " ")])
def test_formulas_are_written_inert_and_read_back(tmp_path, suffix, delimiter):
    names = ["=1+1", "+A1", "-2+3", "@SUM(A1, B1)", "\n=x", " =y", "\uff1dz", "'=q", "#a"]
    graph = qt.ConnectionGraph.from_arrays(range(8), range(1, 9), [1j] * 8, vertices=names)
    qt.write_graph(graph, path := tmp_path / f"graph{suffix}")
    rows = list(csv.reader(io.StringIO(path.read_text("utf-8")), delimiter=delimiter))[1:]
    assert [row[0] for row in rows] == [f"'{name}" for name in names[:-1]]
    assert qt.read_graph(path).vertices == tuple(names)


def test_a_formula_after_a_semicolon_is_inert_too(tmp_path):
    graph = qt.ConnectionGraph.from_arrays([0], [1], [1], vertices=["a;=1+1;", "b;'c"])
    qt.write_graph(graph, path := tmp_path / "graph.csv")
    assert path.read_text().splitlines()[1].startswith("a;'=1+1;,b;''c,")
    assert qt.read_graph(path).vertices == graph.vertices


def test_the_florentine_families_keep_their_order(tmp_path):
    families = nx.florentine_families_graph()
    graph = qt.ConnectionGraph.from_gauge(families, np.exp(1j * np.arange(15)))
    qt.write_graph(graph, tmp_path / "families.csv")
    copy = qt.read_graph(tmp_path / "families.csv")
    assert (copy.vertices, copy.edges) == (tuple(families), graph.edges)
    assert len((tmp_path / "families.csv").read_text().splitlines()) == 1 + 20

"""Edge lists as they are published: signs, no header, other names, loops and both directions."""

import numpy as np
import pytest

import qml_transport as qt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def signed(graph):
    """Each edge with its weight times its label."""
    return list(zip(graph.edges, (graph.matrices[:, 0, 0] * graph.weights).tolist(), strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "\ufeff0,1,1\r\n2,1,-1\r\n",
        "% sym signed\n0 1 +1\n2\t1 -1.0\n",
        "source,target,sign\n0,1,+\n2,1,-\n",
        "id1;id2;Sign\n0;1;positive\n2;1;\N{MINUS SIGN}1\n",
        "# Directed graph\n# FromNodeId\tToNodeId\tSign\n0\t1\t1\n2\t1\t-1\n",
        "source,target,weight\n0,1,1\n2,1,-1\n",
    ],
)
def test_ways_to_give_signs(saved, content):
    graph = qt.read_graph(saved(content))
    assert signed(graph) == [((0, 1), 1), ((2, 1), -1)]
    assert graph.matrices.dtype == float


def test_rows_are_not_taken_for_a_header(saved):
    graph = qt.read_graph(saved("a,u,1\nu,v,-1\nnode1,node2,1\n"))
    assert signed(graph) == [(("a", "u"), 1), (("u", "v"), -1), (("node1", "node2"), 1)]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("0,1,4,1289241911.7\n2,1,-2.5,1289241941.5\n", "source,target,weight,-"),
        ("1 0 4\n1 2 -2,5\n", ["target", "source", "weight"]),
        ("SOURCE,TARGET,RATING\n0,1,4\n2,1,-2.5\n", "weight=rating"),
        ("a,b,sign\n0,1,4\n2,1,-2.5\n", {"source": "a", "target": "B", "weight": "sign"}),
        ("source,target,sign,weight\n0,1,1,4\n2,1,-1,2.5\n", None),
    ],
)
def test_signed_weights(saved, content, columns):
    assert signed(qt.read_graph(saved(content), columns=columns)) == [((0, 1), 4), ((2, 1), -2.5)]
    unit = qt.read_graph(saved(content), columns=columns, weights="unit")
    assert signed(unit) == [((0, 1), 1), ((2, 1), -1)]


def test_a_third_column_that_could_mean_two_things(saved, refused):
    content = "0,1,1\n1,2,0.5\n"
    refused(
        content, None, "line 2.*columns='source,target,weight' or columns='source,target,angle'"
    )
    graph = qt.read_graph(saved(content), columns="source,target,phase")
    assert np.angle(graph.matrices.ravel()) == pytest.approx([1, 0.5])


@pytest.mark.parametrize(
    ("content", "line", "cause", "options"),
    [
        ("0 1\n1 2\n", None, "columns='source,target'", {"columns": "source,target"}),
        ("0,1,1,99\n", None, "weight,-'", {"columns": "source,target,weight,-"}),
        ("u,v,Id,weight\n0,1,7,2\n", 1, "target,-,weight'", {"columns": "source,target,-,weight"}),
        ("u,v,rating\n0,1,2\n", 1, "columns='weight=rating'", {"columns": "weight=rating"}),
        ("u,v,sign\n0,1,3\n", 2, "columns='weight=sign'", {"columns": "weight=sign"}),
        ("0,1,1\n1,1,-1\n", 2, "self_loops='drop'", {"self_loops": "drop"}),
        ("u,v,sign\n0,1,1\n1,2,0\n", 3, "zeros='drop'", {"zeros": "drop"}),
        ("u,v,sign,weight\n0,1,-1,-2\n", 2, "columns", {"columns": "source,target,-,weight"}),
    ],
)
def test_each_refusal_names_an_option_that_works(saved, refused, content, line, cause, options):
    refused(content, line, cause)
    assert qt.read_graph(saved(content), **options).edges[0] == (0, 1)


def test_dropped_edges_leave_their_vertices(saved):
    path = saved("u,v,weight\n0,1,-2\n2,2,1\n3,1,0\n")
    graph = qt.read_graph(path, self_loops="drop", zeros="drop", weights="unit")
    assert (graph.vertices, signed(graph)) == ((0, 1, 2, 3), [((0, 1), -1)])


def test_both_directions(saved, refused):
    path = saved("u,v,weight,gate\n0,1,1,S\n1,2,1,H\n1,0,3,S^-1\n")
    with pytest.warns(UserWarning, match=r"parallel edges: 1, such as \(1, 0\).*'merge'"):
        assert qt.read_graph(path).num_edges == 3
    assert qt.read_graph(path, both_directions="keep").num_edges == 3
    merged = qt.read_graph(path, both_directions="merge")
    assert (merged.edges, merged.weights.tolist()) == ([(0, 1), (1, 2)], [2, 1])
    assert merged.matrices[0, 1, 1] == 1j
    for label in ("gate\n0,1,S\n1,0,S", "angle\n0,1,0.3\n1,0,0.3", "sign\n0,1,1\n1,0,-1"):
        refused(f"u,v,{label}\n", 3, "not its inverse.*'keep'", both_directions="merge")


def test_a_sign_beside_another_label_is_left_out(saved):
    with pytest.warns(UserWarning, match="Ignored the columns 'sign'"):
        assert qt.read_graph(saved("u,v,sign,angle\n0,1,?,0\n")).dimension == 2


def test_bad_columns(refused):
    refused("0,1,1\n", None, "columns must name", columns="sign")
    refused("0,1,1\n", None, "columns must name", columns=3)
    refused("0,1,1\n", 1, "2 names", columns="source,target")
    refused("u,v,sign\n0,1,1\n", 1, "'w' as weight", columns="weight=w")
    refused("a,b,theta\n0,1,2\n", 1, "Missing label.*'theta'", columns="source=a,target=b")
    refused("a,b\n0,1\n1,2\n", 1, "look like a header", columns="source,target")
    refused("EDGE2 0 1 0 0 0\n", None, "does not apply to the format g2o", columns="sign=a")


@pytest.mark.parametrize(
    ("name", "size", "frustrated"),
    [
        ("highlandtribes", (16, 58, 29), 7),
        ("cloister", (18, 125, 69), 34),
        ("congress", (219, 521, 107), 18),
    ],
)
def test_public_networks_reach_their_least_frustration(networks, name, size, frustrated):
    graph = qt.read_graph(networks / f"{name}.csv")
    assert (graph.num_vertices, graph.num_edges, (graph.matrices < 0).sum()) == size
    fit = qt.synchronize(graph)
    assert (fit.group, fit.cost) == ("Z2", pytest.approx(4 * frustrated))

"""GraphML, GML, node-link JSON and Matrix Market, as NetworkX and SciPy write them."""

import io
import json

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

import qml_transport as qt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WRITERS = {
    "graphml": lambda network: "\n".join(nx.generate_graphml(network)),
    "gml": lambda network: "\n".join(nx.generate_gml(network)),
    "edges": lambda network: json.dumps(nx.node_link_data(network, edges="edges")),
    "links": lambda network: json.dumps(nx.node_link_data(network, edges="links")),
}
GRAPHML = """<?xml version="1.0" encoding="{}"?>
<graphml><key id="s" for="edge" attr.name="sign" attr.type="int"><default>1</default></key>
<graph edgedefault="undirected"><node id="a"/><node id="Юля"/>{}
<edge id="e" source="Юля" target="a"/><edge id="e" source="Юля" target="a"><data key="s">-1</data>
</edge></graph></graphml>"""


@pytest.fixture(params=WRITERS)
def text(request):
    return WRITERS[request.param]


def network(kind, *edges, **attributes):
    rows = (
        dict(zip(attributes, row, strict=True)) for row in zip(*attributes.values(), strict=True)
    )
    return kind([(u, v, row) for (u, v), row in zip(edges, rows, strict=True)])


def values(graph):
    """Each edge with its weight times its label, for k = 1."""
    return list(zip(graph.edges, (graph.matrices[:, 0, 0] * graph.weights).tolist(), strict=True))


def test_signed_weights_parallel_edges_and_isolated_vertices(saved, text):
    original = network(nx.MultiGraph, (0, 1), (0, 1), (1, 2), weight=[-2.5, 1e-5, 1.125])
    original.add_node(9)
    graph = qt.read_graph(saved(text(original)))
    assert graph.vertices == (0, 1, 2, 9)
    assert values(graph) == [((0, 1), -2.5), ((0, 1), 1e-5), ((1, 2), 1.125)]


def test_an_arc_gives_the_direction_of_its_label(saved, text):
    original = network(nx.DiGraph, ("é", "b"), ("c", "é"), gate=["S", "RZ(pi/2) @ H"])
    graph = qt.read_graph(saved(text(original)))
    assert graph.path_product("b", "é")[1, 1] == pytest.approx(-1j)


def test_an_undirected_file_is_read_from_source_to_target(saved):
    nodes = 'node [ id 0 label "x" ] node [ id 1 label "x" ]'
    path = saved(
        f'Creator "me"\ngraph\n[ directed 0 {nodes} edge [ source 1 target 0 phase 5e-1 ] ]'
    )
    with pytest.warns(UserWarning, match="undirected.*inverts the phase"):
        assert values(qt.read_graph(path)) == [((1, 0), pytest.approx(np.exp(0.5j)))]


def test_opposite_arcs(saved, refused, text):
    def arcs(back, weight):
        return text(network(nx.DiGraph, (0, 1), (1, 0), phase=[0.5, back], weight=[1.0, weight]))

    assert values(qt.read_graph(saved(arcs(-0.5, 1.0)))) == [((0, 1), pytest.approx(np.exp(0.5j)))]
    refused(arcs(0.5, 1.0), None, "not its inverse.*both_directions='keep'")
    refused(arcs(-0.5, 3.0), None, "another weight.*both_directions='merge'")
    assert qt.read_graph(saved(arcs(-0.5, 3.0)), both_directions="merge").weights.tolist() == [2]
    assert qt.read_graph(saved(arcs(0.5, 1.0)), both_directions="keep").num_edges == 2


def test_attributes_of_other_names_are_asked_about(saved, refused, text):
    content = text(network(nx.Graph, (0, 1), (1, 1), value=[-3, 1]))
    refused(content, None, "columns='weight=value'.*columns='source,target'")
    refused(content, None, "self_loops='drop'", columns="weight=value")
    refused(content, None, "no edge has it", columns="source,target,sign")
    for columns, value in (("weight=value", -3), ("source,target", 1)):
        graph = qt.read_graph(saved(content), columns=columns, self_loops="drop")
        assert values(graph) == [((0, 1), value)]


def test_a_network_without_labels(saved, text):
    with pytest.warns(UserWarning, match="every label is 1"):
        graph = qt.read_graph(saved(text(nx.karate_club_graph())))
    assert (graph.num_edges, graph.total_weight, graph.is_flat()) == (78, 462, True)


def test_damaged_networks(refused, text):
    partly = nx.Graph([(0, 1, {"sign": 1}), (1, 2, {})])
    refused(text(partly), None, r"Edge \(1, 2\) has no sign")
    refused(text(nx.empty_graph(2)), None, "no edges")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
def test_graphml_defaults_repeated_ids_and_encodings(saved, encoding):
    graph = qt.read_graph(saved(GRAPHML.format(encoding, "").encode(encoding)))
    assert values(graph) == [(("Юля", "a"), 1), (("Юля", "a"), -1)]


@pytest.mark.parametrize(
    ("extra", "line", "cause"),
    [
        ('<edge source="a" target="b"/>', None, "end 'b'"),
        ('<node id="n"><graph><edge source="a" target="n"/></graph></node>', None, "nested"),
        ("</graph><graph>", None, "2 graphs"),
        ("<hyperedge/>", None, "hyperedges"),
        ('<edge source="a" target="Юля"><data key="s">x</data></edge>', None, "not valid GraphML"),
        ("<node", 4, "not valid XML"),
        ('<!ENTITY a "b">', None, "entities"),
    ],
)
def test_graphml_that_would_lose_something(refused, extra, line, cause):
    refused(GRAPHML.format("utf-8", extra), line, cause)


def test_d3_links_by_position(saved, refused):
    links = [{"source": 1, "target": 0, "sign": -1}]
    content = json.dumps({"nodes": [{"name": "a"}, {"name": "b"}], "links": links})
    assert values(qt.read_graph(saved(content))) == [((1, 0), -1)]
    refused(content.replace("name", "id"), None, "end 1; list it")
    refused(content.replace('"source"', '"from"'), None, "'source' is missing")


def market(matrix, **options):
    mmwrite(stream := io.BytesIO(), matrix, **options)
    return stream.getvalue()


@pytest.mark.parametrize("kind", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "AUTO"])
@pytest.mark.parametrize("entry", [-2, 0.5, 2j])
def test_a_matrix_acts_on_sections(saved, kind, symmetry, entry):
    matrix = np.array([[0, np.conj(entry), 0], [entry, 0, 0], [0, 0, 0]])
    graph = qt.read_graph(saved(market(kind(matrix), symmetry=symmetry)))
    assert (list(graph.vertices), graph.weights.tolist()) == ([0, 1, 2], [abs(entry)])
    assert graph.path_product(0, 1) == pytest.approx(entry / abs(entry))


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("real general\n2 2 1\n2 1 1,5", 3, "decimal point"),
        ("integer general\n2 2 1\n2 1 1.5", 3, "no entry"),
        ("pattern general\n2 2 1\n2 1 -1", 3, "no entry"),
        ("real general\n2 2 2\n2 1 1", 2, "promises 2"),
        ("real general\n2 2 1\n3 1 1", None, "not a valid"),
        ("real general\n2 3 1\n2 1 1", None, "square"),
        ("real general\n2 2 1\n2 1 1e999", None, "infinity"),
        ("real skew-symmetric\n2 2 1\n2 1 1", None, "not its inverse"),
        ("real symmetric\n2 2 2\n1 1 1\n2 1 -1", None, "self_loops='drop'.*Laplacian"),
        (f"real general\n{10**15} {10**15} 1\n2 1 1", None, "is free"),
        ("text general\n2 2 1\n2 1 1", 2, "banner"),
    ],
)
def test_bad_matrices(refused, content, line, cause):
    refused(f"%%MatrixMarket matrix coordinate {content}\n", line, cause)

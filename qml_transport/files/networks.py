"""GraphML, GML and node-link JSON, which NetworkX parses.

Each file is handed over as a directed multigraph. An undirected graph would forget which end of
an edge is its source, and a simple one would let parallel edges overwrite each other.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

import networkx as nx

from qml_transport.errors import TransportError
from qml_transport.files import names
from qml_transport.files.columns import ColumnsLike
from qml_transport.files.json_documents import GAUGE, GRAPH, holds_json, parse_json
from qml_transport.files.network_edges import network_graph
from qml_transport.files.source import Source
from qml_transport.files.text import LineError, shown
from qml_transport.graphs.connection import ConnectionGraph

_GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"
_DECLARED_ENCODING = re.compile(r"""\s*<\?xml[^>]{0,99}encoding=["']([\w.-]+)""")
_GML_START = re.compile(r'(?:\s|#.*\n|\w++[ \t]++(?:"[^"]*"|[\d.]++))*+graph\s*\[')
_GML_TOKEN = re.compile(
    r'"[^"]*+"|#.*|\b(?P<flag>directed|multigraph|key)\s++(?P<value>\d++)(?![.eE])'
    r"|(?<![\w.])(?P<mantissa>\d++)(?=[eE][+-]?\d)"
)


def holds_graphml(source: Source) -> bool:
    """Whether a file is XML with a GraphML element near its top."""
    return bool(re.match(r"\s*<[?!g]", source.text)) and "<graphml" in source.text[: 2**16]


def holds_gml(source: Source) -> bool:
    """Whether a file opens a graph as GML does, after at most comments and single values."""
    return bool(_GML_START.match(source.text, endpos=2**16))


def holds_node_link(source: Source) -> bool:
    """Whether a file is JSON with a list of nodes, and is not in this package's own format."""
    if not holds_json(source) or any(f'"{own}"' in source.text for own in (GRAPH, GAUGE)):
        return False
    return bool(re.search(r'"nodes"\s*:\s*\[', source.text))


def parse_graphml(source: Source, columns: ColumnsLike = None, **treatment: str) -> ConnectionGraph:
    """The graph of a GraphML file."""
    source.require_memory(20, {"<": 1500, "=": 300})
    root = _parse_xml(source)
    graphs = root.findall(f"{_GRAPHML}graph")
    if len(graphs) != 1:
        raise TransportError(f"Found {len(graphs)} graphs in this GraphML; give a file with one.")
    edges = list(root.iter(f"{_GRAPHML}edge"))
    is_directed = graphs[0].get("edgedefault") == "directed"
    graphs[0].set("edgedefault", "directed")
    for number, edge in enumerate(edges):
        is_directed |= edge.attrib.pop("directed", None) == "true"
        edge.set("id", str(number))
    with _library_errors("GraphML"):
        network = nx.parse_graphml(ElementTree.tostring(root), force_multigraph=True)
    _check_whole(network, {node.get("id") for node in root.iter(f"{_GRAPHML}node")}, len(edges))
    for *_, attributes in network.edges(data=True):
        attributes.update(network.graph["edge_default"] | attributes)
    vertices = names.plain_integers(network) or list(network)
    return network_graph(source, network, vertices, is_directed, columns, treatment)


def _parse_xml(source: Source) -> ElementTree.Element:
    text = source.text
    declared = _DECLARED_ENCODING.match(text)
    if source.encoding_is_guessed and declared and not declared[1].lower().startswith("utf"):
        text = Source(source.path, source.data, declared[1]).text
        source.encoding_is_guessed = False
    if "<!ENTITY" in text:
        raise TransportError(
            "This XML defines entities, which can grow without bound; remove them."
        )
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        blank = text.count("\n", 0, len(text) - len(text.lstrip()))
        cause = str(error).rpartition(":")[0]
        raise LineError(blank + error.position[0], f"This is not valid XML: {cause}.") from None
    # Some writers leave out the namespace, or give an older one.
    own = root.tag.removesuffix("graphml")
    for element in root.iter():
        if "{" not in (name := element.tag.removeprefix(own)):
            element.tag = _GRAPHML + name
    return root


def parse_gml(source: Source, columns: ColumnsLike = None, **treatment: str) -> ConnectionGraph:
    """The graph of a GML file. Vertices are named by their labels, if each has its own."""
    source.require_memory(60, {"[": 1500})
    flags: dict[str, bool] = {}

    def mend(token: re.Match[str]) -> str:
        if token["flag"]:
            flags.setdefault(token["flag"], token["value"].strip("0") != "")
            return "\n" * token[0].count("\n")
        # NetworkX would read 1e-05 as 1, followed by a key e.
        return f"{token[0]}.0" if token["mantissa"] else token[0]

    text = _GML_TOKEN.sub(mend, source.text)
    if start := _GML_START.match(text):
        text = f"{start[0]} directed 1 multigraph 1 {text[start.end() :]}"
    with _library_errors("GML"):
        network = nx.parse_gml(text, label=None)
    labels = (label for _, label in network.nodes(data="label"))
    texts = list(dict.fromkeys(str(label) for label in labels if isinstance(label, str | int)))
    vertices = names.plain_integers(texts) or texts if len(texts) == len(network) else list(network)
    return network_graph(source, network, vertices, bool(flags.get("directed")), columns, treatment)


def parse_node_link(
    source: Source, columns: ColumnsLike = None, **treatment: str
) -> ConnectionGraph:
    """The graph of NetworkX's or D3's JSON, with a list of nodes and one of edges or links."""
    source.require_memory(20, {"{": 1500})
    content = parse_json(source)
    lists = [key for key in ("edges", "links") if isinstance(content, dict) and key in content]
    if len(lists) != 1:
        raise TransportError('Node-link JSON needs "nodes", and either "edges" or "links".')
    with _library_errors("node-link JSON"):
        edges = [{**edge, "key": number} for number, edge in enumerate(content[lists[0]])]
        nodes = {"nodes": content["nodes"], "directed": True, "multigraph": True}
        listed = set(nx.node_link_graph(nodes | {"edges": []}, edges="edges"))
        network = nx.node_link_graph(nodes | {"edges": edges}, edges="edges")
    _check_whole(network, listed, len(edges))
    is_directed = content.get("directed") is True
    return network_graph(source, network, list(network), is_directed, columns, treatment)


def _check_whole(network: nx.MultiDiGraph, listed: set, num_edges: int) -> None:
    """NetworkX invents a vertex that an edge names, and passes over nested graphs."""
    if unknown := [vertex for vertex in network if vertex not in listed]:
        raise TransportError(f"An edge has the end {shown(unknown[0])}; list it among the nodes.")
    if network.number_of_edges() != num_edges or len(network) != len(listed):
        raise TransportError("The graph has nested graphs; move their nodes and edges to the top.")


@contextmanager
def _library_errors(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # NetworkX warns of ports and untyped attributes, which do not matter here.
            warnings.simplefilter("ignore", UserWarning)
            yield
    except KeyError as error:
        raise TransportError(f"This is not valid {kind}: {error} is missing or unknown.") from None
    except (nx.NetworkXError, ValueError, TypeError, AttributeError, IndexError) as error:
        raise TransportError(f"This is not valid {kind}: {error}.") from None
    except RecursionError:
        raise TransportError(f"This {kind} is nested too deeply to be read.") from None

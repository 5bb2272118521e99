"""The table of file formats. A new format is a module of its own and one row here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from qml_transport.files import (
    edge_list_writing,
    edge_lists,
    headers,
    json_documents,
    json_graphs,
    matrix_market,
    networks,
    pose_graphs,
    pose_records,
)
from qml_transport.files.lattices.archives import ARCHIVES
from qml_transport.files.source import Source
from qml_transport.graphs.connection import ConnectionGraph


@dataclass(frozen=True)
class Format:
    """How to recognise, read and write one kind of file."""

    suffixes: tuple[str, ...]
    read: Callable[..., ConnectionGraph]
    """Takes the source, and by name those of ``options`` that the user gave."""
    recognises: Callable[[Source], bool] = lambda _: False
    """Whether the content is surely of this format."""
    options: tuple[str, ...] = ()
    write: Callable[[ConnectionGraph, Path], bytes] | None = None


POSE_FORMATS = ("g2o", "toro")

_POSES = ("weights", "self_loops")
_MATRIX = (*_POSES, "both_directions")
_TABLE = (*_MATRIX, "zeros", "columns")

# Content is tested in this order. Binary formats come first, since they have no text to look at.
FORMATS: dict[str, Format] = {
    **{
        name: Format(each.suffixes, each.read_graph, each.recognises, write=each.graph_bytes)
        for name, each in ARCHIVES.items()
    },
    "node-link": Format((), networks.parse_node_link, networks.holds_node_link, _TABLE),
    "json": Format(
        (".json",), json_graphs.parse_graph, json_documents.holds_json, write=json_graphs.graph_json
    ),
    "graphml": Format((".graphml",), networks.parse_graphml, networks.holds_graphml, _TABLE),
    "gml": Format((".gml",), networks.parse_gml, networks.holds_gml, _TABLE),
    "mtx": Format((".mtx",), matrix_market.parse_matrix, matrix_market.holds_matrix, _MATRIX),
    "g2o": Format((".g2o",), pose_graphs.parse_pose_graph, pose_records.holds_poses, _POSES),
    "toro": Format((".toro", ".graph"), pose_graphs.parse_pose_graph, options=_POSES),
    "edges": Format(
        tuple(edge_list_writing.DELIMITERS),
        edge_lists.parse_edge_list,
        headers.holds_table,
        _TABLE,
        edge_list_writing.edge_list_bytes,
    ),
}


def format_of_suffix(path: Path) -> str | None:
    """The format that a file's name stands for, if any."""
    suffix = path.suffix.lower()
    return next((name for name, each in FORMATS.items() if suffix in each.suffixes), None)


def detect_format(source: Source) -> str:
    """The format that a file's content shows, or else its name, or else an edge list."""
    recognised = next((name for name, each in FORMATS.items() if each.recognises(source)), None)
    return recognised or format_of_suffix(source.path) or "edges"

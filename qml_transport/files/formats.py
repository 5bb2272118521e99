"""The table of file formats. A new format is a module of its own and one row here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from qml_transport.files import edge_lists, json_documents, json_graphs, pose_graphs, pose_records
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


# Content is tested in this order. Binary formats come first, since they have no text to look at.
FORMATS: dict[str, Format] = {
    "json": Format((".json",), json_graphs.parse_graph, json_documents.holds_json),
    "g2o": Format((".g2o",), pose_graphs.parse_pose_graph, pose_records.holds_poses, ("weights",)),
    "toro": Format((".toro", ".graph"), pose_graphs.parse_pose_graph, options=("weights",)),
    "edges": Format((".csv", ".tsv", ".txt", ".edges", ".edgelist"), edge_lists.parse_edge_list),
}


def format_of_suffix(path: Path) -> Format | None:
    """The format that a file's name stands for, if any."""
    return next((each for each in FORMATS.values() if path.suffix.lower() in each.suffixes), None)


def detect_format(source: Source) -> Format:
    """The format that a file's content shows, or else its name, or else an edge list."""
    recognised = next((each for each in FORMATS.values() if each.recognises(source)), None)
    return recognised or format_of_suffix(source.path) or FORMATS["edges"]

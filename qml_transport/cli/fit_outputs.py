"""The files that ``qml-transport sync`` saves: a gauge, a flat graph and a whole pose graph."""

from argparse import Namespace
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path

import numpy as np

from qml_transport.cli import console, inputs, outputs
from qml_transport.errors import TransportError
from qml_transport.files import writing
from qml_transport.files.formats import POSE_FORMATS, detect_format
from qml_transport.files.source import read_source
from qml_transport.files.text import naming_errors
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.flatness import tree_gauge

Gauge = Mapping[Hashable, np.ndarray]


def rehearse(arguments: Namespace, graph: ConnectionGraph) -> None:
    """Try each output with a spanning tree's gauge, since only JSON is sure to hold the result."""
    if arguments.save_poses is not None:
        _check_pose_source(arguments)
    paths = inputs.given(arguments, "save_gauge", "save_graph", "save_poses").values()
    if doubtful := [path for path in paths if not path.lower().endswith(".json")]:
        stack = tree_gauge(graph.topology, graph.matrices)
        gauge = dict(zip(graph.vertices, stack, strict=True))
        contents = _contents(arguments, gauge, graph.with_gauge(stack), gauge)
        for path in doubtful:
            with naming_errors(path) as file:
                contents[path](file)


def _check_pose_source(arguments: Namespace) -> None:
    with naming_errors(arguments.save_poses) as file:
        writing.check_pose_path(file)
    if arguments.file is not None:
        with naming_errors(arguments.file) as file:
            if not file.is_file():
                raise TransportError("--save-poses reads the input twice; save it as a file first.")
            format = arguments.format or detect_format(read_source(file, arguments.encoding))
        if format in POSE_FORMATS:
            return
    raise TransportError("--save-poses needs the translations of a g2o or TORO file as its input.")


def save(arguments: Namespace, fit: writing.Fit) -> None:
    """Save every file that was asked for, even if one of them fails."""
    failures = []
    for path, content in _contents(arguments, fit.gauge, fit.graph, fit).items():
        try:
            outputs.save_or_rescue(path, content)
        except TransportError as error:
            failures.append(str(error))
            continue
        for remark in writing.suffix_remarks(Path(path), is_gauge=path != arguments.save_graph):
            console.complain("warning", f"{path}: {remark}")
    if failures:
        raise TransportError(" ".join(failures))


def _contents(
    arguments: Namespace, gauge: Gauge, graph: ConnectionGraph, fit: writing.Fit | Gauge
) -> dict[str, Callable[[Path], bytes]]:
    """What goes to each path that was asked for."""

    def poses(file: Path) -> bytes:
        if file.suffix == ".json":  # The rescue keeps what took long, and needs no input.
            return writing.gauge_bytes(gauge, file)
        with naming_errors(arguments.file) as source:
            return writing.pose_graph_bytes(fit, source, arguments.weights, arguments.encoding)[0]

    contents: dict[str, Callable[[Path], bytes]] = {
        arguments.save_gauge: lambda file: writing.gauge_bytes(gauge, file),
        arguments.save_graph: lambda file: writing.graph_bytes(graph, file),
        arguments.save_poses: poses,
    }
    return {path: content for path, content in contents.items() if path is not None}

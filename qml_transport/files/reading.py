"""Reading graphs and gauges from files."""

import re
from collections.abc import Hashable, Iterable

import numpy as np

from qml_transport import checks
from qml_transport.deferred import unrecorded
from qml_transport.errors import TransportError
from qml_transport.files.columns import ColumnsLike
from qml_transport.files.formats import FORMATS, POSE_FORMATS, detect_format
from qml_transport.files.json_graphs import parse_gauge
from qml_transport.files.names import lookalikes, missing_ids
from qml_transport.files.pose_graphs import parse_poses
from qml_transport.files.source import Source, read_source
from qml_transport.files.text import FilePath, naming_errors, shown, warn
from qml_transport.graphs.connection import ConnectionGraph


def read_graph(
    path: FilePath,
    *,
    format: str | None = None,
    weights: str | None = None,
    encoding: str | None = None,
    columns: ColumnsLike = None,
    self_loops: str | None = None,
    zeros: str | None = None,
    both_directions: str | None = None,
) -> ConnectionGraph:
    r"""Read a connection graph from an edge list, JSON, a pose graph, a network or a matrix.

    An edge list has a header with ``source``, ``target``, optionally ``weight``, and one of
    ``gate``, ``angle`` (a rotation of the plane), ``phase`` and ``sign``. GraphML, GML and
    node-link JSON have edge attributes of the same names. Where nothing else gives labels, a
    signed weight gives its sign as the label and its size as the weight. A pose graph gives one
    edge for each record, with the real label :math:`U_{ij} = R_{ij}^T`. Nothing in a file is run
    as code.

    Args:
        path: the file.
        format: ``"edges"``, ``"json"``, ``"g2o"``, ``"toro"``, ``"graphml"``, ``"gml"``,
            ``"node-link"``, ``"mtx"`` (Matrix Market), or for a lattice ``"nersc"`` or
            ``"ildg"``. By default the content decides.
        weights: ``"information"`` weighs the edges of a pose graph by their information matrices,
            and ``"unit"`` gives every edge weight 1. By default a pose graph has weights of 1,
            and other formats have those in the file.
        encoding: for a file in a legacy code page, such as ``"cp1251"``. UTF-8 and UTF-16 are
            recognised, and anything else is read as Windows-1252, with a warning if a name
            depends on it.
        columns: what the columns or attributes hold: all in order, with ``-`` for one to leave
            out (``"source,target,weight,-"``), or some by name (``"weight=rating"``). A list or a
            dict does the same.
        self_loops: ``"drop"`` leaves out self-loops, which are otherwise refused.
        zeros: ``"drop"`` leaves out edges of weight or sign 0, which are otherwise refused.
        both_directions: for an edge that is given both ways, ``"keep"`` makes two parallel edges,
            and ``"merge"`` one of the mean weight. By default an edge list keeps them, and a
            directed network or a matrix merges them if they agree and is otherwise refused.

    Raises:
        TransportError: for a file that is missing, damaged, ambiguous, too large or of a newer
            version. The message gives the file, the line and the cause.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "path.csv")
    ...     _ = path.write_text("source,target,gate\n0,1,H\n1,2,RZ(pi/2)\n")
    ...     read_graph(path)
    <ConnectionGraph: 3 vertices, 2 edges, k = 2>
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ratings.csv")
    ...     _ = path.write_text("ann,bo,4,2019\nbo,cy,-2,2021\n")
    ...     graph = read_graph(path, columns="source,target,weight,-")
    >>> graph.matrices.ravel(), graph.weights
    (array([ 1., -1.]), array([4., 2.]))
    """
    checks.one_of("format", format, None, *FORMATS)
    checks.one_of("weights", weights, None, "information", "unit")
    checks.one_of("self_loops", self_loops, None, "drop")
    checks.one_of("zeros", zeros, None, "drop")
    checks.one_of("both_directions", both_directions, None, "keep", "merge")
    options = {
        "weights": weights,
        "columns": columns,
        "self_loops": self_loops,
        "zeros": zeros,
        "both_directions": both_directions,
    }
    options = {name: value for name, value in options.items() if value is not None}
    with naming_errors(path) as file, unrecorded():
        source = read_source(file, encoding)
        format = format or detect_format(source)
        if weights == "information" and format not in POSE_FORMATS:
            raise TransportError("Only pose graphs have information matrices; leave out weights.")
        for name in sorted(options.keys() - FORMATS[format].options):
            raise TransportError(
                f"{name} does not apply to the format {format}; leave it out, or give the format."
            )
        graph = FORMATS[format].read(source, **options)
    if "columns" in FORMATS[format].options and str in map(type, graph.vertices):
        source.remarks += lookalikes(graph.vertices) + missing_ids(graph.vertices)
    warn(path, source.remarks + _guessed_names(source, graph.vertices))
    return graph


def read_gauge(path: FilePath, *, encoding: str | None = None) -> dict[Hashable, np.ndarray]:
    r"""Read a gauge from JSON, or :math:`g_i = R_i^T` from the poses of a g2o or TORO file.

    Args:
        path: the file.
        encoding: as for :func:`read_graph`.

    Returns:
        The k x k matrix of each vertex, in the order of the file.

    Raises:
        TransportError: as :func:`read_graph` does.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qt.write_gauge({"a": [[0, 1], [1, 0]]}, f"{folder}/gauge.json")
    ...     gauge = read_gauge(f"{folder}/gauge.json")
    >>> gauge["a"].real.tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    with naming_errors(path) as file:
        source = read_source(file, encoding)
        is_json = detect_format(source) in ("json", "node-link")
        gauge = parse_gauge(source) if is_json else parse_poses(source)
    warn(path, source.remarks + _guessed_names(source, gauge))
    return gauge


def _guessed_names(source: Source, vertices: Iterable[Hashable]) -> list[str]:
    for name in vertices if source.encoding_is_guessed else ():
        if re.search(r"[^\0-\x7f]|\\x", str(name)):
            return [
                f"This is not UTF-8, so it was read as Windows-1252, with names such as "
                f"{shown(name)}. If that is wrong, give the encoding, or save it as UTF-8."
            ]
    return []

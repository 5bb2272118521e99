"""Saving graphs and gauges. A file is replaced whole, or not at all."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from qml_transport import checks
from qml_transport.deferred import is_operator, unrecorded
from qml_transport.errors import TransportError
from qml_transport.files.assembly import check_gauge
from qml_transport.files.edges import Treatment
from qml_transport.files.formats import FORMATS, POSE_FORMATS, format_of_suffix
from qml_transport.files.json_graphs import format_gauge, graph_json
from qml_transport.files.json_values import values_of
from qml_transport.files.pose_graphs import pose_edges
from qml_transport.files.pose_records import read_records
from qml_transport.files.pose_writing import format_pose_graph, format_poses
from qml_transport.files.source import read_source
from qml_transport.files.text import FilePath, is_same_file, naming_errors, shown, warn, write_bytes
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels.matrices import unwrapped


@runtime_checkable
class Fit(Protocol):
    """What is needed of a :class:`GaugeFit`, which lives in a higher layer."""

    @property
    def gauge(self) -> Mapping[Hashable, np.ndarray]: ...
    @property
    def graph(self) -> ConnectionGraph: ...
    @property
    def outlier_positions(self) -> Sequence[int]: ...


def write_graph(graph: ConnectionGraph, path: FilePath, *, format: str | None = None) -> None:
    """Save a graph, so that :func:`read_graph` gives it back in this and every later release.

    Args:
        graph: the graph. Trainable labels are saved at their present values.
        path: the file. It is JSON, which holds any graph, if it ends in ``.json``, and an edge
            list if it ends in ``.csv``, ``.tsv``, ``.txt``, ``.edges`` or ``.edgelist``. A suffix
            of no format that is written gets JSON, with a warning.
        format: ``"json"``, ``"edges"``, or for a lattice ``"nersc"`` or ``"ildg"``, whatever the
            suffix.

    Raises:
        TransportError: if a name cannot be saved, an edge list would lose something, or the file
            cannot be written. An existing file then stays as it was.

    >>> import tempfile
    >>> graph = qt.ConnectionGraph(nx.Graph([("a", (0, 1))]), {("a", (0, 1)): qp.H(0)})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_graph(graph, f"{folder}/graph.json")
    ...     qt.read_graph(f"{folder}/graph.json").edges
    [('a', (0, 1))]
    """
    if not isinstance(graph, ConnectionGraph):
        raise TransportError(f"Expected a ConnectionGraph, then a path; got {shown(graph)} first.")
    checks.one_of("format", format, None, *(name for name, each in FORMATS.items() if each.write))
    with naming_errors(path) as file:
        write_bytes(file, graph_bytes(graph, file, format))
    warn(path, [] if format else suffix_remarks(file))


def graph_bytes(graph: ConnectionGraph, file: Path, format: str | None = None) -> bytes:
    """A graph in some format, by default the one that a file's suffix asks for."""
    format = format or format_of_suffix(file) or "json"
    if format in POSE_FORMATS:
        raise TransportError(
            "A graph has no translations to save; save it as JSON (.json), or save a whole pose "
            "graph with write_pose_graph or sync --save-poses."
        )
    with unrecorded():
        return (FORMATS[format].write or graph_json)(graph, file)


def suffix_remarks(file: Path, is_gauge: bool = False) -> list[str]:
    """A remark if a file gets JSON, although its suffix promises something else."""
    names = ("json", "g2o") if is_gauge else [name for name in FORMATS if FORMATS[name].write]
    suffixes = [suffix for name in names for suffix in FORMATS[name].suffixes]
    if file.suffix.lower() in ("", *suffixes):
        return []
    return [f"Saved as JSON, since {file.suffix} is not written; use one of {', '.join(suffixes)}."]


def write_gauge(gauge: Mapping[Any, Any], path: FilePath) -> None:
    r"""Save a gauge, so that :func:`read_gauge` gives it back in this and every later release.

    Args:
        gauge: maps each vertex u to its k x k unitary matrix :math:`g_u`.
        path: the file. If it ends in ``.g2o``, it gets a vertex line for each pose
            :math:`R_u = g_u^T`, with no translation; see :func:`write_pose_graph`.
            Otherwise it is JSON, which holds any gauge.

    Raises:
        TransportError: if a matrix is not unitary, g2o cannot hold the names or the matrices, or
            the file cannot be written. An existing file then stays as it was.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_gauge({7: [[0, -1], [1, 0]]}, f"{folder}/poses.g2o")
    ...     qt.read_gauge(f"{folder}/poses.g2o")[7].round().tolist()
    [[0.0, -1.0], [1.0, 0.0]]
    """
    if not isinstance(gauge, Mapping) or not gauge:
        raise TransportError(
            f"Expected a mapping from vertices to matrices, then a path; got {shown(gauge)} first."
        )
    with naming_errors(path) as file:
        write_bytes(file, gauge_bytes(gauge, file))
    warn(path, suffix_remarks(file, is_gauge=True))


def gauge_bytes(gauge: Mapping[Hashable, Any], file: Path) -> bytes:
    """A gauge in the format that a file's suffix asks for."""
    if (format := format_of_suffix(file)) in ("edges", "toro"):
        raise TransportError("A gauge is saved as JSON or g2o; end the name in .json or .g2o.")
    formatter = format_poses if format == "g2o" else format_gauge
    return formatter(list(gauge), _stacked(gauge)).encode()


def write_pose_graph(
    fit: Fit | Mapping[Any, Any],
    path: FilePath,
    source: FilePath,
    *,
    weights: str | None = None,
    encoding: str | None = None,
) -> None:
    r"""Save a pose graph with fitted rotations, as a start for an optimiser such as GTSAM or g2o.

    The poses get the rotations :math:`R_i = g_i^T`, and the positions that minimise
    :math:`\sum_{ij} \|t_j - t_i - R_i t_{ij}\|^2`, with the least id of each component at the
    origin. If the source has landmarks, priors or other records, each component is moved rigidly
    so that its first pose stays where the source has it. All measurements are copied. Outliers
    and self-loops are left out of the sum, and become comments.

    Args:
        fit: the result of :func:`synchronize` on the source's graph, or a gauge of its vertices.
        path: the new file, which ends in ``.g2o``.
        source: the g2o or TORO file with the measurements.
        weights: ``"information"`` weighs each term by the information on its translation.
        encoding: that of the source, as for :func:`read_graph`.

    Raises:
        TransportError: if the source cannot be read, the fit is of another graph or is not made
            of rotations, or the file cannot be written. An existing file then stays as it was.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     source, start = pathlib.Path(folder, "walk.g2o"), pathlib.Path(folder, "start.g2o")
    ...     _ = source.write_text("EDGE_SE2 0 1 2 0 0\nEDGE_SE2 1 2 3 1 0\n")
    ...     write_pose_graph(qt.synchronize(qt.read_graph(source)), start, source)
    ...     start.read_text().splitlines()[2].split()[:4]
    ['VERTEX_SE2', '2', '5.0', '1.0']
    """
    if not isinstance(fit, Fit | Mapping):
        raise TransportError(f"Expected a GaugeFit or a gauge, then paths; got {shown(fit)} first.")
    checks.one_of("weights", weights, None, "information", "unit")
    with naming_errors(source) as original:
        data, remarks = pose_graph_bytes(fit, original, weights, encoding)
    with naming_errors(path) as file:
        check_pose_path(file)
        if is_same_file(file, original):
            raise TransportError("This would replace the source; choose another path.")
        write_bytes(file, data)
    warn(source, remarks)


def check_pose_path(file: Path) -> None:
    """Refuse a name that does not suit a whole pose graph."""
    if format_of_suffix(file) != "g2o":
        raise TransportError("A pose graph is saved as g2o; end the name in .g2o.")


def pose_graph_bytes(
    fit: Fit | Mapping[Any, Any], original: Path, weights: str | None, encoding: str | None
) -> tuple[bytes, list[str]]:
    """A pose graph's file with the poses of a fit, and remarks on the original."""
    source = read_source(original, encoding)
    records = read_records(source)
    edges = pose_edges(records).cleaned(Treatment(self_loops="drop"))
    gauge, outliers = (fit.gauge, fit.outlier_positions) if isinstance(fit, Fit) else (fit, ())
    if missing := [vertex for vertex in edges.vertices if vertex not in gauge]:
        raise TransportError(f"The gauge lacks vertex {missing[0]}; fit the graph of this file.")
    if outliers and isinstance(fit, Fit) and fit.graph.edges != edges.graph().edges:
        raise TransportError("The fit has other edges than this file; fit the graph of this file.")
    matrices = _stacked({vertex: gauge[vertex] for vertex in edges.vertices})
    lines = edges.lines[list(outliers)].tolist()
    text = format_pose_graph(
        source, records, edges.vertices, matrices, lines, weights == "information"
    )
    return text.encode(), list(dict.fromkeys(source.remarks))


def _stacked(gauge: Mapping[Hashable, Any]) -> np.ndarray:
    if any(is_operator(value) for value in gauge.values()):
        raise TransportError("A saved gauge holds matrices; convert operators with qp.matrix.")
    size = check_gauge(list(gauge), list(gauge.values()))
    matrices = np.array([values_of(unwrapped(g)).reshape(size, size) for g in gauge.values()])
    return matrices.astype(complex if np.iscomplexobj(matrices) else float)

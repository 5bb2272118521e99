"""Reading graphs and gauges from files."""

import re
from collections.abc import Hashable, Iterable

import numpy as np

from qml_transport import checks
from qml_transport.deferred import unrecorded
from qml_transport.errors import TransportError
from qml_transport.files.formats import FORMATS, detect_format
from qml_transport.files.json_graphs import parse_gauge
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
) -> ConnectionGraph:
    r"""Read a connection graph from JSON, an edge list, or a g2o or TORO pose graph.

    An edge list has a header with ``source``, ``target``, optionally ``weight``, and one of
    ``gate``, ``angle`` (a rotation of the plane) and ``phase``. Its vertex names are ints if all
    are plain integers, and otherwise text. A pose graph gives one edge for each record, with the
    real label :math:`U_{ij} = R_{ij}^T`. Nothing in a file is run as code.

    Args:
        path: the file.
        format: ``"json"``, ``"edges"``, ``"g2o"`` or ``"toro"``. By default the content decides.
        weights: ``"information"`` weighs the edges of a pose graph by their information matrices.
            By default they have weight 1, and those of other formats the weights in the file.
        encoding: for a file in a legacy code page, such as ``"cp1251"``. UTF-8 and UTF-16 are
            recognised, and anything else is read as Windows-1252, with a warning if a name
            depends on it.

    Raises:
        TransportError: for a file that is missing, damaged, too large or of a newer version.
            The message gives the file, the line and the cause.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "path.csv")
    ...     _ = path.write_text("source,target,gate\n0,1,H\n1,2,RZ(pi/2)\n")
    ...     read_graph(path)
    <ConnectionGraph: 3 vertices, 2 edges, k = 2>
    """
    checks.one_of("format", format, None, *FORMATS)
    checks.one_of("weights", weights, None, "information")
    with naming_errors(path) as file, unrecorded():
        source = read_source(file, encoding)
        chosen = FORMATS[format] if format else detect_format(source)
        if weights and "weights" not in chosen.options:
            raise TransportError("Only pose graphs have information matrices; leave out weights.")
        graph = chosen.read(source, **({"weights": weights} if weights else {}))
    warn(path, source.remarks + _guessed_names(source, graph.vertices))
    return graph


def read_gauge(path: FilePath, *, encoding: str | None = None) -> dict[Hashable, np.ndarray]:
    r"""Read a gauge from JSON, or :math:`g_i = R_i^T` from the poses of a g2o or TORO file.

    Args:
        path: the file. See :func:`write_gauge` for an example.
        encoding: as for :func:`read_graph`.

    Returns:
        The k x k matrix of each vertex, in the order of the file.

    Raises:
        TransportError: as :func:`read_graph` does.
    """
    with naming_errors(path) as file:
        source = read_source(file, encoding)
        is_json = detect_format(source) is FORMATS["json"]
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

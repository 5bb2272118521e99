"""Reading graphs from files."""

from qml_transport import checks
from qml_transport.files.pose_graphs import parse_pose_graph
from qml_transport.files.text import FilePath, naming_errors, read_text
from qml_transport.graphs.connection import ConnectionGraph


def read_graph(
    path: FilePath,
    *,
    format: str | None = None,
    weights: str | None = None,
    encoding: str | None = None,
) -> ConnectionGraph:
    """Read a g2o or TORO pose graph, with unit weights unless ``weights="information"``."""
    checks.one_of("format", format, None, "g2o", "toro")
    checks.one_of("weights", weights, None, "information")
    with naming_errors(path) as file:
        return parse_pose_graph(read_text(file, encoding), weights == "information")

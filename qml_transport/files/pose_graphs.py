"""Reading g2o and TORO files. A pose R_i is the gauge R_i^T, so that U_ij = R_ij^T."""

from collections import Counter
from collections.abc import Hashable

import numpy as np
from scipy.spatial.transform import Rotation

from qml_transport.errors import TransportError
from qml_transport.files.edge_values import as_labels, planar_rotations
from qml_transport.files.edges import Edges, Treatment
from qml_transport.files.pose_information import concentrations
from qml_transport.files.pose_records import Record, Records, read_records
from qml_transport.files.source import Source
from qml_transport.files.text import LineError
from qml_transport.graphs.connection import ConnectionGraph

_QUATERNION_NORM_TOLERANCE = 0.1
_MOST_NAMED_TAGS = 12


def parse_pose_graph(
    source: Source, weights: str | None = None, self_loops: str | None = None
) -> ConnectionGraph:
    """The graph of relative rotations: one edge for each record, and the ids in rising order."""
    records = read_records(source)
    edges = pose_edges(records, source if weights == "information" else None)
    if skipped := records.skipped():
        source.warn(_skipped_message(skipped, "with no relative rotation"))
    return edges.cleaned(Treatment(self_loops=self_loops)).graph()


def pose_edges(records: Records, informed: Source | None = None) -> Edges:
    """The edges of a pose graph, weighted by the information in a source if one is given."""
    poses, edges, _ = records
    if not edges:
        raise TransportError(
            "Found no relative rotations; expected lines that start with EDGE_SE2, EDGE_SE3:QUAT, "
            "EDGE2 or EDGE3. For a file of poses alone, use read_gauge."
        )
    if poses:
        transposed_rotations(poses)  # Unused, but a damaged pose means a damaged file.
    vertices = sorted({vertex for record in (*poses, *edges) for vertex in record.ids})
    position = {vertex: i for i, vertex in enumerate(vertices)}
    sources, targets = (np.array([position[edge.ids[end]] for edge in edges]) for end in (0, 1))
    labels = as_labels(transposed_rotations(edges))
    weights = concentrations(informed, edges) if informed else np.ones(len(edges))
    lines = np.array([edge.line for edge in edges])
    return Edges(vertices, sources, targets, labels, weights, lines)


def _skipped_message(skipped: Counter[str], reason: str) -> str:
    kinds = [f"{count} {tag}" for tag, count in skipped.most_common()]
    named = ", ".join(kinds[:_MOST_NAMED_TAGS]) + (", ..." if kinds[_MOST_NAMED_TAGS:] else "")
    records = "record" if skipped.total() == 1 else "records"
    return f"Skipped {skipped.total()} {records} {reason} ({named})."


def parse_poses(source: Source) -> dict[Hashable, np.ndarray]:
    """The gauge that the vertex lines give."""
    records = read_records(source)
    poses: dict[Hashable, Record] = {}
    for record in records.poses:
        if poses.setdefault(record.ids[0], record) is not record:
            raise LineError(record.line, f"Vertex {record.ids[0]} has a second pose; keep one.")
    if not poses:
        raise TransportError(
            "Found no poses; expected lines that start with VERTEX_SE2, VERTEX_SE3:QUAT, VERTEX2 "
            "or VERTEX3, or a gauge saved as JSON."
        )
    if skipped := Counter({tag: n for tag, n in records.skipped().items() if "VERTEX" in tag}):
        source.warn(_skipped_message(skipped, "of other kinds of vertex"))
    return dict(zip(poses, transposed_rotations(records.poses), strict=True))


def transposed_rotations(records: list[Record]) -> np.ndarray:
    """The transpose of each record's rotation."""
    size = records[0].layout.dimension
    counts = np.array([record.layout.rotation for record in records])
    result = np.empty((len(records), size, size))
    for count in np.unique(counts):
        chosen = [record for record in records if record.layout.rotation == count]
        result[counts == count] = _transposed(chosen)
    return result


def _transposed(records: list[Record]) -> np.ndarray:
    layout = records[0].layout
    numbers = np.array([record.numbers[layout.dimension : layout.pose] for record in records])
    if layout.rotation == 1:
        return planar_rotations(-numbers[:, 0])
    if layout.rotation == 3:
        return Rotation.from_euler("xyz", numbers).inv().as_matrix()
    norms = np.hypot.reduce(numbers, axis=1)
    if (off := np.flatnonzero(np.abs(norms - 1) > _QUATERNION_NORM_TOLERANCE)).size:
        fault = f"has norm {norms[off[0]]:.3g}" if norms[off[0]] else "is zero"
        raise LineError(
            records[off[0]].line, f"The quaternion {fault}; give a unit quaternion qx qy qz qw."
        )
    return Rotation.from_quat(numbers).inv().as_matrix()

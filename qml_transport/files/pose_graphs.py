"""Pose graphs in g2o and TORO files. A pose R_i is the gauge R_i^T, so that U_ij = R_ij^T."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from qml_transport.errors import TransportError
from qml_transport.files.assembly import all_or_first_error, assemble
from qml_transport.files.pose_records import Layout, Record, read_records
from qml_transport.files.source import Source
from qml_transport.files.text import LineError, shown
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import ROUNDING

Converter = Callable[[Layout, list[Record]], np.ndarray]

_QUATERNION_NORM_TOLERANCE = 0.1


def parse_pose_graph(source: Source, weights: str | None = None) -> ConnectionGraph:
    """The graph of relative rotations: one edge for each record, and the ids in rising order."""
    records, skipped = read_records(source)
    edges = [record for record in records if record.layout.ids == 2]
    if not edges:
        raise TransportError(
            "Found no relative rotations; expected lines that start with EDGE_SE2, EDGE_SE3:QUAT, "
            "EDGE2 or EDGE3. For a file of poses alone, use read_gauge."
        )
    if poses := [record for record in records if record.layout.ids == 1]:
        _convert(poses, _transposed_rotations)  # Unused, but a damaged pose means a damaged file.
    graph = assemble(
        sorted({vertex for record in records for vertex in record.ids}),
        [(edge.ids[0], edge.ids[1]) for edge in edges],
        _convert(edges, _transposed_rotations),
        _convert(edges, _concentrations) if weights else np.ones(len(edges)),
        lambda e: edges[e].line,
    )
    if skipped:
        source.warn(_skipped_message(skipped))
    return graph


def _skipped_message(skipped: Counter[str]) -> str:
    kinds = ", ".join(f"{count} {tag}" for tag, count in skipped.most_common())
    records = "record" if skipped.total() == 1 else "records"
    return f"Skipped {skipped.total()} {records} with no relative rotation ({kinds})."


def parse_poses(source: Source) -> dict[Hashable, np.ndarray]:
    """The gauge that the vertex lines give."""
    poses: dict[Hashable, Record] = {}
    for record in read_records(source)[0]:
        if record.layout.ids == 1 and poses.setdefault(record.ids[0], record) is not record:
            raise LineError(record.line, f"Vertex {record.ids[0]} has a second pose; keep one.")
    if not poses:
        raise TransportError(
            "Found no poses; expected lines that start with VERTEX_SE2, VERTEX_SE3:QUAT, VERTEX2 "
            "or VERTEX3, or a gauge saved as JSON."
        )
    return dict(zip(poses, _convert(list(poses.values()), _transposed_rotations), strict=True))


def _convert(records: list[Record], converter: Converter) -> np.ndarray:
    """Convert all records of each layout at once, and return the results in the file's order."""

    def build(part: slice) -> np.ndarray:
        chosen = records[part]
        groups: dict[Layout, list[int]] = {}
        for i, record in enumerate(chosen):
            groups.setdefault(record.layout, []).append(i)
        results = [converter(kind, [chosen[i] for i in group]) for kind, group in groups.items()]
        return np.concatenate(results)[np.argsort(np.concatenate(list(groups.values())))]

    return all_or_first_error(build, len(records), lambda i: records[i].line)


def _numbers(fields: list[str]) -> np.ndarray:
    try:
        numbers = np.array(fields, dtype=float)
    except ValueError as error:
        field = str(error).partition(": ")[2][:60]
        raise TransportError(f"{field} is not a number; mend or remove the record.") from None
    if not np.isfinite(numbers).all():
        raise TransportError("The record holds NaN or infinity; mend or remove it.")
    return numbers


def _transposed_rotations(layout: Layout, records: list[Record]) -> np.ndarray:
    numbers = _numbers([field for record in records for field in record.numbers])
    starts = np.cumsum([0, *(len(record.numbers) for record in records[:-1])])
    rotations = numbers[starts[:, None] + np.arange(layout.dimension, layout.pose)]
    if layout.rotation == 1:
        return planar_rotations(-rotations[:, 0])
    if layout.rotation == 3:
        return Rotation.from_euler("xyz", rotations).inv().as_matrix()
    norms = np.hypot.reduce(rotations, axis=1)
    if (off := norms[np.abs(norms - 1) > _QUATERNION_NORM_TOLERANCE]).size:
        fault = f"has norm {off[0]:.3g}" if off[0] else "is zero"
        raise TransportError(f"The quaternion {fault}; give a unit quaternion qx qy qz qw.")
    return Rotation.from_quat(rotations).inv().as_matrix()


def planar_rotations(angles: np.ndarray) -> np.ndarray:
    """The 2 x 2 matrices that turn anticlockwise by ``angles``."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([cos, -sin, sin, cos], axis=-1).reshape(-1, 2, 2)


def _concentrations(layout: Layout, records: list[Record]) -> np.ndarray:
    """The weights that SE-Sync takes from the rotation's block of the information matrix."""
    if any(len(record.numbers) == layout.pose for record in records):
        raise TransportError("The edge has no information matrix; add it, or use unit weights.")
    places = [layout.pose + place for place in layout.rotation_information]
    entries = _numbers([record.numbers[place] for record in records for place in places])
    size = 1 if layout.dimension == 2 else 3
    blocks = np.zeros((len(records), size, size))
    blocks[:, *np.triu_indices(size)] = entries.reshape(len(records), -1)
    eigenvalues = np.linalg.eigvalsh(blocks, UPLO="U")
    if (eigenvalues <= 0).any():
        raise TransportError(
            "The information on the rotation is not positive definite; mend it, or use unit "
            "weights."
        )
    if layout.dimension == 2:
        return eigenvalues[:, 0]
    # g2o measures errors in quaternion components, which are half of TORO's angles.
    scale = 4 if layout.rotation == 3 else 1
    return scale * 3 / (2 * (1 / eigenvalues).sum(axis=1))


def format_poses(vertices: Sequence[Hashable], gauge: np.ndarray) -> str:
    """The g2o vertex lines of a gauge, with zero translations."""
    for vertex in vertices:
        if isinstance(vertex, bool) or not isinstance(vertex, int | np.integer):
            raise TransportError(f"g2o names vertices by integers, not {shown(vertex)}; use .json.")
    size = gauge.shape[-1]
    if size not in (2, 3):
        raise TransportError(f"g2o holds rotations of size 2 or 3, not {size}; use .json.")
    improper = (np.abs(gauge.imag).max(axis=(1, 2)) > ROUNDING) | (np.linalg.det(gauge.real) < 0)
    if improper.any():
        vertex = vertices[int(improper.argmax())]
        raise TransportError(f"The gauge of vertex {vertex} is not a real rotation; use .json.")
    poses = gauge.real.swapaxes(1, 2)
    if size == 2:
        template = "VERTEX_SE2 {} 0 0 {}\n"
        rotations = np.arctan2(poses[:, 1, :1], poses[:, 0, :1])
    else:
        template = "VERTEX_SE3:QUAT {} 0 0 0 {} {} {} {}\n"
        rotations = Rotation.from_matrix(poses).as_quat(canonical=True)
    rows = zip(vertices, rotations.tolist(), strict=True)
    return "".join(template.format(vertex, *rotation) for vertex, rotation in rows)

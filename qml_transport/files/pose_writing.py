"""Writing g2o files: rotations alone, or a whole pose graph with new poses."""

from collections.abc import Collection, Hashable, Iterator, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from qml_transport.errors import TransportError
from qml_transport.files.pose_graphs import transposed_rotations
from qml_transport.files.pose_information import definite_blocks, information_matrices
from qml_transport.files.pose_records import Record, Records, split_fields
from qml_transport.files.pose_tags import g2o_tag
from qml_transport.files.source import Source
from qml_transport.files.text import shown
from qml_transport.files.translations import least_squares_positions
from qml_transport.graphs.labels import ROUNDING
from qml_transport.graphs.topology import Topology


def format_poses(vertices: Sequence[Hashable], gauge: np.ndarray) -> str:
    """The g2o vertex lines of a gauge, with zero translations."""
    rotations = _rotations(vertices, gauge)
    return "".join(_pose_lines(vertices, np.zeros(rotations.shape[:2], dtype=int), rotations))


def format_pose_graph(
    source: Source,
    records: Records,
    vertices: Sequence[Hashable],
    gauge: np.ndarray,
    outlier_lines: Collection[int],
    weighted: bool,
) -> str:
    """A source as g2o, with the rotations of a gauge and the translations that suit them best."""
    rotations, size = _rotations(vertices, gauge), records.edges[0].layout.dimension
    if rotations.shape[-1] != size:
        raise TransportError(f"The poses are {size}D, but the gauge has size {gauge.shape[-1]}.")
    reasons = dict.fromkeys(outlier_lines, "outlier")
    reasons |= {edge.line: "self-loop" for edge in records.edges if edge.ids[0] == edge.ids[1]}
    kept = [edge for edge in records.edges if edge.line not in reasons]
    position = {vertex: i for i, vertex in enumerate(vertices)}
    ends = ([position[edge.ids[end]] for edge in kept] for end in (0, 1))
    topology = Topology(vertices, *map(np.array, ends))
    roots = np.unique(topology.components, return_index=True)[1]
    frames = rotations[topology.sources]
    steps = np.einsum("eij,ej->ei", frames, _translations(kept, size))
    information = None
    if weighted and kept:
        # An edge's error is taken in the frame of the pose that it predicts.
        frames = frames @ transposed_rotations(kept).mT
        information = frames @ definite_blocks(source, kept, "translation") @ frames.mT
    positions = least_squares_positions(topology, steps, information, roots)
    if records.skipped().keys() - {"EQUIV"}:
        _move_to_source_frame(records.poses, topology, positions, rotations)

    poses = dict(zip(vertices, _pose_lines(vertices, positions, rotations), strict=True))
    lines = {record.line: poses.pop(record.ids[0], "") for record in records.poses}
    lines |= dict(_edge_lines(source, records.edges))
    lines |= {line: f"# {reason}: {lines[line]}" for line, reason in reasons.items()}
    # Other records stay in place, since g2o attaches a scan or a tag to the vertex above it.
    body = (lines.get(n) or _copied(line, n in records.others) for n, line in source.all_lines())
    return "".join([*poses.values(), *body])


def _rotations(vertices: Sequence[Hashable], gauge: np.ndarray) -> np.ndarray:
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
    return gauge.real.mT.copy()


def _translations(records: list[Record], size: int) -> np.ndarray:
    return np.array([record.numbers[:size] for record in records]).reshape(-1, size)


def _move_to_source_frame(
    poses: list[Record], topology: Topology, positions: np.ndarray, rotations: np.ndarray
) -> None:
    """Move each component so that its first pose is the source's, as landmarks and priors need."""
    first: dict[int, Record] = {}
    for pose in poses:
        first.setdefault(topology.components[topology.position(pose.ids[0])], pose)
    for component, pose in first.items():
        anchor, members = topology.position(pose.ids[0]), topology.components == component
        turn = (rotations[anchor] @ transposed_rotations([pose])[0]).T
        origin = _translations([pose], len(turn))
        positions[members] = (positions[members] - positions[anchor]) @ turn.T + origin
        rotations[members] = turn @ rotations[members]


def _line(*parts: object) -> str:
    return " ".join(map(str, parts)) + "\n"


def _rotation_numbers(rotations: np.ndarray) -> list[list[float]]:
    if rotations.shape[-1] == 2:
        return list(np.arctan2(rotations[:, 1, :1], rotations[:, 0, :1]).tolist())
    return list(Rotation.from_matrix(rotations).as_quat(canonical=True).tolist())


def _pose_lines(
    vertices: Sequence[Hashable], positions: np.ndarray, rotations: np.ndarray
) -> list[str]:
    tag = g2o_tag(1, rotations.shape[-1])
    rows = zip(vertices, positions.tolist(), _rotation_numbers(rotations), strict=True)
    return [_line(tag, vertex, *position, *rotation) for vertex, position, rotation in rows]


def _edge_lines(source: Source, edges: list[Record]) -> Iterator[tuple[int, str]]:
    """The same measurements under g2o's tags, by line."""
    size = edges[0].layout.dimension
    tag, matrices = g2o_tag(2, size), information_matrices(source, edges)
    triangles = matrices[:, *np.triu_indices(matrices.shape[-1])].tolist()
    rotations = _rotation_numbers(transposed_rotations(edges).mT)
    for edge, converted, triangle in zip(edges, rotations, triangles, strict=True):
        typed = edge.numbers[size : edge.layout.pose]
        rotation = typed if len(typed) == len(converted) else converted
        yield edge.line, _line(tag, *edge.ids, *edge.numbers[:size], *rotation, *triangle)


def _copied(line: str, is_record: bool) -> str:
    """Another record as it is, and any other text as a comment."""
    if is_record:
        return _line(*split_fields(line.strip()))
    return f"# {text}\n" if (text := line.strip().lstrip("# ")) else ""

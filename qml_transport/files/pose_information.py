"""The information matrices of a pose graph's edges, brought into g2o's convention."""

import numpy as np

from qml_transport.files.pose_records import Record
from qml_transport.files.source import Source
from qml_transport.files.text import LineError

_FROM_TORO = [0, 1, 4, 2, 5, 3]
"""Where TORO's order xx xy yy θθ xθ yθ keeps g2o's xx xy xθ yy yθ θθ."""

_PRINTING_ERROR = 1e-4


def information_matrices(source: Source, edges: list[Record]) -> np.ndarray:
    """The matrix of each edge, with the rotation last. An edge that has none gets the identity."""
    size = 3 if edges[0].layout.dimension == 2 else 6
    matrices = np.tile(np.eye(size), (len(edges), 1, 1))
    given = [e for e, edge in enumerate(edges) if len(edge.numbers) > edge.layout.pose]
    if not (records := [edges[e] for e in given]):
        return matrices
    entries = np.array([record.numbers[record.layout.pose :] for record in records])
    is_toro = np.array([record.layout.is_toro for record in records])
    if size == 3:
        reordered = entries[:, _FROM_TORO]
        is_toro = _in_toro_order(source, records, is_toro, entries, reordered)
        matrices[given] = _symmetric(np.where(is_toro[:, None], reordered, entries))
    else:
        # g2o measures errors in quaternion components, which are half of TORO's angles.
        scale = np.where(is_toro[:, None], [1, 1, 1, 2, 2, 2], 1)
        matrices[given] = _symmetric(entries) * scale[:, :, None] * scale[:, None, :]
    return matrices


def _symmetric(triangles: np.ndarray) -> np.ndarray:
    size = 3 if triangles.shape[1] == 6 else 6
    rows, columns = np.triu_indices(size)
    matrices = np.empty((len(triangles), size, size))
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    return matrices


def _in_toro_order(
    source: Source,
    records: list[Record],
    tagged: np.ndarray,
    entries: np.ndarray,
    reordered: np.ndarray,
) -> np.ndarray:
    """Which planar edges are in TORO's order. Writers use either order under either tag.

    An edge has the one order that makes it an information matrix. If both do, it has that of the
    other edges with its tag, and if they do not tell either, the one that the tag stands for.
    """
    fits_rows, fits_toro = _is_information(entries, ~tagged), _is_information(reordered, tagged)
    if (unfit := tagged & ~fits_rows & ~fits_toro).any():
        raise LineError(
            records[unfit.argmax()].line,
            "The information matrix is not positive definite, in TORO's order or by rows; mend "
            "it, or use unit weights.",
        )
    is_sure = fits_rows != fits_toro
    result = np.where(is_sure, fits_toro, tagged)
    for group in (tagged, ~tagged):
        orders = np.unique(fits_toro[group & is_sure])
        if not (undecided := group & ~is_sure & (entries != reordered).any(axis=1)).any():
            continue
        line = records[undecided.argmax()].line
        if len(orders) == 2:
            raise LineError(
                line,
                "The order of the information matrix is unclear, since other edges have both "
                "TORO's and g2o's; write them all by rows, or use unit weights.",
            )
        if len(orders) == 1:
            result[undecided] = orders[0]
        elif group is tagged:
            source.warn(
                f"The information matrices, as on line {line}, fit both orders and were read in "
                "TORO's. If they go by rows, change the tag to EDGE_SE2."
            )
    return result


def _is_information(triangles: np.ndarray, is_tags_order: np.ndarray) -> np.ndarray:
    """Which planar matrices are positive definite, up to the digits that were printed.

    In the order of its own tag, a matrix may also say nothing about the translation.
    """
    matrices = _symmetric(triangles)
    diagonal = np.diagonal(matrices, axis1=1, axis2=2)
    root = np.sqrt(np.abs(diagonal))
    with np.errstate(all="ignore"):
        scaled = np.where(matrices == 0, 0, matrices / root[:, :, None] / root[:, None, :])
    least = np.linalg.eigvalsh(scaled.clip(-2, 2))[:, 0]
    is_informed = np.where(is_tags_order, diagonal[:, 2] > 0, (diagonal > 0).all(axis=1))
    return np.asarray((least > -_PRINTING_ERROR) & is_informed)


def definite_blocks(source: Source, edges: list[Record], part: str) -> np.ndarray:
    """The block of each edge's ``"rotation"`` or ``"translation"``, which must be definite."""
    for edge in edges:
        if len(edge.numbers) == edge.layout.pose:
            raise LineError(
                edge.line, "The edge has no information matrix; add it, or use unit weights."
            )
    dimension = edges[0].layout.dimension
    block = slice(dimension, None) if part == "rotation" else slice(dimension)
    blocks = information_matrices(source, edges)[:, block, block]
    if (singular := np.linalg.eigvalsh(blocks)[:, 0] <= 0).any():
        raise LineError(
            edges[singular.argmax()].line,
            f"The information on the {part} is not positive definite; mend it, or use unit "
            "weights.",
        )
    return blocks


def concentrations(source: Source, edges: list[Record]) -> np.ndarray:
    """The weights of the rotations, as in SE-Sync (Rosen, Carlone, Bandeira and Leonard, 2019)."""
    eigenvalues = np.linalg.eigvalsh(definite_blocks(source, edges, "rotation"), UPLO="U")
    if edges[0].layout.dimension == 2:
        return eigenvalues[:, 0]
    return np.asarray(3 / (2 * (1 / eigenvalues).sum(axis=1)))

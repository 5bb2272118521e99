"""Graphs held as a pandas table of edges, or as a sparse matrix of blocks."""

from collections.abc import Hashable, Iterable
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy import sparse

from qml_transport import checks
from qml_transport.errors import TransportError
from qml_transport.graphs.labels import ROUNDING, Labels, check_count, checked_labels
from qml_transport.graphs.topology import Topology


@runtime_checkable
class EdgeTable(Protocol):
    """A pandas ``DataFrame``, or another table with named columns."""

    @property
    def columns(self) -> Iterable[Hashable]: ...

    def __getitem__(self, column: Any) -> Any: ...


def from_table(
    table: EdgeTable, labels: Any, wires: Iterable[Hashable] | None
) -> tuple[Topology, Labels]:
    """One edge for each row, from the columns ``source``, ``target`` and perhaps ``weight``."""
    ends = list(zip(_column(table, "source"), _column(table, "target"), strict=True))
    for row, pair in enumerate(ends):
        if any(map(_is_missing, pair)):
            raise TransportError(f"Row {row} of the table lacks its source or its target.")
    position = {name: i for i, name in enumerate(dict.fromkeys(v for pair in ends for v in pair))}
    topology = Topology(
        list(position),
        [position[source] for source, _ in ends],
        [position[target] for _, target in ends],
        _column(table, "weight") if "weight" in table.columns else None,
    )
    if labels is None:
        raise TransportError(f"Name the column of labels, one of {list(table.columns)}.")
    cells = _label_cells(table, labels) if isinstance(labels, str) else labels
    check_count("labels", cells, len(ends), "row")
    return topology, checked_labels(cells, lambda row: f"the label in row {row}", wires)


def _column(table: EdgeTable, name: str) -> list[Any]:
    if list(table.columns).count(name) != 1:
        raise TransportError(
            f"The table needs one column {name!r}, and has {list(table.columns)}; rename them."
        )
    return list(table[name].to_list())


def _is_missing(name: Any) -> bool:
    # Only NaN and pandas' own missing values fail to equal themselves.
    same = name == name
    return name is None or not (isinstance(same, bool | np.bool_) and same)


def _label_cells(table: EdgeTable, name: str) -> Any:
    """The labels. As in an edge list, real numbers in ``phase`` or ``angle`` are radians."""
    cells = _column(table, name)
    if name not in ("phase", "angle") or not all(isinstance(cell, int | float) for cell in cells):
        return cells
    if name == "phase":
        return np.exp(1j * np.array(cells))
    cosines, sines = np.cos(cells), np.sin(cells)
    return np.array([[cosines, -sines], [sines, cosines]]).transpose(2, 0, 1)


def from_blocks(matrix: sparse.sparray, dimension: int | None) -> tuple[Topology, Labels]:
    """The graph whose matrix has w_uv U_uv in block (v, u), in one triangle or in both."""
    size = _block_size(matrix, dimension)
    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    stored = entries.tobsr((size, size))
    stored.sort_indices()
    count, blocks = stored.shape[0] // size, stored.data + 0.0
    targets = np.repeat(np.arange(count), np.diff(stored.indptr))
    sources = stored.indices.astype(np.int64)
    if (loops := sources[sources == targets]).size:
        raise TransportError(
            f"Block ({loops[0]}, {loops[0]}) is not zero, but a graph has no self-loops. Remove "
            "the diagonal; from a Laplacian, also negate the rest."
        )
    # Blocks are sorted by row and then column, so a search finds the mirror image of each.
    places, mirrored = targets * count + sources, sources * count + targets
    mirror = np.searchsorted(places, mirrored).clip(max=len(places) - 1)
    paired = places[mirror] == mirrored
    weights = np.linalg.norm(blocks, axis=(1, 2)) / np.sqrt(size)
    gaps = np.abs(blocks - blocks[mirror].conj().swapaxes(1, 2)).max(axis=(1, 2), initial=0)
    if (bad := np.flatnonzero(paired & (gaps > 2 * ROUNDING * weights))).size:
        u, v = sources[bad[0]], targets[bad[0]]
        raise TransportError(
            f"Block ({u}, {v}) is not the adjoint of block ({v}, {u}). Give a Hermitian matrix, "
            "or one triangle of it."
        )
    kept = np.flatnonzero(~paired | (sources < targets))
    topology = Topology(range(count), sources[kept], targets[kept], weights[kept])
    return topology, checked_labels(
        blocks[kept] / weights[kept, None, None],
        lambda e: f"block {topology.edge(e)[::-1]}, divided by its weight,",
    )


def _block_size(matrix: sparse.sparray, dimension: int | None) -> int:
    if dimension is None and matrix.format != "bsr":
        raise TransportError(
            f"A {matrix.format} matrix does not tell the size k of its blocks; give dimension=k."
        )
    size = checks.whole_number("dimension", matrix.blocksize[0] if dimension is None else dimension)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] % size:
        raise TransportError(
            f"The matrix has shape {matrix.shape}; it must be square, in blocks of size {size}."
        )
    return size

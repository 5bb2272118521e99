"""Where to draw the vertices.

NetworkX's layouts take time n^2 and pile components up, so this keeps the graph's distances to a
few pivots only, by stress majorisation.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from qml_transport.errors import TransportError
from qml_transport.graphs.topology import Topology

Positions = Mapping[Any, ArrayLike]

_FEWEST_PIVOTS, _PAIRS = 20, 200_000
_SWEEPS = 150
_AT_REST = 2e-3
_GAP = 0.62
_MOST_SPREAD = 100


def place(topology: Topology, positions: Positions | None) -> np.ndarray:
    """The point x + iy of each vertex: as given, or else about one unit per edge apart."""
    if positions is not None:
        return _checked(topology, positions)
    rng = np.random.default_rng(0)
    order = np.argsort(topology.components, kind="stable")
    adjacency = topology.adjacency[order][:, order]
    sizes = np.bincount(topology.components)
    shapes = [
        _component(adjacency[end - size : end, end - size : end], rng)
        if size > 2
        else np.arange(size, dtype=complex)
        for size, end in zip(sizes, np.cumsum(sizes), strict=True)
    ]
    return np.concatenate(_packed(shapes))[np.argsort(order)]


def _checked(topology: Topology, positions: Positions) -> np.ndarray:
    if not isinstance(positions, Mapping):
        raise TransportError("positions must map each vertex to (x, y), as NetworkX's layouts do.")
    points = []
    for vertex in topology.vertices:
        try:
            x, y = np.asarray(positions.get(vertex), dtype=float)
            points.append(complex(x, y))
        except (TypeError, ValueError):
            points.append(complex("nan"))
        if not np.isfinite(points[-1]):
            raise TransportError(f"positions needs a finite (x, y) for vertex {vertex!r}.")
    return np.array(points)


def _component(adjacency: sparse.csr_array, rng: np.random.Generator) -> np.ndarray:
    """Points whose distances follow those of a connected graph, with the long side level."""
    size = adjacency.shape[0]
    pivots = rng.permutation(size)[: max(_FEWEST_PIVOTS, _PAIRS // size)]
    hops = csgraph.dijkstra(adjacency, indices=pivots, unweighted=True).T
    # Classical scaling gives the start, and a nudge parts vertices with equal distances.
    points = _principal(hops**2 - (hops**2).mean(axis=1, keepdims=True))
    points *= hops.sum() / np.abs(points[:, None] - points[pivots]).sum()
    points += 0.2 * rng.normal(size=(size, 2)) @ [1, 1j]

    tails, heads = adjacency.nonzero()
    to_tails = sparse.csr_array((np.ones(len(tails)), (tails, np.arange(len(tails)))))
    # A pivot stands for the vertices around it, and the more so from afar.
    pull = np.clip(hops - 1, 0, size / len(pivots)) / np.maximum(hops, 1) ** 2
    total, reach = pull.sum(axis=1) + to_tails.sum(axis=1), pull * hops
    for _ in range(_SWEEPS):
        far = pull @ points[pivots] + (reach * np.sign(points[:, None] - points[pivots])).sum(1)
        near = to_tails @ (points[heads] + np.sign(points[tails] - points[heads]))
        step = (far + near) / total - points
        points += 0.9 * step
        if np.abs(step).max() < _AT_REST:
            break
    points = _spread(points) if size <= _MOST_SPREAD else points
    return _principal(np.column_stack([points.real, points.imag]))


def _spread(points: np.ndarray) -> np.ndarray:
    """Push apart the points that would hide each other."""
    for _ in range(_SWEEPS // 3):
        apart = points[:, None] - points
        points = points + (np.sign(apart) * np.maximum(_GAP - np.abs(apart), 0)).sum(axis=1) / 3
    return points


def _principal(rows: np.ndarray) -> np.ndarray:
    """The first two principal components of each row, as x + iy."""
    centred = rows - rows.mean(axis=0)
    directions = np.linalg.eigh(centred.T @ centred)[1]
    x, y = (centred @ directions[:, [-1, -2]]).T
    return np.copysign(1, -x[0]) * x + 1j * np.copysign(1, y[0]) * y


def _packed(shapes: list[np.ndarray]) -> list[np.ndarray]:
    """Move the components into rows, tallest first."""
    boxes = np.array([[np.ptp(shape.real), np.ptp(shape.imag)] for shape in shapes])
    boxes += max(1, boxes.max() / 20)
    longest_row = max(boxes[:, 0].max(), 1.6 * np.sqrt(boxes.prod(axis=1).sum()))
    moved, left, top, row_height = list(shapes), 0.0, 0.0, 0.0
    for number in np.argsort(-boxes[:, 1], kind="stable"):
        shape, (width, height) = shapes[number], boxes[number]
        if left + width > longest_row:
            left, top, row_height = 0.0, top - row_height, 0.0
        moved[number] = shape + complex(left - shape.real.min(), top - shape.imag.max())
        left, row_height = left + width, max(row_height, height)
    return moved

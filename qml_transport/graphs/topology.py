"""The weighted graph under a connection graph, as arrays over edges and arcs."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from qml_transport.autodiff import Tensor, is_traced
from qml_transport.errors import TransportError
from qml_transport.parameters import Composite


class Arcs(NamedTuple):
    """Both directions of every edge, sorted by tail and then by edge.

    The arc at ``offsets[u] + i`` is the paper's basis state ``|u, i>``.
    """

    offsets: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    port: np.ndarray
    """The index i of the arc among those of its tail."""
    reverse: np.ndarray
    edge: np.ndarray
    forward: np.ndarray
    """Whether the arc runs from its edge's source to its target."""


class Forest(NamedTuple):
    """A breadth-first spanning forest. A root is its own parent, and its edge is -1."""

    parent: np.ndarray
    edge: np.ndarray
    depth: np.ndarray

    def path(self, start: int, end: int) -> tuple[list[int], list[int]]:
        """The vertices and the edges on the way between two vertices of one tree."""
        up, down = [start], [end]
        while up[-1] != down[-1]:
            deeper = up if self.depth[up[-1]] >= self.depth[down[-1]] else down
            deeper.append(int(self.parent[deeper[-1]]))
        return up + down[-2::-1], [int(self.edge[v]) for v in up[:-1] + down[-2::-1]]


class Topology(Composite):
    """Named vertices and weighted edges. Edge e joins positions ``sources[e]``, ``targets[e]``."""

    parts = ("sources", "targets", "weights", "num_vertices")

    def __init__(
        self,
        vertices: Sequence[Hashable],
        sources: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
    ) -> None:
        self.vertices = vertices if isinstance(vertices, range) else tuple(vertices)
        self.num_vertices = len(self.vertices)
        if not self.num_vertices:
            raise TransportError("The graph has no vertices; give it at least one.")
        if not isinstance(vertices, range) and len(self._positions) < self.num_vertices:
            twice = next(v for i, v in enumerate(self.vertices) if self._positions[v] != i)
            raise TransportError(f"Two vertices are named {twice!r}; give each its own name.")
        self.sources = self._checked_ends("sources", sources)
        self.targets = self._checked_ends("targets", targets)
        self.num_edges = len(self.sources)
        if len(self.targets) != self.num_edges:
            raise TransportError(
                f"Got {self.num_edges} sources and {len(self.targets)} targets; "
                "give one of each for every edge."
            )
        if (loops := np.flatnonzero(self.sources == self.targets)).size:
            raise TransportError(f"Edge {self.edge(loops[0])!r} is a self-loop; remove it.")
        self.weights = self._checked_weights(weights)
        for array in (self.sources, self.targets, self.weights):
            array.setflags(write=False)

    def _checked_ends(self, name: str, ends: ArrayLike) -> np.ndarray:
        array = np.asarray(ends)
        if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
            raise TransportError(
                f"{name} must be a list of vertex positions, as integers. For names, give "
                "ConnectionGraph a NetworkX graph or a pandas table."
            )
        if (outside := array[(array < 0) | (array >= self.num_vertices)]).size:
            raise TransportError(
                f"{name} holds the unknown vertex {outside[0]}; "
                f"positions run from 0 to {self.num_vertices - 1}."
            )
        return array.astype(np.int64)

    def _checked_weights(self, weights: Any) -> np.ndarray:
        if weights is None:
            return np.ones(self.num_edges)
        if not hasattr(weights, "__len__") or len(weights) != self.num_edges:
            raise TransportError(f"weights must hold {self.num_edges} numbers, one for each edge.")
        if hasattr(weights, "to_numpy"):  # A pandas column, whose index is not the edge's number.
            weights = weights.to_numpy()
        if isinstance(weights, np.ndarray) and weights.dtype.kind in "iuf" and weights.ndim == 1:
            array = np.array(weights, dtype=float)
        else:
            array = np.array([_number(weight) for weight in weights])
        if (bad := np.flatnonzero(~(np.isfinite(array) & (array > 0)))).size:
            raise TransportError(
                f"The weight of edge {self.edge(bad[0])!r} is {weights[bad[0]]}; "
                "it must be a positive, finite number. Remove an edge that should carry nothing."
            )
        return array

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {name: position for position, name in enumerate(self.vertices)}

    def position(self, vertex: Hashable) -> int:
        """The position of a named vertex, which is also its value in the vertex register."""
        try:
            return self._positions[vertex]
        except (KeyError, TypeError):
            some = ", ".join(repr(name) for name in self.vertices[:5])
            more = ", ..." if self.num_vertices > 5 else ""
            raise TransportError(
                f"Unknown vertex {vertex!r}; use one of the graph's vertices ({some}{more})."
            ) from None

    def edge(self, number: int | np.integer) -> tuple[Hashable, Hashable]:
        """The names of an edge's source and target."""
        return self.vertices[self.sources[number]], self.vertices[self.targets[number]]

    @cached_property
    def arcs(self) -> Arcs:
        # Before sorting, arcs 2e and 2e + 1 are the two directions of edge e.
        tails = np.column_stack([self.sources, self.targets]).ravel()
        order = np.argsort(tails, kind="stable")
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        offsets = np.concatenate([[0], np.cumsum(self.degrees)])
        tail = tails[order]
        port = np.arange(len(order)) - offsets[tail]
        return Arcs(
            offsets, tail, tails[order ^ 1], port, rank[order ^ 1], order >> 1, order & 1 == 0
        )

    @cached_property
    def degrees(self) -> np.ndarray:
        """The number of edges at each vertex, d_u."""
        return self._sum_at_ends(None)

    @cached_property
    def weighted_degrees(self) -> np.ndarray:
        """The weight of the edges at each vertex, w_u."""
        return self._sum_at_ends(self.weights).astype(float)

    def _sum_at_ends(self, values: np.ndarray | None) -> np.ndarray:
        size = self.num_vertices
        return np.bincount(self.sources, values, size) + np.bincount(self.targets, values, size)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric matrix of weights, in which parallel edges add up."""
        shape = (self.num_vertices, self.num_vertices)
        half = sparse.csr_array((self.weights, (self.sources, self.targets)), shape=shape)
        return half + half.T

    @cached_property
    def components(self) -> np.ndarray:
        """The number of each vertex's connected component."""
        return np.asarray(csgraph.connected_components(self.adjacency, directed=False)[1])

    @cached_property
    def forest(self) -> Forest:
        """A spanning forest rooted at the first vertex of each component."""
        roots = np.unique(self.components, return_index=True)[1]
        depth, parent, _ = csgraph.dijkstra(
            self.adjacency, indices=roots, unweighted=True, min_only=True, return_predecessors=True
        )
        parent[roots] = roots
        to_parent = self.arcs.head == parent[self.arcs.tail]
        edge = np.full(self.num_vertices, -1)
        edge[self.arcs.tail[to_parent]] = self.arcs.edge[to_parent]
        return Forest(parent.astype(np.int64), edge, depth.astype(np.int64))

    def from_roots(self, steps: Tensor, combine: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
        """The product of steps along the forest, from its root to each vertex.

        Pointer doubling takes a number of passes that is logarithmic in the depth.

        Args:
            steps: the step along each edge, then the step against each edge, then the identity.
            combine: ``combine(later, earlier)`` multiplies two stacks of steps.
        """
        above, edge, _ = self.forest
        upwards = np.append(self.sources, -1)[edge] == np.arange(self.num_vertices)
        products = steps[edge + self.num_edges * upwards]
        while (above[above] != above).any():
            products, above = combine(products, products[above]), above[above]
        return products


def _number(value: Any) -> float:
    if is_traced(value):
        raise TransportError("Weights cannot be traced or differentiated; give plain numbers.")
    try:
        return np.nan if isinstance(value, str | complex) else float(value)
    except (TypeError, ValueError):
        return np.nan

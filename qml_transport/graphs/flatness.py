"""Classical products of labels: the flatness check, and the reference answer."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from qml_transport.autodiff import dagger
from qml_transport.graphs.labels import ROUNDING
from qml_transport.graphs.topology import Topology

LARGEST_FLAT_DEFECT = 1e-3
"""However long a cycle is, rounding excuses no larger entry in its holonomy minus the identity."""


@dataclass(frozen=True, eq=False)
class Cycle:
    """A cycle of a connection graph.

    Attributes:
        vertices: its vertices in order; the last is joined to the first.
        holonomy: the product of the labels around it, from the first vertex.
    """

    vertices: tuple[Hashable, ...]
    holonomy: np.ndarray

    @property
    def defect(self) -> float:
        """The distance of the holonomy from the identity in the spectral norm, at most 2."""
        return float(np.linalg.norm(self.holonomy - np.eye(len(self.holonomy)), 2))

    def __str__(self) -> str:
        names = [repr(vertex) for vertex in (*self.vertices, self.vertices[0])]
        if len(names) > 14:
            names[7:-6] = [f"({len(names) - 13} more)"]
        return " -> ".join(names)


def tree_gauge(topology: Topology, matrices: np.ndarray) -> np.ndarray:
    """The gauge g_u = U_root(u) along the spanning forest."""
    identity = np.eye(matrices.shape[-1], dtype=matrices.dtype)[None]
    return topology.from_roots(np.concatenate([matrices, dagger(matrices), identity]), np.matmul)


def rooted(topology: Topology, gauge: np.ndarray) -> np.ndarray:
    """The gauge with the same labels that is the identity at the first vertex of each component."""
    roots = np.unique(topology.components, return_index=True)[1]
    result = gauge @ dagger(gauge[roots])[topology.components]
    result[roots] = np.eye(gauge.shape[-1])
    return result


def violating_cycle(topology: Topology, matrices: np.ndarray) -> Cycle | None:
    """The worst fundamental cycle among those whose defect rounding cannot explain."""
    sources, targets, depth = topology.sources, topology.targets, topology.forest.depth
    gauge = tree_gauge(topology, matrices)
    mismatch = matrices @ gauge[sources] - gauge[targets]
    longest = depth[sources] + depth[targets] + 1
    allowed = np.minimum(ROUNDING * np.sqrt(matrices.shape[-1]) * longest, LARGEST_FLAT_DEFECT)
    violating = np.flatnonzero(np.abs(mismatch).max(axis=(1, 2), initial=0) > allowed)
    if not violating.size:
        return None
    worst = violating[np.linalg.norm(mismatch[violating], axis=(1, 2)).argmax()]
    start, end = int(targets[worst]), int(sources[worst])
    names = tuple(topology.vertices[v] for v in topology.forest.path(start, end)[0])
    return Cycle(names, matrices[worst] @ path_product(topology, matrices, start, end))


def path_product(topology: Topology, matrices: np.ndarray, start: int, end: int) -> np.ndarray:
    """The product of labels along the spanning forest, between positions in one component."""
    product = np.eye(matrices.shape[-1], dtype=matrices.dtype)
    for vertex, edge in zip(*topology.forest.path(start, end), strict=False):
        step = matrices[edge]
        product = (step if topology.sources[edge] == vertex else step.conj().T) @ product
    return product

"""Classical products of labels: how flat they are, and the reference answer."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qml_transport import threads
from qml_transport.autodiff import dagger
from qml_transport.graphs.electrical import Network
from qml_transport.graphs.labels import ROUNDING
from qml_transport.graphs.misfit import EXACT, Misfit
from qml_transport.graphs.topology import Topology

LARGEST_FLAT_DEFECT = 1e-3
"""However long the cycles are, rounding excuses no larger sum of errors for each of them."""

_MOST_STEPS = 8


@dataclass(frozen=True, eq=False)
class Cycle:
    """A cycle of a connection graph.

    Attributes:
        vertices: its vertices in order; the last is joined to the first.
        holonomy: the product of the labels around it, from the first vertex.

    >>> graph = qt.ConnectionGraph.from_arrays([0, 1, 2], [1, 2, 0], [1, 1, -1])
    >>> cycle = graph.violating_cycle()
    >>> sorted(cycle.vertices), cycle.defect
    ([0, 1, 2], 2.0)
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


def path_product(topology: Topology, matrices: np.ndarray, start: int, end: int) -> np.ndarray:
    """The product of labels along the spanning forest, between positions in one component."""
    product = np.eye(matrices.shape[-1], dtype=matrices.dtype)
    for vertex, edge in zip(*topology.forest.path(start, end), strict=False):
        step = matrices[edge]
        product = (step if topology.sources[edge] == vertex else step.conj().T) @ product
    return product


class FlatFit:
    """The flat labels that are nearest to given ones, in the least-squares sense.

    They do not depend on the order of vertices and edges. The spanning forest, which does, gives
    the starting point, and names a cycle once the labels are known not to be flat.
    """

    def __init__(self, topology: Topology, matrices: np.ndarray) -> None:
        self._topology, self._matrices = topology, matrices
        self._rounding = ROUNDING * matrices.shape[-1] ** 0.75
        # On a busy machine, the threads of the BLAS wait for each other at every small product.
        with threads.serial_blas():
            self._tree_gauge = tree_gauge(topology, matrices)
            self._tree_errors = _sizes(self._residuals(self._tree_gauge))

    @cached_property
    def violating_cycle(self) -> Cycle | None:
        """The worst fundamental cycle, unless rounding explains every label's error."""
        topology, matrices, errors = self._topology, self._matrices, self._errors
        parts = topology.components[topology.sources]
        vertices = np.bincount(topology.components)
        cycles = np.maximum(np.bincount(parts, minlength=len(vertices)) - vertices + 1, 1)
        too_twisted = np.bincount(parts, errors, len(vertices)) > LARGEST_FLAT_DEFECT * cycles
        if errors.max(initial=0) <= self._rounding and not too_twisted.any():
            return None
        worst = self._tree_errors.argmax()
        start, end = int(topology.targets[worst]), int(topology.sources[worst])
        names = tuple(topology.vertices[v] for v in topology.forest.path(start, end)[0])
        return Cycle(names, matrices[worst] @ path_product(topology, matrices, start, end))

    def largest_error(self, vertex: int) -> float:
        """A bound on the distance of each label in a vertex's component from its flat one."""
        return float(self._errors[self._edges_around(vertex)].max(initial=0))

    def misfit(self, vertex: int) -> Misfit:
        """How far from flat the component of a vertex is."""
        weights = self._topology.weights * self._edges_around(vertex)
        largest = self.largest_error(vertex)
        if not self._is_worth_refining:
            return Misfit(largest).reweighted(2 * float(weights.sum()))
        # Heavy edges count for more here, so other flat labels may be nearer.
        with threads.serial_blas():
            gauge = self._gauge if np.ptp(weights) == 0 else self._refined(self._gauge, weights)
            weighted = np.sqrt(weights)[:, None, None] * self._residuals(gauge)
            stacked = weighted.reshape(-1, gauge.shape[-1])
            return Misfit(largest, float(np.linalg.eigvalsh(dagger(stacked) @ stacked)[-1]))

    def _edges_around(self, vertex: int) -> np.ndarray:
        components = self._topology.components
        return components[self._topology.sources] == components[vertex]

    @cached_property
    def _is_worth_refining(self) -> bool:
        """Whether the forest leaves it open. Some edge of a cycle takes its share of the defect."""
        topology, depth = self._topology, self._topology.forest.depth
        longest = depth[topology.sources] + depth[topology.targets] + 1
        errors = self._tree_errors
        return bool((errors > EXACT).any() and (errors <= self._rounding * longest).all())

    @cached_property
    def _gauge(self) -> np.ndarray:
        return self._refined(self._tree_gauge, np.ones(self._topology.num_edges))

    @cached_property
    def _errors(self) -> np.ndarray:
        if not self._is_worth_refining:
            return self._tree_errors
        with threads.serial_blas():
            return _sizes(self._residuals(self._gauge))

    def _residuals(self, gauge: np.ndarray) -> np.ndarray:
        return self._matrices @ gauge[self._topology.sources] - gauge[self._topology.targets]

    def _refined(self, gauge: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Gauss-Newton steps. To first order, the turns of the gauge are voltages in a network."""
        network, identity = Network(self._topology, weights), np.eye(gauge.shape[-1])
        for _ in range(_MOST_STEPS):
            twists = dagger(gauge[self._topology.targets]) @ self._residuals(gauge)
            twists = weights[:, None, None] * (twists - dagger(twists)) / 2
            currents = network.drops.T @ twists.reshape(len(twists), -1).view(float)
            voltages = network.voltages @ network.solve(currents, accuracy=1e-8)
            half = -np.ascontiguousarray(voltages).view(twists.dtype).reshape(gauge.shape) / 2
            # The Cayley transform keeps the gauge unitary.
            gauge = gauge @ np.linalg.solve(identity - half, identity + half)
            if np.abs(half).max() ** 2 <= EXACT:
                break
        return gauge


def _sizes(matrices: np.ndarray) -> np.ndarray:
    """Schatten 4-norms. They ignore the gauge, and are within k^(1/4) above the spectral norm."""
    return np.sqrt(np.linalg.norm(dagger(matrices) @ matrices, axis=(1, 2)))

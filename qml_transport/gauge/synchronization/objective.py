"""The cost of a gauge as a quadratic form in the connection Laplacian.

A point has a block with k orthonormal rows at each vertex. Square blocks are a gauge, and wider
ones belong to the semidefinite relaxation. The weights of each component are scaled so that its
degrees sum to 1, which makes every tolerance independent of their unit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from qml_transport.gauge.synchronization import linear
from qml_transport.gauge.synchronization.components import Runs, adjoint, product
from qml_transport.gauge.synchronization.task import Task

REGULARISATION = 1e-9
"""The multiple of the degrees that makes the Laplacian of a flat graph invertible."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point Y, with what Newton's method and the certificate need to know there."""

    point: np.ndarray
    costs: np.ndarray
    multipliers: np.ndarray
    """The blocks of Lambda: the Hermitian part of (L Y)_u Y_u^dagger."""
    gradient: np.ndarray
    """(L - Lambda) Y, which is half the Riemannian gradient."""
    slopes: np.ndarray
    """The norm of D^(-1/2) (L - Lambda) Y in each component."""


class Objective:
    """The cost tr(Y^dagger L Y) on some components of a task, each of which has edges.

    Args:
        task: the graph and its labels.
        chosen: the numbers of the components, in rising order.
        weights: replaces the weights of the graph's edges.
    """

    def __init__(self, task: Task, chosen: np.ndarray, weights: np.ndarray | None = None) -> None:
        topology = task.topology
        self.task, self.chosen, self.group = task, chosen, task.group
        self.vertices, self.edges = Runs.of(topology, chosen)
        count, edges = len(self.vertices.items), self.edges.items
        places = np.empty(topology.num_vertices, dtype=int)
        places[self.vertices.items] = np.arange(count)
        self.ends = places[np.column_stack([topology.sources[edges], topology.targets[edges]])]
        weights = (topology.weights if weights is None else weights)[edges]
        self.scales = 2 * self.edges.sum(weights)
        self.weights = weights / self.edges.each(self.scales)
        self.degrees = np.bincount(self.ends.ravel(), self.weights.repeat(2), count)[:, None, None]
        self.incidence = self._incidence(task.labels[edges])
        self.divergence = self.incidence.conj().T.tocsr()
        self.laplacian = self.divergence @ self.incidence

    def _incidence(self, labels: np.ndarray) -> sparse.csr_array:
        """The matrix B with (B Y)_uv = sqrt(w_uv) (Y_v - U_uv Y_u), so that L = B^dagger B."""
        count, k = labels.shape[:2]
        values = np.concatenate([-labels, np.ones((count, k, 1))], axis=2)
        values *= np.sqrt(self.weights)[:, None, None]
        columns = np.empty(values.shape, dtype=np.int32)
        columns[:, :, :k] = k * self.ends[:, :1, None] + np.arange(k)
        columns[:, :, k] = k * self.ends[:, 1:] + np.arange(k)
        starts = np.arange(0, values.size + 1, k + 1, dtype=np.int32)
        shape = (count * k, len(self.degrees) * k)
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=shape)

    @cached_property
    def rounding(self) -> np.ndarray:
        """The error that rounding leaves in an eigenvalue of D^-1 L, in each component."""
        terms = np.maximum.reduceat(np.bincount(self.ends.ravel()), self.vertices.starts)
        return np.finfo(float).eps * np.sqrt(self.group.size * (256 + terms))

    def costs(self, point: np.ndarray) -> np.ndarray:
        """The scaled cost of each component. Summing over edges keeps small costs accurate."""
        mismatch = linear.apply(self.incidence, point)
        return self.edges.inner(mismatch, mismatch)

    def at(self, point: np.ndarray) -> Iterate:
        """The cost and its derivatives at a point."""
        mismatch = linear.apply(self.incidence, point)
        pull = linear.apply(self.divergence, mismatch)
        multipliers = normal_part(point, pull)
        gradient = pull - product(multipliers, point)
        slopes = np.sqrt(self.vertices.inner(gradient, gradient / self.degrees))
        return Iterate(point, self.edges.inner(mismatch, mismatch), multipliers, gradient, slopes)

    @cached_property
    def iterative(self) -> np.ndarray:
        """Whether each component is too well connected to factorise."""
        return linear.fills_in(self.task.topology, self.group.size)[self.chosen]

    @cached_property
    def factorised(self) -> np.ndarray:
        """Whether each vertex is in a component that is factorised."""
        return self.vertices.each(~self.iterative)

    def factorised_part(self, blocks: np.ndarray) -> sparse.csr_array:
        """L plus a block at each vertex, in the rows and columns of factorised components."""
        places = np.arange(len(blocks) + 1, dtype=np.int32)
        matrix = self.laplacian + sparse.bsr_array((blocks, places[:-1], places)).tocsr()
        if not self.iterative.any():
            return matrix
        rows = np.flatnonzero(self.factorised.repeat(self.group.size))
        return matrix[rows][:, rows]

    @cached_property
    def _factors(self) -> SuperLU:
        shift = REGULARISATION * self.degrees * np.eye(self.group.size)
        return linear.factorise(self.factorised_part(shift))

    def precondition(self, field: np.ndarray) -> np.ndarray:
        """Apply the inverse of L in factorised components, and that of D in the others."""
        if not self.iterative.any():
            return self._solve(field)
        result = field / self.degrees
        if not self.iterative.all():
            result[self.factorised] = self._solve(field[self.factorised])
        return result

    def _solve(self, field: np.ndarray) -> np.ndarray:
        solution = self._factors.solve(field.reshape(-1, field.shape[2]))
        return np.ascontiguousarray(solution).reshape(field.shape)

    def better(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """In each component the point that costs less, or the first in a tie."""
        return np.where(self.vertices.spread(self.costs(second) < self.costs(first)), second, first)


def normal_part(point: np.ndarray, field: np.ndarray) -> np.ndarray:
    """The Hermitian blocks H for which ``field - H point`` is tangent at the point."""
    blocks = product(field, adjoint(point))
    return (blocks + blocks.swapaxes(1, 2).conj()) / 2

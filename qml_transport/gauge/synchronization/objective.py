"""The cost of a gauge as a quadratic form in the connection Laplacian L.

A point has a block with k orthonormal rows at each vertex. Square blocks are a gauge, and wider
ones belong to the semidefinite relaxation. The weights of each component are scaled so that its
degrees D sum to 1, which makes every tolerance independent of their unit.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from qml_transport.gauge.synchronization.components import Runs, apply
from qml_transport.gauge.synchronization.task import Task

REGULARISATION = 1e-13
"""The multiple of the degrees that makes the Laplacian of a flat graph invertible."""

_LEAST_WEIGHT = 1e-100
"""Far below the rounding error of any cost, and far above underflow."""


class Objective(ABC):
    """The cost tr(Y^dagger L Y) on some components of a task, each of which has edges.

    A subclass supplies the linear algebra that suits their shape.

    Args:
        task: the graph and its labels.
        chosen: the numbers of the components, in rising order.
    """

    def __init__(self, task: Task, chosen: np.ndarray) -> None:
        topology = task.topology
        self.task, self.chosen, self.group = task, chosen, task.group
        self.vertices = Runs(topology.components, chosen)
        self.edges = Runs(topology.components[topology.sources], chosen)
        count, edges = len(self.vertices.items), self.edges.items
        places = np.empty(topology.num_vertices, dtype=np.int32)
        places[self.vertices.items] = np.arange(count)
        self.ends = places[np.column_stack([topology.sources[edges], topology.targets[edges]])]
        weights = topology.weights[edges]
        self.scales = 2 * self.edges.sum(weights)
        self.weights = np.maximum(weights / self.edges.each(self.scales), _LEAST_WEIGHT)
        self.degrees = self.at_ends(self.weights)[:, None, None]

    def at_ends(self, values: np.ndarray) -> np.ndarray:
        """The sum of the edges' values at each vertex."""
        return np.bincount(self.ends.ravel(), values.repeat(2))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """The matrix B with (B Y)_uv = sqrt(w_uv) (Y_v - U_uv Y_u)."""
        count, k = len(self.ends), self.group.size
        values = np.concatenate([-self.task.labels[self.edges.items], np.ones((count, k, 1))], 2)
        values *= np.sqrt(self.weights)[:, None, None]
        columns = np.empty(values.shape, dtype=np.int32)
        columns[:, :, :k] = k * self.ends[:, :1, None] + np.arange(k)
        columns[:, :, k] = k * self.ends[:, 1:] + np.arange(k)
        starts = np.arange(0, values.size + 1, k + 1, dtype=np.int32)
        shape = (count * k, len(self.degrees) * k)
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=shape)

    @cached_property
    def divergence(self) -> sparse.csr_array:
        """The adjoint of B."""
        return self.incidence.conj(copy=False).T.tocsr()

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        return self.divergence @ self.incidence

    @cached_property
    def rounding(self) -> np.ndarray:
        """The error that rounding leaves in an eigenvalue of D^-1 L, in each component."""
        terms = self.vertices.max(np.bincount(self.ends.ravel()))
        return np.finfo(float).eps * np.sqrt(self.group.size * (16 + terms))

    def costs(self, point: np.ndarray) -> np.ndarray:
        """The scaled cost of each component. Summing over edges keeps small costs accurate."""
        mismatch = apply(self.incidence, point)
        return self.edges.inner(mismatch, mismatch)

    def better(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """In each component the point that costs less, or the first in a tie."""
        return np.where(self.vertices.spread(self.costs(second) < self.costs(first)), second, first)

    def rough_gauge(self, gauge: np.ndarray) -> np.ndarray:
        """The better of a first guess and any that the linear algebra has at hand."""
        return gauge

    def solve(self, field: np.ndarray) -> np.ndarray:
        """Apply the inverse of L, well enough for inverse iteration."""
        return self.precondition(field)

    def potentials(self, differences: np.ndarray) -> np.ndarray:
        """The real values at the vertices that best fit each column of differences on the edges."""
        forces = self._plain_incidence.T @ (self.weights[:, None] * differences)
        return self._solve_plain(forces[:, None])[:, 0]

    @cached_property
    def _plain_incidence(self) -> sparse.csr_array:
        signs, starts = np.tile([-1.0, 1.0], len(self.ends)), np.arange(0, self.ends.size + 1, 2)
        return sparse.csr_array((signs, self.ends.ravel(), starts))

    def _solve_plain(self, values: np.ndarray) -> np.ndarray:
        """Apply the inverse of the Laplacian without labels, to a few digits."""
        return self.smooth(values)

    @abstractmethod
    def precondition(self, field: np.ndarray) -> np.ndarray:
        """Apply a fixed approximation to the inverse of L."""

    @abstractmethod
    def smooth(self, values: np.ndarray) -> np.ndarray:
        """The same for the Laplacian without labels, on real values of any shape per vertex."""

    @abstractmethod
    def is_definite(
        self, multipliers: np.ndarray, shifts: np.ndarray, gauge: np.ndarray
    ) -> np.ndarray:
        """Whether L - multipliers + shift D was shown positive definite, in each component.

        A good ``gauge`` may make the test faster, and has no say in what it proves.
        """

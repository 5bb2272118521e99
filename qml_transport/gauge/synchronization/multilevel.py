"""Linear algebra by conjugate gradients, for components that a factorisation would fill in.

Vertices merge into clusters along their heaviest edges, and the clusters merge likewise. The
preconditioner moves each cluster as one rigid piece, against the edges that leave it. That takes
care of what makes plain iteration slow: long distances, and heavy edges among light ones.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qml_transport.gauge.synchronization.components import (
    LinearMap,
    adjoint,
    apply,
    diagonal,
    orthonormal_rows,
)
from qml_transport.gauge.synchronization.linear import conjugate_gradients
from qml_transport.gauge.synchronization.objective import REGULARISATION, Objective
from qml_transport.graphs.flatness import tree_gauge
from qml_transport.graphs.topology import Topology

_OVERSIGHT = 1e-12
"""The chance that the test passes a matrix that is not definite."""
_TEST_STEPS = 10_000
_SOLVE_STEPS = 200


class _Level(NamedTuple):
    """The clusters after one round of merging."""

    members: sparse.csr_array
    """Sums over the members of each cluster."""
    owners: np.ndarray
    """The cluster of each member."""
    cuts: np.ndarray
    """The weight of the edges that leave each cluster."""
    joined: np.ndarray
    """The edges along which the members merged."""


class MultilevelObjective(Objective):
    """Nothing is factorised, and memory follows the number of edges."""

    def rough_gauge(self, gauge: np.ndarray) -> np.ndarray:
        return self.better(gauge, self._cluster_gauge)

    def solve(self, field: np.ndarray) -> np.ndarray:
        return conjugate_gradients(
            lambda x: apply(self.laplacian, x) + REGULARISATION * self.degrees * x,
            self.precondition,
            field,
            self.vertices,
            steps=_SOLVE_STEPS,
            relative=1e-3,
        ).solution

    def _solve_plain(self, values: np.ndarray) -> np.ndarray:
        incidence = self._plain_incidence
        laplacian = (incidence.T @ sparse.diags_array(self.weights) @ incidence).tocsr()
        return conjugate_gradients(
            lambda x: apply(laplacian, x),
            self.smooth,
            values,
            self.vertices,
            steps=_SOLVE_STEPS,
            relative=1e-6,
        ).solution

    def precondition(self, field: np.ndarray) -> np.ndarray:
        return self._labelled_inverse(field)

    def smooth(self, values: np.ndarray) -> np.ndarray:
        return self._plain_inverse(values)

    def is_definite(
        self, multipliers: np.ndarray, shifts: np.ndarray, gauge: np.ndarray
    ) -> np.ndarray:
        """Conjugate gradients shrink a random vector only if the matrix is definite.

        While every curvature is positive, the residual is p(A) x for a polynomial with p(0) = 1
        and positive roots, which shrinks no eigenvector whose eigenvalue is 0 or less. So the
        residual of a normal vector x gets below delta only if x had less than delta along such
        an eigenvector, and the chance of that is below delta.
        """
        shifted = self.vertices.spread(shifts) * self.degrees
        matrix = self.laplacian + diagonal(shifted * np.eye(self.group.size) - multipliers)
        probe = self.group.gaussian(self.task.rng, (*multipliers.shape[:2], 1))
        # The preconditioner is at least 1 / (D + shift D), so it understates no residual.
        return conjugate_gradients(
            lambda x: apply(matrix, x),
            _conjugated(gauge, self._inverse(shifted)),
            probe * np.sqrt(self.degrees + shifted),
            self.vertices,
            steps=_TEST_STEPS,
            absolute=_OVERSIGHT**2,
        ).solved

    @cached_property
    def _levels(self) -> list[_Level]:
        """Boruvka's algorithm for the heaviest spanning forest, with ties broken at random."""
        edges = np.argsort(-self.weights * self.task.rng.uniform(1, 1.1, len(self.weights)))
        ends, count, levels = self.ends[edges], len(self.degrees), []
        while len(edges):
            first = np.full(count, len(edges))
            np.minimum.at(first, ends.ravel(), np.arange(len(edges)).repeat(2))
            picked = np.unique(first[first < len(edges)])
            links = sparse.csr_array((np.ones(len(picked)), ends[picked].T), shape=(count, count))
            clusters, owners = csgraph.connected_components(links, directed=False)
            members = sparse.csr_array((np.ones(count), (owners, np.arange(count))))
            joined, ends, count = edges[picked], owners[ends], clusters
            leaving = ends[:, 0] != ends[:, 1]
            edges, ends = edges[leaving], ends[leaving]
            cuts = np.bincount(ends.ravel(), self.weights[edges].repeat(2), count)
            levels.append(_Level(members, owners, cuts[:, None], joined))
        return levels

    @cached_property
    def _cluster_gauge(self) -> np.ndarray:
        """The gauge that fits every edge along which clusters merged."""
        edges = np.concatenate([level.joined for level in self._levels])
        forest = Topology(range(len(self.degrees)), *self.ends[edges].T)
        return orthonormal_rows(tree_gauge(forest, self.task.labels[self.edges.items[edges]]))

    @cached_property
    def _plain_inverse(self) -> LinearMap:
        return self._inverse(REGULARISATION * self.degrees)

    @cached_property
    def _labelled_inverse(self) -> LinearMap:
        # Moving a cluster rigidly also costs the mismatch inside it.
        mismatch = np.linalg.norm(apply(self.incidence, self._cluster_gauge), axis=(1, 2))
        strain = self.at_ends(mismatch**2)[:, None, None] / (2 * self.group.size)
        return _conjugated(
            self._cluster_gauge, self._inverse(strain + REGULARISATION * self.degrees)
        )

    def _inverse(self, extra: np.ndarray) -> LinearMap:
        """About the inverse of the Laplacian without labels, plus an ``extra`` diagonal."""
        extra = extra[:, 0]
        stiffness = self.degrees[:, 0] + extra
        gains = [1 / stiffness]
        for level in self._levels:
            # A cluster adds only the movement that its members would not make by themselves.
            extra, apart = level.members @ extra, level.members @ stiffness
            stiffness = level.cuts + extra
            gains.append(np.maximum(1 / stiffness - 1 / apart, 0))

        def inverse(field: np.ndarray) -> np.ndarray:
            forces = [field.reshape(len(field), -1).view(float)]
            for level in self._levels:
                forces.append(level.members @ forces[-1])
            moves = gains[-1] * forces[-1]
            for depth in reversed(range(len(self._levels))):
                moves = gains[depth] * forces[depth] + moves.take(self._levels[depth].owners, 0)
            return moves.view(field.dtype).reshape(field.shape)

        return inverse


def _conjugated(gauge: np.ndarray, inverse: LinearMap) -> LinearMap:
    """Seen from a gauge that fits them, labels are about the identity."""
    forth, back = diagonal(gauge), diagonal(adjoint(gauge))
    return lambda field: apply(forth, inverse(apply(back, field)))

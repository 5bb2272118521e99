"""Linear algebra by sparse factorisation, for components that stay sparse under it."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from qml_transport.gauge.synchronization.components import diagonal
from qml_transport.gauge.synchronization.linear import factorise
from qml_transport.gauge.synchronization.objective import REGULARISATION, Objective


class FactorisedObjective(Objective):
    """The order of elimination is found once, without the labels, and serves every matrix."""

    def precondition(self, field: np.ndarray) -> np.ndarray:
        result = np.empty_like(field)
        ordered = field[self._order].reshape(-1, field.shape[2])
        result[self._order] = self._factors.solve(ordered).reshape(field.shape)
        return result

    def smooth(self, values: np.ndarray) -> np.ndarray:
        solution = self._plain_factors.solve(values.reshape(len(values), -1))
        return np.ascontiguousarray(solution).reshape(values.shape)

    def is_definite(
        self, multipliers: np.ndarray, shifts: np.ndarray, gauge: np.ndarray
    ) -> np.ndarray:
        """A Hermitian matrix is definite if and only if all its pivots are positive."""
        shifted = self.vertices.spread(shifts) * self.degrees * np.eye(self.group.size)
        try:
            factors = self._factorise_with(shifted - multipliers)
        except RuntimeError:  # exactly singular
            return np.zeros(len(shifts), dtype=bool)
        pivots = factors.U.diagonal().real[factors.perm_c]
        sound = (pivots > 0) & (factors.perm_r == factors.perm_c)
        failed = ~sound.reshape(-1, self.group.size)[self._plain_factors.perm_c]
        return ~self.vertices.max(failed)

    @cached_property
    def _plain_factors(self) -> linalg.SuperLU:
        own = np.arange(len(self.degrees), dtype=np.int32)
        rows = np.concatenate([self.ends.ravel(), own])
        columns = np.concatenate([self.ends[:, ::-1].ravel(), own])
        degrees = (1 + REGULARISATION) * self.degrees.ravel()
        values = np.concatenate([-self.weights.repeat(2), degrees])
        return factorise(sparse.csc_array((values, (rows, columns))))

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self._plain_factors.perm_c)

    @cached_property
    def _ordered_laplacian(self) -> sparse.csc_array:
        k = self.group.size
        rows = (k * self._order[:, None] + np.arange(k)).ravel()
        return self.laplacian[rows].tocsc()[:, rows]

    @cached_property
    def _factors(self) -> linalg.SuperLU:
        return self._factorise_with(REGULARISATION * self.degrees * np.eye(self.group.size))

    def _factorise_with(self, blocks: np.ndarray) -> linalg.SuperLU:
        """Factorise L plus a block at each vertex."""
        return factorise(self._ordered_laplacian + diagonal(blocks[self._order]), reorder=False)

"""Estimating, from the residuals of a fit, how large the residual of a sound edge can be."""

import numpy as np
from scipy import special

from qml_transport.gauge.synchronization.components import Runs
from qml_transport.gauge.synchronization.task import Task

LEAST_THRESHOLD = 1e-4
"""Residuals below this may come from rounding the labels."""

_FALSE_ALARMS = 1e-6
"""The share of edges with normal noise that lie beyond the threshold."""
_QUANTILE = 0.3
_ROUNDS = 20


class Noise:
    """The noise in each of the ``chosen`` components. Residuals come in the order of ``edges``.

    A gauge can fit a spanning tree exactly whatever the noise, so only the edges beyond that
    number tell anything about it.
    """

    def __init__(self, task: Task, chosen: np.ndarray) -> None:
        owners = task.topology.components
        self.edges = Runs(owners[task.topology.sources], chosen)
        self.weights = task.topology.weights[self.edges.items]
        self._tree_edges = np.bincount(owners)[chosen] - 1
        self._dimension = task.group.dimension

    def typical(self, residuals: np.ndarray) -> np.ndarray:
        """About the size of a sound edge's residual in each component, even among many outliers."""
        return np.maximum(self._quantile(residuals), LEAST_THRESHOLD / 3)

    def thresholds(self, residuals: np.ndarray) -> np.ndarray:
        """The largest plausible residual of each edge.

        The weights may be inverse variances, or say nothing of the noise. Either excuses an edge.
        """
        roots = np.sqrt(self.weights)
        limits = np.maximum(self._limits(residuals), self._limits(roots * residuals) / roots)
        return np.maximum(limits, LEAST_THRESHOLD)

    def _quantile(self, values: np.ndarray) -> np.ndarray:
        edges = self.edges
        ordered = values[np.lexsort((values, edges.each(edges.starts)))]
        rank = self._tree_edges + (_QUANTILE * (edges.sizes - self._tree_edges)).astype(int)
        return ordered[edges.starts + np.minimum(rank, edges.sizes - 1)]

    def _limits(self, values: np.ndarray) -> np.ndarray:
        """An F test against the variance of the values that pass it, starting from the small."""
        edges, dimension = self.edges, self._dimension
        passed = values <= 2 * edges.each(self._quantile(values))
        for _ in range(_ROUNDS):
            spare = np.maximum(edges.sum(passed.astype(int)) - self._tree_edges, 1)
            far = special.fdtri(dimension, dimension * spare, 1 - _FALSE_ALARMS)
            limits = edges.each(np.sqrt(far * edges.sum(passed * values**2) / spare))
            if np.array_equal(passed, passed := values <= limits):
                break
        return limits

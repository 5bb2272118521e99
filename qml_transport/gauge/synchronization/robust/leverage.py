"""Comparing each label with what the other inliers predict for it.

A residual says little by itself. The gauge bends to fit an inlier on a long cycle, and an edge
that is left out misses by all the noise along that cycle. Regression's remedy is the studentised
residual: leave the edge out, and divide by the deviation of the prediction. Here the variance of a
prediction is an effective resistance. It is estimated for all edges at once by fitting random
noise (Spielman and Srivastava, "Graph sparsification by effective resistances", 2011).
"""

from typing import NamedTuple

import numpy as np

from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.robust.forests import bridges
from qml_transport.gauge.synchronization.task import Task

_BATCHES = 3
_BATCH = 16
"""The 48 samples of noise give each variance to about a fifth."""


class Checks(NamedTuple):
    """How the label of each edge compares with what the other inliers predict for it."""

    squares: np.ndarray
    """The squared distance between the two, over its variance in units of the noise."""
    spreads: np.ndarray
    """The logarithm of that variance."""
    cycles: np.ndarray
    """The edge's share of the independent cycles: 1 minus its leverage, or 1 if it is left out."""


class Leverage:
    """The noise on an edge has the variance 1 / ``weights``. The same samples serve every fit."""

    def __init__(self, task: Task, weights: np.ndarray) -> None:
        self._task, self._weights = task, weights
        self._signs = task.rng.integers(0, 2, (_BATCHES, len(weights), _BATCH), dtype=bool)

    def checks(self, inliers: np.ndarray, parts: list[Objective], gauge: np.ndarray) -> Checks:
        """Judge every edge by the least-squares gauge of the inliers, whose cost is ``parts``."""
        fitted, missed = self.fit_noise(inliers, parts)
        cycles = np.where(inliers, missed / (fitted + missed), 1).clip(1e-12)
        inflation = np.where(inliers, 1 / cycles, 1 + fitted)
        squares = self._weights * self._task.residuals(gauge) ** 2
        squares *= np.where(inliers, inflation, 1 / inflation)
        unchecked = np.flatnonzero(inliers)[bridges(parts[0].task.topology, self._task.rng)]
        cycles[unchecked], squares[unchecked] = 0, 0
        return Checks(squares, np.log(inflation / self._weights), cycles)

    def fit_noise(self, inliers: np.ndarray, parts: list[Objective]) -> np.ndarray:
        """Fit the noise on the inliers. Return each edge's mean squared fit, and miss, times w."""
        topology, roots = self._task.topology, np.sqrt(self._weights)[:, None]
        result, numbers = np.zeros((2, topology.num_edges)), np.flatnonzero(inliers)
        for signs in self._signs:
            noise, potentials = 2.0 * signs - 1, np.empty((topology.num_vertices, _BATCH))
            for part in parts:
                edges = numbers[part.edges.items]
                potentials[part.vertices.items] = part.potentials(noise[edges] / roots[edges])
            fit = roots * (potentials[topology.targets] - potentials[topology.sources])
            result += [np.einsum("ij,ij->i", each, each) for each in (fit, noise - fit)]
        return result / (_BATCHES * _BATCH)

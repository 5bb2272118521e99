"""Graduated non-convexity: a start that needs no short cycles.

See Yang, Antonante, Tzoumas and Carlone, "Graduated non-convexity for robust spatial perception",
2020.
"""

import numpy as np

from qml_transport.gauge.synchronization.robust.inliers import Guess, Suspects, refit
from qml_transport.gauge.synchronization.robust.noise import LEAST_NOISE
from qml_transport.gauge.synchronization.shapes import objectives

_GRADUATION = 2.0


def graduated(suspects: Suspects, gauge: np.ndarray) -> Guess:
    """Go from least squares to a Geman-McClure loss of ever smaller scale."""
    task, edges = suspects.task, suspects.edges
    residuals = task.residuals(gauge)
    scales = edges.max(residuals) + LEAST_NOISE
    while True:
        previous = scales
        scales = np.clip(_small(suspects, residuals), scales / _GRADUATION, scales)
        if (scales > 0.9 * previous).all() or task.monitor.stopped:
            return suspects.guess(gauge, residuals < edges.each(scales), residuals)
        belief = np.where(suspects.trusted, 1, (1 + (residuals / edges.each(scales)) ** 2) ** -2)
        weights = task.topology.weights * np.maximum(belief, 1e-12)
        gauge = refit(objectives(task.weighted(weights), suspects.all), gauge, 1e-3)[0]
        residuals = task.residuals(gauge)
        suspects.record(gauge)


def _small(suspects: Suspects, residuals: np.ndarray) -> np.ndarray:
    """A low quantile in each component, beyond the residuals that a spanning tree can remove."""
    edges = suspects.edges
    tree = np.bincount(suspects.topology.components) - 1
    rank = np.minimum(tree + (edges.sizes - tree) // 10, edges.sizes - 1)
    ordered = residuals[np.lexsort((residuals, suspects.owners))]
    return np.maximum(ordered[edges.starts + rank], LEAST_NOISE)

"""Setting outliers aside by reweighted least squares, with a graduated Geman-McClure loss."""

from itertools import islice

import numpy as np
from scipy import special

from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.refinement import at_rest, descend
from qml_transport.gauge.synchronization.task import Solution, Task

_FALSE_ALARMS = 1e-5
"""The share of edges with normal noise that the estimated threshold calls outliers."""
_LEAST_THRESHOLD = 1e-4
"""Residuals below this may come from rounding the labels."""
_GRADUATION = 1.5
_LEAST_WEIGHT = 1e-10
"""What an outlier keeps of its weight, so that no component falls apart."""


def set_outliers_aside(
    task: Task, chosen: np.ndarray, gauge: np.ndarray, threshold: float | None
) -> Solution:
    """Turn a least-squares ``gauge`` into that of the inliers, in the ``chosen`` components."""
    if not task.group.dimension:
        # The squared residual of a sign is 0 or 4, so the cost already counts outliers.
        return Solution(
            gauge, not task.monitor.stopped, outliers=_beyond(task, gauge, threshold or 1)
        )

    def current_threshold() -> float:
        return threshold or _estimated_threshold(task, chosen, task.residuals(gauge))

    scale = task.residuals(gauge).max()
    while not task.monitor.stopped:
        previous, scale = scale, max(scale / _GRADUATION, current_threshold() / 3)
        trust = (1 + (task.residuals(gauge) / scale) ** 2) ** -2
        gauge, _ = _refit(task, chosen, gauge, trust, iterations=2)
        if scale > 0.98 * previous and current_threshold() / 3 > 0.98 * scale:
            break

    limit, converged = current_threshold(), False
    outliers = _beyond(task, gauge, limit)
    while not task.monitor.stopped and not converged:
        trust = np.ones(len(task.labels))
        trust[list(outliers)] = 0
        gauge, rested = _refit(task, chosen, gauge, trust, iterations=10)
        before, outliers = outliers, _beyond(task, gauge, limit)
        converged = rested and outliers == before
    return Solution(gauge, converged, outliers=outliers)


def _beyond(task: Task, gauge: np.ndarray, threshold: float) -> tuple[int, ...]:
    return tuple(np.flatnonzero(task.residuals(gauge) > threshold).tolist())


def _estimated_threshold(task: Task, chosen: np.ndarray, residuals: np.ndarray) -> float:
    """Scale the median residual to a far quantile of the chi distribution.

    A gauge can fit a spanning forest exactly whatever the noise, so that many of the smallest
    residuals are left out.
    """
    owners = task.topology.components
    inside = np.sort(residuals[np.isin(owners[task.topology.sources], chosen)])
    typical = np.median(inside[np.isin(owners, chosen).sum() - len(chosen) :])
    far, middle = special.chdtri(task.group.dimension, [_FALSE_ALARMS, 0.5])
    return max(float(typical * np.sqrt(far / middle)), _LEAST_THRESHOLD)


def _refit(
    task: Task, chosen: np.ndarray, gauge: np.ndarray, trust: np.ndarray, iterations: int
) -> tuple[np.ndarray, bool]:
    """One iteration of the robust fit: a few Newton steps under new weights."""
    objective = Objective(task, chosen, task.topology.weights * np.maximum(trust, _LEAST_WEIGHT))
    current = objective.at(gauge[objective.vertices.items])
    for iterate in islice(descend(objective, current), iterations):
        current = iterate
    gauge = gauge.copy()
    gauge[objective.vertices.items] = current.point
    task.monitor.record(task.cost(gauge))
    return gauge, bool(at_rest(objective, current).all())

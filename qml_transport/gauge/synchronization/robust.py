"""Setting outliers aside by reweighted least squares.

A Geman-McClure loss of ever smaller scale frees the gauge from the outliers' pull. Then the edges
beyond a threshold are left out, and the others fitted by plain least squares, until they settle.
"""

from collections import deque
from itertools import islice

import numpy as np

from qml_transport.gauge.synchronization.iterates import GaugeIterate
from qml_transport.gauge.synchronization.noise import LEAST_THRESHOLD, Noise
from qml_transport.gauge.synchronization.refinement import ACCURACY, at_rest, descend
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.task import Solution, Task

_GRADUATION = 1.6
_ROUGH_ACCURACY = 1e-3
_STEPS = 20
_LEAST_TRUST = 1e-12
"""What an outlier keeps of its weight, so that no component falls apart."""


def set_outliers_aside(
    task: Task, chosen: np.ndarray, gauge: np.ndarray, threshold: float | None
) -> Solution:
    """Turn a least-squares ``gauge`` into that of the inliers, in the ``chosen`` components."""
    fit = _Reweighting(task, chosen, gauge)
    edges, plain_costs = fit.noise.edges, fit.costs(np.inf)
    fit.graduate(threshold)
    limits, converged = fit.settle(threshold)
    if threshold is None:
        # Leaving out a sound edge of a long cycle leaves it a large residual, but gains little.
        futile = fit.costs(limits) > plain_costs
        undone = np.isin(task.topology.components, chosen[futile])
        fit.gauge[undone] = gauge[undone]
        limits[edges.each(futile)] = np.inf
        if futile.any() and not task.monitor.stopped:
            task.monitor.record(task.cost(fit.gauge))
    outliers = np.sort(edges.items[fit.residuals > limits])
    return Solution(fit.gauge, converged, outliers=tuple(outliers.tolist()))


class _Reweighting:
    """A gauge that is fitted again and again. Values on edges are in the order of ``noise``."""

    def __init__(self, task: Task, chosen: np.ndarray, gauge: np.ndarray) -> None:
        self.task, self.chosen, self.gauge = task, chosen, gauge.copy()
        self.noise = Noise(task, chosen)
        self.residuals = task.residuals(gauge)[self.noise.edges.items]

    def costs(self, limits: np.ndarray | float) -> np.ndarray:
        """The cost of each component, with the residuals cut off at ``limits``."""
        return self.noise.edges.sum(self.noise.weights * np.minimum(self.residuals, limits) ** 2)

    def graduate(self, threshold: float | None) -> None:
        """Lower the scale of the loss from the largest residual to that of the inliers."""
        edges = self.noise.edges
        scales = edges.max(self.residuals) + LEAST_THRESHOLD
        while not self.task.monitor.stopped:
            floor = threshold / 2 if threshold else self.noise.typical(self.residuals)
            previous, scales = scales, np.clip(floor, scales / _GRADUATION, scales)
            if (scales > 0.95 * previous).all():
                break
            self._refit((1 + (self.residuals / edges.each(scales)) ** 2) ** -2, _ROUGH_ACCURACY)

    def settle(self, threshold: float | None) -> tuple[np.ndarray, bool]:
        """Refit the inliers until they repeat. Return each edge's threshold, and if they did."""
        seen, rested = set(), False
        while True:
            limits = (
                np.full(len(self.residuals), threshold)
                if threshold
                else self.noise.thresholds(self.residuals)
            )
            inliers = self.residuals <= limits
            if (repeated := inliers.tobytes() in seen) or self.task.monitor.stopped:
                return limits, repeated and rested
            seen.add(inliers.tobytes())
            rested = self._refit(inliers, ACCURACY)

    def _refit(self, trust: np.ndarray, accuracy: float) -> bool:
        """One iteration: Newton steps under new weights. Say whether they came to rest."""
        items, weights, rested = self.noise.edges.items, self.task.topology.weights.copy(), True
        weights[items] *= np.maximum(trust, _LEAST_TRUST)
        for part in objectives(self.task, self.chosen, weights):
            start = GaugeIterate(part, self.gauge[part.vertices.items])
            last = deque([start, *islice(descend(start, accuracy), _STEPS)], maxlen=1).pop()
            self.gauge[part.vertices.items] = last.point
            rested &= bool(at_rest(last, accuracy).all())
        residuals = self.task.residuals(self.gauge)
        self.residuals = residuals[items]
        self.task.monitor.record(self.task.topology.weights @ residuals**2)
        return rested

"""The robust fit of signs. A squared residual is 0 or 4, so the plain cost counts the outliers."""

from collections.abc import Callable

import numpy as np

from qml_transport.gauge.synchronization.robust.forests import parts_joined_by, unchecked
from qml_transport.gauge.synchronization.task import Solution, Task
from qml_transport.graphs.topology import Topology


def fit_signs(task: Task, solve: Callable[[Task], Solution], threshold: float | None) -> Solution:
    """Fit the trusted edges first, and then flip only whole parts that they join."""
    topology = task.topology
    parts = parts_joined_by(topology, task.trusted)
    ends = parts[np.array([topology.sources, topology.targets])]
    crossing = ends[0] != ends[1]
    if task.trusted.any():
        inner = solve(task.on_edges(task.trusted))
        signs = inner.gauge[topology.sources] * task.labels * inner.gauge[topology.targets]
        sources, targets = ends[:, crossing]
        merged = Topology(range(parts.max() + 1), sources, targets, topology.weights[crossing])
        outer = solve(task.on_graph(merged, signs[crossing]))
        solution = Solution(inner.gauge * outer.gauge[parts], inner.converged and outer.converged)
        task.monitor.record(task.cost(solution.gauge))
    else:
        solution = solve(task)
    inliers = (task.residuals(solution.gauge) <= (threshold or 1)) | task.trusted
    # A part is undecided if flipping it would cost nothing.
    balance, total = (
        np.bincount(ends[:, crossing].ravel(), np.tile(weights[crossing], 2), parts.max() + 1)
        for weights in (np.where(inliers, 1, -1) * topology.weights, topology.weights)
    )
    doubtful = crossing & inliers & (balance <= 1e-9 * total)[ends].any(axis=0)
    doubtful |= unchecked(task, inliers)
    outliers, doubtful = np.flatnonzero(~inliers), np.flatnonzero(doubtful)
    return Solution(solution.gauge, solution.converged, outliers=outliers, doubtful=doubtful)

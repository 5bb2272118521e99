"""The robust fit: find the sound edges, and fit those alone by least squares."""

from typing import NamedTuple

import numpy as np

from qml_transport.gauge.synchronization.refinement import ACCURACY
from qml_transport.gauge.synchronization.robust.inliers import Suspects, refit
from qml_transport.gauge.synchronization.robust.noise import DECISIVE
from qml_transport.gauge.synchronization.robust.search import (
    coherent,
    doubtful_edges,
    likeliest,
)
from qml_transport.gauge.synchronization.spectral import spectral_gauge
from qml_transport.gauge.synchronization.task import Solution, Task

_ROUGH = 1e-4


class _Verdict(NamedTuple):
    gauge: np.ndarray
    inliers: np.ndarray
    doubtful: np.ndarray
    coherent: np.ndarray


def set_outliers_aside(task: Task, threshold: float | None) -> Solution:
    """The gauge of the inliers. A ``threshold`` has the last word on which those are."""
    gauge = task.tree_start()
    chosen = task.frustrated(gauge)
    if not chosen.size:
        task.monitor.record(task.cost(gauge))
        return Solution(gauge, converged=True)
    inner, vertices, edges = task.within(chosen)
    suspects = Suspects(inner)
    found, inliers, doubtful, sensible = _judge(suspects)
    parts = suspects.objectives(inliers)
    # A gauge that grew along a tree may have wound itself round a long cycle.
    fresh = refit(parts, spectral_gauge(inner.on_edges(inliers)), _ROUGH)[0]
    for part in parts:
        own = part.vertices.items
        found[own] = part.better(found[own], fresh[own])
    found, converged = refit(parts, found, ACCURACY)
    if threshold is not None:
        found, inliers, converged = _divide_at(threshold, suspects, found)
    converged &= not task.monitor.stopped
    gauge[vertices] = found
    task.monitor.record(task.cost(gauge))
    return Solution(
        gauge,
        converged,
        outliers=edges[~inliers],
        doubtful=edges[doubtful],
        incoherent=chosen[~sensible],
    )


def _judge(suspects: Suspects) -> _Verdict:
    """The weights may be inverse variances, or say nothing about the noise. The labels decide."""
    guess = likeliest(suspects)
    verdict = _Verdict(
        guess.gauge, guess.inliers, doubtful_edges(suspects, guess), coherent(suspects, guess)
    )
    if guess.inliers.all() or (suspects.weights == 1).all() or suspects.task.monitor.stopped:
        return verdict
    alike = Suspects(suspects.task, weighted=False)
    other = likeliest(alike)
    wins = other.noise.evidence > guess.noise.evidence + DECISIVE
    return _Verdict(
        np.where(wins[suspects.topology.components, None, None], other.gauge, guess.gauge),
        np.where(wins[suspects.owners], other.inliers, guess.inliers),
        np.where(wins[suspects.owners], doubtful_edges(alike, other), verdict.doubtful),
        np.where(wins, coherent(alike, other), verdict.coherent),
    )


def _divide_at(
    threshold: float, suspects: Suspects, gauge: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Refit the edges within a given residual until they repeat. Also say if they came to rest."""
    task, seen, rested = suspects.task, set(), False
    while True:
        residuals = task.residuals(gauge)
        kept = (residuals <= threshold) | task.trusted
        if kept.tobytes() in seen or task.monitor.stopped:
            return gauge, kept, rested
        seen.add(kept.tobytes())
        gauge, inliers = suspects.spanning(gauge, kept, residuals)
        gauge, rested = refit(suspects.objectives(inliers), gauge, ACCURACY)
        task.monitor.record(task.cost(gauge))

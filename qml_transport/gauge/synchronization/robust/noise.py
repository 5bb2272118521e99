"""The statistical model of a label: the truth with some noise, or else uniformly random.

The noise has a Student t distribution, so that a residual in the heavy tail of real measurements
is not taken for an outlier. Its scale, its tail and the share of sound edges are estimated by
maximum likelihood, separately in each component.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from qml_transport.gauge.groups import Group
from qml_transport.gauge.synchronization.components import Runs
from qml_transport.gauge.synchronization.robust.leverage import Checks

DECISIVE = 3.0
"""The gain in log likelihood that counts as telling two answers apart: odds of 20 to 1."""
LEAST_NOISE = 2e-5
"""Noise below this may come from rounding the labels."""

_LOG_VARIANCES = np.linspace(2 * np.log(LEAST_NOISE), 0.5, 12)
_TAILS = (4.0, 2.0, 10.0, 100.0)
"""Degrees of freedom, beginning with those at which the variance is first sought."""
_HAAR_SAMPLES = 2048
_EM_STEPS = 4


class Noise(NamedTuple):
    """The parameters of the model, with an entry for each component."""

    log_variance: np.ndarray
    tail: np.ndarray
    """A position in the list of degrees of freedom."""
    share: np.ndarray
    """The probability that an edge which is not trusted is sound."""
    evidence: np.ndarray
    """About the log likelihood of the labels, relative to labels that are all random."""

    def log_ratios(
        self, group: Group, owners: np.ndarray, squares: np.ndarray, spreads: np.ndarray
    ) -> np.ndarray:
        """How much likelier each distance is for a sound edge than for an outlier, as a log."""
        result = np.empty(len(owners))
        for tail in np.unique(self.tail):
            some = self.tail[owners] == tail
            log_variances = self.log_variance[owners[some]]
            result[some] = _log_ratios(group, tail, log_variances, squares[some], spreads[some])
        return result

    def better(self, other: "Noise") -> "Noise":
        """In each component, ``other`` if it has more evidence."""
        return Noise(*np.where(other.evidence > self.evidence, other, self))


def estimate_noise(group: Group, edges: Runs, checks: Checks, trusted: np.ndarray) -> Noise:
    """Search a coarse grid of variances, since the likelihood has several peaks, and refine.

    Edges count by their share of the cycles, so that a long cycle is one observation and not many.
    """
    suspects = edges.sum(~trusted + 0.0)
    suspect_cycles, tree_edges = checks.cycles * ~trusted, edges.sum((1 - checks.cycles) * ~trusted)

    def at(log_variance: np.ndarray, tail: int) -> Noise:
        logs = _log_ratios(group, tail, edges.each(log_variance), checks.squares, checks.spreads)
        ratios, share = (
            np.exp(logs.clip(-200, 200)),
            (tree_edges + suspects + 1) / (2 * suspects + 2),
        )
        for _ in range(_EM_STEPS):
            sound = ratios / (ratios + edges.each(1 / share - 1))
            share = (tree_edges + edges.sum(suspect_cycles * sound) + 1.5) / (suspects + 2)
        mixed = np.log(1 + edges.each(share) * (ratios - 1)) + np.maximum(logs - 200, 0)
        evidence = edges.sum(checks.cycles * np.where(trusted, logs, mixed))
        tails = np.full(len(share), tail)
        return Noise(log_variance, tails, share, evidence + tree_edges * np.log(share))

    best = at(np.full(len(suspects), _LOG_VARIANCES[-1]), 0)
    for value in _LOG_VARIANCES[:-1]:
        best = best.better(at(np.full(len(suspects), value), 0))
    best = start = _climb(partial(at, tail=0), best, 1.0)
    # With a lighter tail, the same residuals need a wider scale.
    for tail, shift in (1, -0.25), (2, 0.2), (3, 0.35):
        first = at(np.maximum(start.log_variance + shift, _LOG_VARIANCES[0]), tail)
        best = best.better(_climb(partial(at, tail=tail), first, 0.2))
    return best


def _climb(at: Callable[[np.ndarray], Noise], best: Noise, step: float) -> Noise:
    """Try a variance on either side, at ever shorter distances."""
    while step > 0.15:
        middle = best.log_variance
        for moved in middle + step, np.maximum(middle - step, _LOG_VARIANCES[0]):
            best = best.better(at(moved))
        step /= 2
    return best


def _log_ratios(
    group: Group, tail: float, log_variances: np.ndarray, squares: np.ndarray, spreads: np.ndarray
) -> np.ndarray:
    freedom = _TAILS[int(tail)]
    kernel = _log_kernel(squares * np.exp(-log_variances), freedom, group.dimension)
    return kernel - _log_mean_kernel(group, freedom, log_variances + spreads)


def _log_kernel(squares: np.ndarray, freedom: float, dimension: int) -> np.ndarray:
    return -(freedom + dimension) / 2 * np.log1p(squares / freedom)


def _log_mean_kernel(group: Group, freedom: float, log_variances: np.ndarray) -> np.ndarray:
    """The mean of the kernel over the group. To a narrow kernel, the group looks flat."""
    half = group.dimension / 2
    flat = half * np.log(np.pi * freedom) - special.gammaln(freedom / 2 + half) - group.log_volume
    flat += special.gammaln(freedom / 2) + half * log_variances
    grid, means = _sampled_means(group, freedom)
    wide = log_variances > grid[0]
    flat[wide] = np.interp(log_variances[wide], grid, means)
    return np.minimum(flat, np.where(wide, 0, means[0]))


@cache
def _sampled_means(group: Group, freedom: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the kernel over random elements, at variances for which enough of them count."""
    grid = np.arange(-6, 14, 0.25)
    logs = _log_kernel(_haar_squares(group) * np.exp(-grid)[:, None], freedom, group.dimension)
    peaks = logs.max(axis=1)
    sums = np.exp(logs - peaks[:, None]).sum(axis=1)
    enough = sums > _HAAR_SAMPLES / 40
    return grid[enough], (peaks + np.log(sums / _HAAR_SAMPLES))[enough]


@cache
def _haar_squares(group: Group) -> np.ndarray:
    """The squared distances of random elements from the identity."""
    rng, k = np.random.default_rng(0), group.size
    # Each pair of elements gives a random one. Large elements are dear, so those are reused.
    reuse = 1 if k <= 8 else 32
    counts = _HAAR_SAMPLES // reuse, reuse
    left, right = (group.random(rng, count).reshape(count, -1) for count in counts)
    return np.maximum(2 * k - 2 * (left @ right.conj().T).real.ravel(), 0)

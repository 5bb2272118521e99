"""The search for the sound edges: several starts, each settled, and the likeliest kept."""

from collections.abc import Iterator

import numpy as np

from qml_transport.gauge.synchronization.robust.forests import parts_joined_by, unchecked
from qml_transport.gauge.synchronization.robust.inliers import Guess, Suspects, refit
from qml_transport.gauge.synchronization.robust.noise import LEAST_NOISE
from qml_transport.gauge.synchronization.robust.votes import votes
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.spectral import spectral_gauge

DECISIVE = 3.0
"""The gain in log likelihood that counts as telling two answers apart: odds of 20 to 1."""

_GRADUATION = 2.0
_REPAIRS = 8
_MAJORITY = 1.4
"""Inliers were fitted and outliers were not, so their support must be this much greater."""
_UNCHECKED = 0.1
"""An edge on no short cycle ranks after those with less corruption than this."""


def likeliest(suspects: Suspects) -> Guess:
    """The best guess in each component. A later start must beat an earlier one decisively."""
    starts = _starts(suspects)
    best = suspects.settled(next(starts))
    while not suspects.task.monitor.stopped and (start := next(starts, None)):
        other = suspects.settled(start)
        agreed = (np.abs(other.noise.evidence - best.noise.evidence) < DECISIVE).all()
        best = suspects.better(best, other, DECISIVE)
        if agreed and coherent(suspects, best).all():
            break
    best = _regrown(suspects, best)
    for _ in range(_REPAIRS):
        before, best = best, _repaired(suspects, best)
        if (best.inliers == before.inliers).all():
            break
    return best


def coherent(suspects: Suspects, guess: Guess) -> np.ndarray:
    """Whether each component has more evidence than a gauge can find in random labels.

    That is about 0.7 for each real number that is fitted, or that the cycles can test if those are
    fewer, as measured on graphs from grids to complete ones. Trusted edges that span it need none.
    """
    tree = np.bincount(suspects.topology.components) - 1
    numbers = suspects.task.group.dimension * np.minimum(tree, suspects.edges.sizes - tree)
    parts = parts_joined_by(suspects.topology, suspects.trusted)
    ends = parts[suspects.topology.sources], parts[suspects.topology.targets]
    return (guess.noise.evidence > numbers) | ~suspects.edges.max(ends[0] != ends[1])


def _starts(suspects: Suspects) -> Iterator[Guess]:
    task, topology, components = suspects.task, suspects.topology, len(suspects.all)
    nothing, gauge = np.zeros(topology.num_edges, bool), task.group.identity(topology.num_vertices)
    if parts_joined_by(topology, suspects.trusted).max() + 1 == components:
        yield suspects.guess(gauge, nothing, suspects.crowding)
        return
    yield (plain := suspects.guess(spectral_gauge(task), ~nothing, suspects.crowding))
    ranks = np.nan_to_num(suspects.corruption, nan=_UNCHECKED) + suspects.crowding / 20
    if parts_joined_by(topology, task.odometry).max() < components + len(gauge) / 4:
        credulous = suspects.trusting(task.odometry)
        grown = credulous.settled(credulous.guess(gauge, nothing, ranks))
        grown = _regrown(credulous, grown)
        yield suspects.guess(grown.gauge, grown.inliers, ranks)
    yield suspects.guess(gauge, nothing, ranks)
    yield _graduated(suspects, plain.gauge)


def _graduated(suspects: Suspects, gauge: np.ndarray) -> Guess:
    """Go from least squares to a Geman-McClure loss of ever smaller scale.

    This is graduated non-convexity (Yang, Antonante, Tzoumas and Carlone, "Graduated non-convexity
    for robust spatial perception", 2020). It needs no short cycles.
    """
    task, edges = suspects.task, suspects.edges
    residuals = task.residuals(gauge)
    scales = edges.max(residuals) + LEAST_NOISE
    while True:
        previous, scales = (
            scales,
            np.clip(_small(suspects, residuals), scales / _GRADUATION, scales),
        )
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


def _regrown(suspects: Suspects, guess: Guess) -> Guess:
    """Drop the inliers that may have fitted by chance, and so have shut out sound edges."""
    for _ in range(_REPAIRS):
        if not (lucky := suspects.lucky(guess)).any() or suspects.task.monitor.stopped:
            break
        trial = suspects.settled(
            suspects.guess(guess.gauge, guess.inliers & ~lucky, suspects.crowding)
        )
        if not (trial.noise.evidence > guess.noise.evidence + DECISIVE).any():
            break
        guess = suspects.better(guess, trial, DECISIVE)
    return guess


def _repaired(suspects: Suspects, guess: Guess) -> Guess:
    """Turn the parts that their outliers outvote, at the first size of part for which that pays."""
    topology = suspects.topology
    for vote in votes(suspects, guess):
        moved = vote.rival > vote.support + DECISIVE / 2
        if not moved.any() or suspects.task.monitor.stopped:
            continue
        ends = vote.parts[np.array([topology.sources, topology.targets])]
        cut = (ends[0] != ends[1]) & moved[ends].any(axis=0)
        ranks = np.where(guess.inliers, 0.0, 1.0)
        ranks[vote.proposer[moved]] = (vote.support - vote.rival)[moved]
        trial = suspects.settled(suspects.guess(guess.gauge, guess.inliers & ~cut, ranks))
        if (trial.noise.evidence > guess.noise.evidence + DECISIVE / 2).any():
            return suspects.better(guess, trial, DECISIVE / 2)
    return guess


def doubtful_edges(suspects: Suspects, guess: Guess) -> np.ndarray:
    """The inliers that no cycle checks, or that hold a part hardly better than its outliers."""
    topology, doubtful = suspects.topology, unchecked(suspects.task, guess.inliers)
    for vote in votes(suspects, guess):
        ends = vote.parts[np.array([topology.sources, topology.targets])]
        needed = np.maximum(vote.rival + DECISIVE, _MAJORITY * vote.rival)
        contested = (vote.rival > 0) & (vote.support < needed)
        doubtful |= guess.inliers & (ends[0] != ends[1]) & contested[ends].any(axis=0)
    return doubtful

"""The search for the sound edges: several starts, each settled, and the likeliest kept."""

from collections.abc import Iterator

import numpy as np

from qml_transport.gauge.synchronization.robust.forests import parts_joined_by, unchecked
from qml_transport.gauge.synchronization.robust.graduation import graduated
from qml_transport.gauge.synchronization.robust.inliers import Guess, Suspects
from qml_transport.gauge.synchronization.robust.noise import DECISIVE
from qml_transport.gauge.synchronization.robust.repairs import regrown, repaired
from qml_transport.gauge.synchronization.robust.votes import votes
from qml_transport.gauge.synchronization.spectral import spectral_gauge

_MAJORITY = 1.4
"""Inliers were fitted and outliers were not, so their support must be this much greater."""


def likeliest(suspects: Suspects) -> Guess:
    """The best guess in each component. A later start must beat an earlier one decisively."""
    starts = _starts(suspects)
    best = suspects.settled(next(starts))
    while not suspects.task.monitor.stopped and (start := next(starts, None)):
        other = suspects.settled(start)
        agreed = (np.abs(suspects.gain(best, other)) < DECISIVE).all()
        best = suspects.better(best, other, DECISIVE)
        if agreed and coherent(suspects, best).all():
            break
    return _or_trusted_alone(suspects, repaired(suspects, best))


def coherent(suspects: Suspects, guess: Guess) -> np.ndarray:
    """Whether each component has more evidence than a gauge can find in random labels.

    That is about 0.7 for each real number that is fitted, or that the cycles can test if those are
    fewer, as measured on graphs from grids to complete ones. Trusted edges alone need none.
    """
    tree = np.bincount(suspects.topology.components) - 1
    numbers = suspects.task.group.dimension * np.minimum(tree, suspects.edges.sizes - tree)
    return (guess.noise.evidence > numbers) | ~suspects.edges.max(guess.inliers & ~suspects.trusted)


def _or_trusted_alone(suspects: Suspects, guess: Guess) -> Guess:
    """Where trusted edges span a component and the others are likelier random, drop all those."""
    topology = suspects.topology
    parts = parts_joined_by(topology, suspects.trusted)
    spanned = ~suspects.edges.max(parts[topology.sources] != parts[topology.targets])
    if not (futile := spanned & (guess.noise.evidence < 0)).any():
        return guess
    kept = guess.inliers & ~futile[suspects.owners]
    alone = suspects.guess(guess.gauge, kept, suspects.priors.crowding)
    return suspects.better(guess, alone, np.where(futile, -np.inf, np.inf))


def _starts(suspects: Suspects) -> Iterator[Guess]:
    """The trusted edges if they span the graph. Otherwise four starts, the cheapest first."""
    task, topology, components = suspects.task, suspects.topology, len(suspects.all)
    nothing, gauge = np.zeros(topology.num_edges, bool), task.group.identity(topology.num_vertices)
    if parts_joined_by(topology, suspects.trusted).max() + 1 == components:
        yield suspects.guess(gauge, nothing, suspects.priors.crowding)
        return
    yield (plain := suspects.guess(spectral_gauge(task), ~nothing, suspects.priors.crowding))
    ranks = suspects.priors.ranks
    if parts_joined_by(topology, task.odometry).max() < components + len(gauge) / 4:
        # The odometry reaches most of the graph, so try believing it at first.
        credulous = suspects.trusting(task.odometry)
        grown = credulous.settled(credulous.guess(gauge, nothing, ranks))
        grown = regrown(credulous, grown)
        yield suspects.guess(grown.gauge, grown.inliers, ranks)
    yield suspects.guess(gauge, nothing, ranks)
    yield graduated(suspects, plain.gauge)


def doubtful_edges(suspects: Suspects, guess: Guess) -> np.ndarray:
    """The inliers that no cycle checks, or that hold a part hardly better than its outliers."""
    topology, doubtful = suspects.topology, unchecked(suspects.task, guess.inliers)
    for vote in votes(suspects, guess):
        ends = vote.parts[np.array([topology.sources, topology.targets])]
        needed = np.maximum(vote.rival + DECISIVE, _MAJORITY * vote.rival)
        contested = (vote.rival > 0) & (vote.support < needed)
        doubtful |= guess.inliers & (ends[0] != ends[1]) & contested[ends].any(axis=0)
    return doubtful

"""What holds each part of a graph in place, and whether its outliers would put it elsewhere.

Reweighting moves a gauge in small steps, so it cannot turn a part that a wrong edge has pinned.
Here every outlier at a part proposes the turn that would fit it, and the others vote.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qml_transport.gauge.synchronization.components import adjoint
from qml_transport.gauge.synchronization.robust.forests import parts_joined_by
from qml_transport.gauge.synchronization.robust.inliers import Guess, Suspects

_PROPOSALS = 64
_LEVERAGES = (1.0, 0.35, 0.18)
"""Parts come from cutting the edges with this leverage or more: j edges across have about 1 / j."""


class Vote(NamedTuple):
    """The outcome for each part. Support is a log likelihood."""

    parts: np.ndarray
    """The part of each vertex."""
    support: np.ndarray
    """That of the inliers which leave the part."""
    rival: np.ndarray
    """That of the outliers which agree best with each other."""
    proposer: np.ndarray
    """The outlier that they agree with."""


def votes(suspects: Suspects, guess: Guess) -> Iterator[Vote]:
    """Votes on ever smaller parts, down to single vertices."""
    topology, counts = suspects.topology, {len(suspects.all)}
    for leverage in (*_LEVERAGES, 0):
        firm = guess.inliers & (1 - guess.checks.cycles < leverage)
        parts = parts_joined_by(topology, firm | suspects.trusted)
        if parts.max() + 1 not in counts:
            counts.add(parts.max() + 1)
            yield _vote(suspects, guess, parts)


def _vote(suspects: Suspects, guess: Guess, parts: np.ndarray) -> Vote:
    task, topology, count = suspects.task, suspects.topology, parts.max() + 1
    ends = parts[np.array([topology.sources, topology.targets])]
    crossing = ends[0] != ends[1]

    def support(edges: np.ndarray, squares: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        owners = suspects.owners[edges]
        ratios = guess.noise.log_ratios(task.group, owners, squares / spreads, np.log(spreads))
        share = guess.noise.share[owners]
        return np.logaddexp(ratios + np.log(share / (1 - share)), 0)

    held = np.flatnonzero(crossing & guess.inliers)
    gains = support(held, task.residuals(guess.gauge)[held] ** 2, 2 / suspects.weights[held])
    present = np.bincount(ends[:, held].ravel(), np.tile(gains, 2), count)

    loose = np.flatnonzero(crossing & ~guess.inliers)
    turns = task.turns(guess.gauge, loose)
    voters = np.concatenate([ends[1, loose], ends[0, loose]])
    order = np.lexsort((task.rng.random(len(voters)), voters))
    voters, edges = voters[order], np.tile(loose, 2)[order]
    turns = np.concatenate([turns, adjoint(turns)])[order].reshape(len(order), task.group.size**2)
    turns, sizes = turns.view(float), np.bincount(voters, minlength=count)
    starts, rival, proposer = np.cumsum(sizes) - sizes, np.zeros(count), np.full(count, -1)
    for number in range(min(sizes.max(), _PROPOSALS)):
        some = np.flatnonzero(sizes[voters] > number)
        differences = turns[some] - turns[starts[voters[some]] + number]
        squares = np.einsum("ij,ij->i", differences, differences)
        gains = support(edges[some], squares, 2 / suspects.weights[edges[some]])
        totals = np.bincount(voters[some], gains, count)
        wins = totals > rival
        rival[wins], proposer[wins] = totals[wins], edges[starts[wins] + number]
    return Vote(parts, present, rival, proposer)

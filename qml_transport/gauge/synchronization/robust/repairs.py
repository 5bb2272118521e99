"""Large changes to a settled guess, which judging one edge at a time cannot make.

Each is settled in turn, and kept in the components where it gains evidence.
"""

import numpy as np

from qml_transport.gauge.synchronization.robust.cycles import UNCHECKED, corruption
from qml_transport.gauge.synchronization.robust.forests import parts_joined_by
from qml_transport.gauge.synchronization.robust.inliers import Guess, Suspects
from qml_transport.gauge.synchronization.robust.noise import DECISIVE
from qml_transport.gauge.synchronization.robust.votes import votes
from qml_transport.gauge.synchronization.spectral import spectral_gauge
from qml_transport.graphs.topology import Topology

_ROUNDS = 60
_PATIENCE = 12


def repaired(suspects: Suspects, guess: Guess) -> Guess:
    """Try the repairs until they fail, or half of the allowed iterations are spent."""
    guess, monitor, failures = regrown(suspects, guess), suspects.task.monitor, 0
    for _ in range(_ROUNDS):
        before = guess
        if not failures:
            guess = _outvoted(suspects, guess)
        guess = _rejoined(suspects, guess, randomness=(1 + 3 * failures) / 20)
        failures = failures + 1 if (guess.inliers == before.inliers).all() else 0
        hopeless = failures >= (_PATIENCE if _has_choices(suspects, guess) else 1)
        if hopeless or 2 * len(monitor.history) > monitor.max_iterations:
            break
    return guess


def regrown(suspects: Suspects, guess: Guess) -> Guess:
    """Drop the inliers that may have fitted by chance, and so have shut out sound edges."""
    for _ in range(_ROUNDS):
        lucky = suspects.priors.lucky(guess.inliers)
        if not lucky.any() or suspects.task.monitor.stopped:
            break
        kept = guess.inliers & ~lucky
        gauge = spectral_gauge(suspects.task.on_edges(kept))  # they may have left vortices
        trial = suspects.settled(suspects.guess(gauge, kept, suspects.priors.crowding))
        if not (suspects.gain(guess, trial) > DECISIVE).any():
            break
        guess = suspects.better(guess, trial, DECISIVE)
    return guess


def _outvoted(suspects: Suspects, guess: Guess) -> Guess:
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
        if (suspects.gain(guess, trial) > DECISIVE / 2).any():
            return suspects.better(guess, trial, DECISIVE / 2)
    return guess


def _has_choices(suspects: Suspects, guess: Guess) -> bool:
    """Whether an outlier could take the place of a bridge."""
    topology = suspects.topology
    blocks = _blocks(suspects, guess)
    return bool((~guess.inliers & (blocks[topology.sources] != blocks[topology.targets])).any())


def _blocks(suspects: Suspects, guess: Guess) -> np.ndarray:
    """The parts that remain without the bridges that are not trusted."""
    firm = suspects.trusted | (guess.inliers & (guess.checks.cycles > 0))
    return parts_joined_by(suspects.topology, firm)


def _rejoined(suspects: Suspects, guess: Guess, randomness: float) -> Guess:
    """Choose the bridges anew, by the short cycles of the graph whose vertices are the blocks.

    A wrong edge among the inliers agrees with no other, so it is usually a bridge. Longer cycles
    are found by chance, the more so with more ``randomness`` in the choice.
    """
    task, topology = suspects.task, suspects.topology
    if task.monitor.stopped or not _has_choices(suspects, guess):
        return guess
    blocks = _blocks(suspects, guess)
    ends = blocks[np.array([topology.sources, topology.targets])]
    crossing = ends[0] != ends[1]
    turns = task.turns(guess.gauge, crossing)
    merged = task.on_graph(Topology(range(blocks.max() + 1), *ends[:, crossing]), turns)
    ranks = suspects.priors.crowding / 20 + randomness * task.rng.random(len(crossing))
    ranks[crossing] += np.nan_to_num(corruption(merged), nan=UNCHECKED)
    trial = suspects.settled(suspects.guess(guess.gauge, guess.inliers & ~crossing, ranks))
    # Every outlier is one more chance for a cycle to close by luck.
    chances = suspects.edges.sum(np.where(guess.inliers, 0, 1))
    return suspects.better(guess, trial, DECISIVE + np.log1p(chances))

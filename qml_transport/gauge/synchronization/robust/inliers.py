"""A guess at the sound edges, with its gauge and its evidence, and how to improve it."""

from collections import deque
from copy import copy
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from qml_transport.gauge.synchronization.components import Runs, adjoint, product
from qml_transport.gauge.synchronization.iterates import GaugeIterate
from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.refinement import at_rest, descend
from qml_transport.gauge.synchronization.robust.forests import first_forest
from qml_transport.gauge.synchronization.robust.leverage import Checks, Leverage
from qml_transport.gauge.synchronization.robust.noise import DECISIVE, Noise, estimate_noise
from qml_transport.gauge.synchronization.robust.priors import Priors
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.task import Task

_ACCURACY = 1e-6
_STEPS = 20
_ROUNDS = 30
_PATIENCE = 3
"""The rounds without a gain in evidence after which a guess counts as settled."""
_GROWTH = np.log(4)
"""How much the spread at which edges are admitted rises in a round."""
_DELAY = 4
"""What is added to the spread of an edge outside the core, so that the core comes first."""
_SHARP = 8
"""An edge need not wait if a random label would fit it with less than exp(-8) of the chance."""


class Guess(NamedTuple):
    """Inliers that span each component, their least-squares gauge, and what follows from them."""

    inliers: np.ndarray
    gauge: np.ndarray
    checks: Checks
    noise: Noise


class Suspects:
    """A task whose components all have edges, and lie one after another in its arrays.

    Unless ``weighted``, its weights are ignored, but for the costs that go into the history.
    """

    def __init__(self, task: Task, weighted: bool = True) -> None:
        self.record = lambda gauge: task.monitor.record(task.cost(gauge))
        self.task = task if weighted else task.weighted(np.ones(task.topology.num_edges))
        self.topology = topology = self.task.topology
        self.trusted = task.trusted
        self.owners = topology.components[topology.sources]
        self.all = np.arange(self.owners[-1] + 1)
        self.edges = Runs(self.owners, self.all)
        self.weights = topology.weights / self.edges.each(self.edges.max(topology.weights))
        self._leverage = Leverage(self.task, self.weights)
        self.priors = Priors(self.task, self._leverage)

    def trusting(self, edges: np.ndarray) -> Self:
        """The same, with more edges trusted."""
        other = copy(self)
        other.trusted = self.trusted | edges
        return other

    def spanning(
        self, gauge: np.ndarray, kept: np.ndarray, ranks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Complete the ``kept`` edges, which ``gauge`` about fits, to inliers that span the graph.

        The others are taken by rising ``ranks``. In the gauge that is returned with the inliers,
        each of them has turned a whole part to fit itself.
        """
        forest = first_forest(self.topology, np.lexsort((ranks, ~kept, ~self.trusted)))
        if not kept[forest].all():
            tree = self.task.on_edges(forest)
            fitted = product(gauge[tree.topology.targets], adjoint(gauge[tree.topology.sources]))
            labels = np.where(kept[forest, None, None], fitted, tree.labels)
            gauge = replace(tree, labels=labels).tree_start()
        inliers = kept | self.trusted
        inliers[forest] = True
        return gauge, inliers

    def guess(self, gauge: np.ndarray, kept: np.ndarray, ranks: np.ndarray) -> Guess:
        """One iteration: fit the inliers that :meth:`spanning` gives, and estimate the noise."""
        gauge, inliers = self.spanning(gauge, kept, ranks)
        parts = self.objectives(inliers)
        gauge = refit(parts, gauge, _ACCURACY)[0]
        self.record(gauge)
        checks = self._leverage.checks(inliers, parts, gauge)
        noise = estimate_noise(self.task.group, self.edges, checks, self.trusted)
        return Guess(inliers, gauge, checks, noise)

    def objectives(self, inliers: np.ndarray) -> list[Objective]:
        """The cost of the inliers alone, without the fill-in that the outliers would cause."""
        return objectives(self.task.on_edges(inliers), self.all)

    def settled(self, guess: Guess) -> Guess:
        """Keep the edges that are likelier sound than not, and refit, while that gains evidence."""
        seen, idle = {guess.inliers.tobytes()}, 0
        reach = record = np.full(len(self.all), -np.inf)
        for _ in range(_ROUNDS):
            kept = self._believed(guess)
            waiting, reach = self._premature(guess, kept & ~guess.inliers, reach)
            kept &= ~waiting
            if kept.tobytes() in seen or idle >= _PATIENCE or self.task.monitor.stopped:
                break
            seen.add(kept.tobytes())
            ranks = np.log(guess.checks.squares + 1e-300) + self.priors.crowding
            guess = self.guess(guess.gauge, kept, ranks)
            evidence = guess.noise.evidence
            idle = 0 if waiting.any() or (evidence > record + 1).any() else idle + 1
            record = np.maximum(record, evidence)
        return guess

    def _believed(self, guess: Guess) -> np.ndarray:
        """The edges that are trusted, cannot be checked, or are likelier sound than not."""
        checks, noise = guess.checks, guess.noise
        ratios = noise.log_ratios(self.task.group, self.owners, checks.squares, checks.spreads)
        judged = ~self.trusted & (checks.cycles > 0)
        return ~judged | (self.priors.log_odds(ratios, noise.share[self.owners], judged) > 0)

    def _premature(
        self, guess: Guess, newcomers: np.ndarray, reach: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The newcomers that should wait until others have sharpened the gauge.

        Those on shorter cycles go first. A closure whose label looks random goes last, since only
        its place speaks for it, and once in, it would bend the gauge until sound edges look wrong.
        ``reach`` is the largest spread that was admitted so far. It is returned, grown.
        """
        squares, spreads, _ = guess.checks
        odd = guess.noise.log_ratios(self.task.group, self.owners, squares, spreads) < -DECISIVE
        odd &= ~self.task.odometry
        last = newcomers & odd & self.edges.each(self.edges.max(newcomers & ~odd))
        newcomers = newcomers & ~last
        peaks = guess.noise.log_ratios(self.task.group, self.owners, 0 * spreads, spreads)
        spreads = spreads + self.priors.remoteness + _DELAY * (self.priors.remoteness > 0)
        least = -self.edges.max(np.where(newcomers, -spreads, -np.inf))
        reach = np.maximum(reach, least) + _GROWTH
        return last | (newcomers & (peaks < _SHARP) & (spreads > self.edges.each(reach))), reach

    def gain(self, first: Guess, second: Guess) -> np.ndarray:
        """How much likelier the second guess is than the first in each component, as a log."""
        old, new = (each.noise.evidence + self._pattern(each.inliers) for each in (first, second))
        return new - old

    def _pattern(self, inliers: np.ndarray) -> np.ndarray:
        """The evidence gained by letting the odometry have its own share of outliers.

        Without it, a wrong odometry edge is as likely as a wrong closure even where no other
        odometry is wrong. Shares have uniform priors, and one share is as likely as two.
        """

        def likelihood(edges: np.ndarray) -> np.ndarray:
            judged = np.where(edges & ~self.trusted, 1, 0)
            sound, wrong = self.edges.sum(judged * inliers), self.edges.sum(judged * ~inliers)
            return special.betaln(sound + 1, wrong + 1)

        odometry = self.task.odometry
        apart = likelihood(odometry) + likelihood(~odometry)
        return np.logaddexp(0, apart - likelihood(np.ones_like(odometry)))

    def better(self, first: Guess, second: Guess, margin: np.ndarray | float) -> Guess:
        """In each component, the second guess if it gains more than the margin."""
        wins = self.gain(first, second) > margin
        on_edges, on_vertices = wins[self.owners], wins[self.topology.components, None, None]
        return Guess(
            np.where(on_edges, second.inliers, first.inliers),
            np.where(on_vertices, second.gauge, first.gauge),
            Checks(*np.where(on_edges, second.checks, first.checks)),
            Noise(*np.where(wins, second.noise, first.noise)),
        )


def refit(parts: list[Objective], gauge: np.ndarray, accuracy: float) -> tuple[np.ndarray, bool]:
    """Some Newton steps from a gauge. Also say whether they came to rest."""
    gauge, rested = gauge.copy(), True
    for part in parts:
        start = GaugeIterate(part, gauge[part.vertices.items])
        last = deque([start, *islice(descend(start, accuracy), _STEPS)], maxlen=1).pop()
        gauge[part.vertices.items] = last.point
        rested &= bool(at_rest(last, accuracy).all())
    return gauge, rested

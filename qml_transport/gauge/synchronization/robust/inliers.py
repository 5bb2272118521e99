"""A guess at the sound edges, with its gauge and its evidence, and how to improve it.

A residual says little by itself. The gauge bends to fit an inlier on a long cycle, and an edge
that is left out misses by all the noise along that cycle. So each label is compared with what the
other inliers predict, in units of the variance of that prediction: the externally studentised
residual of regression. That variance is an effective resistance. It is estimated for all edges at
once by fitting random noise (Spielman and Srivastava, "Graph sparsification by effective
resistances", 2011).
"""

from collections import deque
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from qml_transport.gauge.synchronization.components import Runs, adjoint, product
from qml_transport.gauge.synchronization.iterates import GaugeIterate
from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.refinement import at_rest, descend
from qml_transport.gauge.synchronization.robust.cycles import corruption
from qml_transport.gauge.synchronization.robust.forests import bridges, first_forest
from qml_transport.gauge.synchronization.robust.noise import Checks, Noise, estimate_noise
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.task import Task

_ACCURACY = 1e-6
_STEPS = 20
_PROBES = 3, 16
"""The number of batches of random noise, and their size."""
_ROUNDS = 30
_PATIENCE = 3
_EM_STEPS = 12
_GROWTH = 4
_SHARP = 8
_DELAY = 4


class Guess(NamedTuple):
    """Inliers that span each component, their least-squares gauge, and what follows from them."""

    inliers: np.ndarray
    gauge: np.ndarray
    checks: Checks
    noise: Noise


class Suspects:
    """A task whose components all have edges, and lie one after another in its arrays."""

    def __init__(self, task: Task, weighted: bool = True) -> None:
        self.record = lambda gauge: task.monitor.record(task.cost(gauge))
        self.task = task if weighted else task.weighted(np.ones(task.topology.num_edges))
        self.topology = topology = self.task.topology
        self.trusted = task.trusted
        self.owners = topology.components[topology.sources]
        self.all = np.arange(self.owners[-1] + 1)
        self.edges = Runs(self.owners, self.all)
        self.weights = topology.weights / self.edges.each(self.edges.max(topology.weights))
        # A wrong edge adds to the degrees of its ends, so where all else ties it is the likelier.
        self.crowding = 1 - 2 / topology.degrees[[topology.sources, topology.targets]].sum(axis=0)
        self.corruption = corruption(task)
        self._probes = task.rng.integers(0, 2, (_PROBES[0], topology.num_edges, _PROBES[1]), bool)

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
        checks = self._checks(inliers, parts, self.task.residuals(gauge))
        noise = estimate_noise(self.task.group, self.edges, checks, self.trusted)
        return Guess(inliers, gauge, checks, noise)

    def objectives(self, inliers: np.ndarray) -> list[Objective]:
        """The cost of the inliers alone, without the fill-in that the outliers would cause."""
        return objectives(self.task.on_edges(inliers), self.all)

    def log_odds(self, guess: Guess) -> np.ndarray:
        """For each edge, the log odds that it is sound, if the other inliers are.

        Sound edges tend to close short cycles, and random ones long cycles, where they may fit by
        chance. So the prior odds come from the edges whose prediction is about as certain.
        """
        checks, shares = guess.checks, guess.noise.share[self.owners]
        ratios = guess.noise.log_ratios(self.task.group, self.owners, *checks[:2])
        counted, odds = ~self.trusted & (checks.cycles > 0), ratios
        for kinds in self._kinds:
            sizes, prior = np.bincount(kinds, counted) + 1, shares
            for _ in range(_EM_STEPS):
                sound = np.bincount(kinds, counted * special.expit(odds))
                shares = (sound[kinds] + prior) / sizes[kinds]
                odds = ratios + special.logit(shares)
        return odds

    @cached_property
    def _remoteness(self) -> np.ndarray:
        """For an edge outside the core, the log of 1 plus its weight times the core's resistance.

        The core holds the edges that are trusted, are odometry, or lie on a short cycle.
        """
        core = self.trusted | self.task.odometry | ~np.isnan(self.corruption)
        core[first_forest(self.topology, np.lexsort((self.crowding, ~core)))] = True
        if core.all():
            return np.zeros(len(core))
        return np.log1p(self._fit_noise(core, self.objectives(core))[0] * ~core)

    @cached_property
    def _kinds(self) -> list[np.ndarray]:
        """Ever finer classes of edges, by their place in the graph and not by their labels."""
        coarse = 4 * self.owners + 2 * self.task.odometry + np.isnan(self.corruption)
        octaves = (self._remoteness / np.log(2)).clip(0, 63).astype(int)
        return [coarse, np.unique(64 * coarse + octaves, return_inverse=True)[1]]

    def lucky(self, guess: Guess) -> np.ndarray:
        """The inliers outside the core that are of a class in which most edges are outliers."""
        kinds = self._kinds[-1]
        mostly_wrong = np.bincount(kinds, guess.inliers) < np.bincount(kinds) / 2
        return guess.inliers & mostly_wrong[kinds] & (self._remoteness > 0)

    def settled(self, guess: Guess) -> Guess:
        """Keep the edges that are likelier sound than not, and refit, while that gains evidence."""
        seen, idle = {guess.inliers.tobytes()}, 0
        reach = record = np.full(len(self.all), -np.inf)
        for _ in range(_ROUNDS):
            kept = (self.log_odds(guess) > 0) | self.trusted | (guess.checks.cycles == 0)
            waiting, reach = self._premature(guess, kept & ~guess.inliers, reach)
            kept &= ~waiting
            if kept.tobytes() in seen or idle >= _PATIENCE or self.task.monitor.stopped:
                break
            seen.add(kept.tobytes())
            ranks = np.log(guess.checks.squares + 1e-300) + self.crowding
            guess = self.guess(guess.gauge, kept, ranks)
            evidence = guess.noise.evidence
            idle = 0 if waiting.any() or (evidence > record + 1).any() else idle + 1
            record = np.maximum(record, evidence)
        return guess

    def _premature(
        self, guess: Guess, newcomers: np.ndarray, reach: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The newcomers that should wait until those on shorter cycles have sharpened the gauge.

        ``reach`` is the largest spread that was admitted so far. It is returned, grown.
        """
        spreads = guess.checks.spreads
        peaks = guess.noise.log_ratios(self.task.group, self.owners, 0 * spreads, spreads)
        spreads = spreads + self._remoteness + _DELAY * (self._remoteness > 0)
        least = -self.edges.max(np.where(newcomers, -spreads, -np.inf))
        reach = np.maximum(reach, least) + np.log(_GROWTH)
        return newcomers & (peaks < _SHARP) & (spreads > self.edges.each(reach)), reach

    def better(self, first: Guess, second: Guess, margin: np.ndarray | float) -> Guess:
        """In each component, the second guess if it has more evidence by the margin."""
        wins = second.noise.evidence > first.noise.evidence + margin
        on_edges, on_vertices = wins[self.owners], wins[self.topology.components, None, None]
        return Guess(
            np.where(on_edges, second.inliers, first.inliers),
            np.where(on_vertices, second.gauge, first.gauge),
            Checks(*np.where(on_edges, second.checks, first.checks)),
            first.noise.better(second.noise, margin),
        )

    def _checks(self, inliers: np.ndarray, parts: list[Objective], residuals: np.ndarray) -> Checks:
        fitted, missed = self._fit_noise(inliers, parts)
        cycles = np.where(inliers, missed / (fitted + missed), 1).clip(1e-12)
        unchecked = np.flatnonzero(inliers)[bridges(parts[0].task.topology, self.task.rng)]
        inflation = np.where(inliers, 1 / cycles, 1 + fitted)
        squares = self.weights * residuals**2 * np.where(inliers, inflation, 1 / inflation)
        cycles[unchecked], squares[unchecked] = 0, 0
        return Checks(squares, np.log(inflation / self.weights), cycles)

    def _fit_noise(self, inliers: np.ndarray, parts: list[Objective]) -> np.ndarray:
        """Fit noise of variance 1 / w on the inliers: the mean squares of the fit and its miss."""
        topology, roots = self.topology, np.sqrt(self.weights)[:, None]
        result, numbers = np.zeros((2, topology.num_edges)), np.flatnonzero(inliers)
        for signs in self._probes:
            noise, potentials = 2.0 * signs - 1, np.empty((topology.num_vertices, signs.shape[1]))
            for part in parts:
                edges = numbers[part.edges.items]
                potentials[part.vertices.items] = part.potentials(noise[edges] / roots[edges])
            fit = roots * (potentials[topology.targets] - potentials[topology.sources])
            noise -= fit
            result += [np.einsum("ij,ij->i", each, each) for each in (fit, noise)]
        return result / np.prod(_PROBES)


def refit(parts: list[Objective], gauge: np.ndarray, accuracy: float) -> tuple[np.ndarray, bool]:
    """Some Newton steps from a gauge. Also say whether they came to rest."""
    gauge, rested = gauge.copy(), True
    for part in parts:
        start = GaugeIterate(part, gauge[part.vertices.items])
        last = deque([start, *islice(descend(start, accuracy), _STEPS)], maxlen=1).pop()
        gauge[part.vertices.items] = last.point
        rested &= bool(at_rest(last, accuracy).all())
    return gauge, rested

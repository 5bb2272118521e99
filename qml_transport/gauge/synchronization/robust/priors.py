"""What an edge's place in the graph says about it.

Sound edges tend to close short cycles. False ones tend to join distant vertices, where the
prediction is so vague that a random label may fit it by chance. So edges are sorted into classes
by their place, and the share of sound edges is estimated in each class.
"""

import numpy as np
from scipy import special

from qml_transport.gauge.synchronization.robust.cycles import UNCHECKED, corruption
from qml_transport.gauge.synchronization.robust.forests import first_forest
from qml_transport.gauge.synchronization.robust.leverage import Leverage
from qml_transport.gauge.synchronization.robust.noise import LEAST_NOISE
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.task import Task

_EM_STEPS = 12
_MISS = 30
"""Short cycles close if they miss by less than this many times the lower quartile of all."""


class Priors:
    """The core of a graph holds the edges that are trusted, are odometry, or close a short cycle.

    Attributes:
        crowding: between 0 and 1, rising with the degrees of an edge's ends. A false edge adds to
            them, so this breaks ties between the edges of a cycle that does not close.
        ranks: lower for the edges that their short cycles speak for.
        remoteness: 0 in the core. Otherwise the logarithm of 1 plus the edge's weight times the
            resistance of the core between its ends.
    """

    def __init__(self, task: Task, leverage: Leverage) -> None:
        topology, levels = task.topology, corruption(task)
        self.crowding = 1 - 2 / topology.degrees[[topology.sources, topology.targets]].sum(axis=0)
        self.ranks = np.nan_to_num(levels, nan=UNCHECKED) + self.crowding / 20
        owners = topology.components[topology.sources]
        closing = levels <= _MISS * np.maximum(_lower_quartiles(levels, owners), LEAST_NOISE)
        core = task.trusted | task.odometry | closing
        core[first_forest(topology, np.lexsort((self.crowding, ~core)))] = True
        self.remoteness = np.zeros(len(core))
        if not core.all():
            parts = objectives(task.on_edges(core), np.unique(topology.components))
            self.remoteness = np.log1p(leverage.fit_noise(core, parts)[0] * ~core)
        coarse = 4 * owners + 2 * task.odometry + closing
        octaves = (self.remoteness / np.log(2)).clip(0, 63).astype(int)
        self._classes = coarse, np.unique(64 * coarse + octaves, return_inverse=True)[1]

    def log_odds(self, ratios: np.ndarray, shares: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """The log odds that each edge is sound, from its log likelihood ratio.

        The share in a class comes from its other ``counted`` edges, by expectation-maximisation,
        so that no edge vouches for itself. The share in the wider class, at first ``shares``,
        counts as one more edge.
        """
        odds = ratios
        for classes in self._classes:
            sizes, wider = np.bincount(classes, counted)[classes] - counted + 1, shares
            for _ in range(_EM_STEPS):
                sound = counted * special.expit(odds)
                others = np.bincount(classes, sound)[classes] - sound
                shares = ((others + wider) / sizes).clip(1e-9, 1 - 1e-9)
                odds = ratios + special.logit(shares)
        return odds

    def lucky(self, inliers: np.ndarray) -> np.ndarray:
        """The inliers outside the core that are of a class in which most edges are outliers."""
        classes = self._classes[-1]
        mostly_wrong = np.bincount(classes, inliers) < np.bincount(classes) / 2
        return inliers & mostly_wrong[classes] & (self.remoteness > 0)


def _lower_quartiles(levels: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """For each edge, the lower quartile of the levels in its component that are not NaN."""
    sizes, known = np.bincount(owners), np.bincount(owners, ~np.isnan(levels)).astype(int)
    return levels[np.lexsort((levels, owners))][np.cumsum(sizes) - sizes + known // 4][owners]

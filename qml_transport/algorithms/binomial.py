"""Exact confidence intervals for a probability, and the number of trials that they need.

C. J. Clopper and E. S. Pearson, "The use of confidence or fiducial limits illustrated in the case
of the binomial", Biometrika 26 (1934).
"""

import math
from collections.abc import Callable
from functools import lru_cache

from scipy import optimize, special


def interval(successes: float, trials: int, failure: float) -> tuple[float, float]:
    """An interval that misses the probability of success with probability ``failure`` at most."""
    return _lower(successes, trials, failure), 1 - _lower(trials - successes, trials, failure)


@lru_cache(maxsize=4096)
def half_width(trials: int, failure: float) -> float:
    """The farthest that an end of the interval can be from the observed frequency."""

    def below(frequency: float) -> float:
        return _lower(frequency * trials, trials, failure) - frequency

    if trials > 10**12:
        # Hoeffding's bound, where the incomplete beta function loses its accuracy.
        return math.sqrt(math.log(2 / failure) / (2 * trials))
    widest = optimize.minimize_scalar(below, bounds=(0.4, 1), options={"xatol": 1e-7})
    return -min(float(widest.fun), below(1))


def trials_for(epsilon: float, failure: float) -> int:
    """The fewest trials whose interval always lies within epsilon of the frequency."""
    return fewest(lambda trials: half_width(trials, failure) <= epsilon)


def fewest(suffices: Callable[[int], bool]) -> int:
    """The least positive number that suffices, if every larger one does too."""
    low, high = 0, 1
    while not suffices(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def runs_to_see(probability: float, miss: float) -> int:
    """The runs in which an event of that probability stays away with probability ``miss``."""
    return max(1, math.ceil(math.log(miss) / math.log1p(-probability)))


def _lower(successes: float, trials: int, failure: float) -> float:
    if successes <= 0:
        return 0.0
    return float(special.betaincinv(successes, trials - successes + 1, failure / 2))

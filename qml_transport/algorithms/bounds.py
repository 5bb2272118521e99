"""The bounds on conversions, phase estimation and medians that docs/guarantees.md proves."""

import itertools
import math

from scipy import special


def converted_amplitude(success: float, ratio: float) -> float:
    """The least amplitude of success after a conversion, where ``ratio`` is W / K."""
    return (math.sqrt(success) - math.sqrt(ratio * (1 - success + ratio))) / (1 + ratio)


def conversion_overhead(ideal: float, allowed: float) -> float:
    """The K / W at which a conversion raises a probability of failure to ``allowed`` at most."""
    # This is sqrt(1 - ideal) - sqrt(1 - allowed), without the cancellation.
    margin = (allowed - ideal) / (math.sqrt(1 - ideal) + math.sqrt(1 - allowed))
    return allowed / margin**2 if margin > 0 else math.inf


def window_failure(half_width: int) -> float:
    """A bound on the probability that phase estimation errs by over ``half_width`` outcomes."""
    return 1 - 8 / math.pi**2 * sum(odd**-2 for odd in range(1, 2 * half_width, 2))


def run_failure(repetitions: int, failure: float) -> float:
    """How often each of an odd number of runs may fail, for their median to fail so rarely."""
    majority = (repetitions + 1) // 2
    return float(special.betaincinv(majority, majority, failure))


def median_repetitions(each: float, failure: float) -> int:
    """The fewest runs for a median to fail so rarely, if a run fails with ``each`` < 1/2."""
    majority = next(m for m in itertools.count(1) if special.betainc(m, m, each) <= failure)
    return 2 * majority - 1

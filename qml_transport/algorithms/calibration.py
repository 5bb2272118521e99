"""Choosing M, K and the repetitions for a given error and confidence.

docs/guarantees.md proves the bounds that this module evaluates.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from scipy import special

from qml_transport.errors import TransportError

_PAPER_CONVERSION_ERROR = 1e-4
_PAPER_ESTIMATION_FAILURE = 1 / 4

_TEST_SHARE = 0.1
"""The part of the failure probability that the connectivity test may use."""

_SLACK = 1.25
"""A smaller M saves wires, and is taken if it costs at most this factor in calls."""

_DOUBLINGS = 5


class Stage(NamedTuple):
    """One circuit's M and K, and how often it runs."""

    resolution: int
    calls: int
    repetitions: int


@dataclass(frozen=True)
class Parameters:
    """The numbers that size the circuits. Those of a stage that cannot be reached are 0.

    Attributes:
        total_weight, resistance: the bounds W and R that were used.
        boundary_weight: w_0.
        test_calls, test_repetitions: K and the number of runs of the connectivity test.
        resolution, calls, repetitions: M, K and the number of runs of each estimation circuit.
    """

    total_weight: float = 0.0
    resistance: float = 0.0
    boundary_weight: float = 0.0
    test_calls: int = 0
    test_repetitions: int = 0
    resolution: int = 0
    calls: int = 0
    repetitions: int = 0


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


def _power_of_two(least: float) -> int:
    return 1 << (max(2, math.ceil(least)) - 1).bit_length()


def _widths(angle: float) -> Iterator[tuple[int, float]]:
    """The smallest M at which an angle spans an outcome or more, and how many it spans."""
    first = _power_of_two(math.pi / angle)
    for resolution in (first << doubling for doubling in range(_DOUBLINGS)):
        yield resolution, resolution / (math.pi / angle)


def _repeated(
    complexity: float, ideal: float, allowed: Callable[[int], float], counts: Iterable[int]
) -> tuple[int, int]:
    """K and the number of runs with the least product, if a run may fail with allowed(runs)."""
    options = ((conversion_overhead(ideal, allowed(runs)), runs) for runs in counts)
    steps = itertools.pairwise(options)
    overhead, runs = next(now for now, then in steps if math.prod(now) < math.prod(then))
    return math.ceil(complexity * overhead), runs


def _transducer_stages(complexity: float, epsilon: float, failure: float) -> Iterator[Stage]:
    for resolution, width in _widths(math.asin(epsilon)):
        composed = complexity + (resolution - 1) * (1 + complexity)
        ideal, odd = window_failure(math.floor(width)), itertools.count(1, 2)
        yield Stage(resolution, *_repeated(composed, ideal, lambda r: run_failure(r, failure), odd))


def _heralded_stages(complexity: float, epsilon: float, failure: float) -> Iterator[Stage]:
    for resolution, width in _widths(epsilon / math.sqrt(2)):
        for half_width in range(1, math.ceil(width)):
            arrival = (half_width / width) ** 2
            calls = math.ceil(complexity * conversion_overhead(0, 1 - arrival))
            runs = median_repetitions(window_failure(half_width), failure / 2)
            yield Stage(resolution, calls, runs)


def _preparations(resolution: int) -> int:
    """How often plain amplitude estimation runs its state preparation or the inverse."""
    return 2 * resolution - 1


def _cheapest(stages: Iterable[Stage], uses: Callable[[int], int]) -> Stage:
    """The stage with the smallest M, and then the fewest calls, among the nearly cheapest."""
    costs = {stage: stage.calls * stage.repetitions * uses(stage.resolution) for stage in stages}
    allowed = _SLACK * min(costs.values())
    near = (stage for stage, cost in costs.items() if cost <= allowed)
    return min(near, key=lambda stage: (stage.resolution, costs[stage]))


def _shares(confidence: float) -> tuple[float, float]:
    """How often the connectivity test and the estimation may fail."""
    return _TEST_SHARE * (1 - confidence), (1 - _TEST_SHARE) * (1 - confidence)


def _scales(total_weight: float, resistance: float) -> tuple[float, float]:
    """sqrt(WR) and sqrt(W / R)."""
    if not 0 < total_weight * resistance < math.inf:
        raise TransportError(
            f"The product of total_weight={total_weight:g} and resistance={resistance:g} is "
            "beyond the range of a float; give bounds nearer to the true values."
        )
    return math.sqrt(total_weight * resistance), math.sqrt(total_weight) / math.sqrt(resistance)


def tight(
    method: str, total_weight: float, resistance: float, epsilon: float, confidence: float
) -> Parameters:
    """The smallest parameters that the proof covers."""
    complexity, boundary_weight = (x / math.sqrt(2) for x in _scales(total_weight, resistance))
    miss, failure = _shares(confidence)
    # The test errs only by missing an arrival, and one arrival in all runs suffices.
    test = _repeated(complexity, 0, lambda runs: miss ** (1 / runs), itertools.count(1))
    if method == "transducer":
        stage = _cheapest(_transducer_stages(complexity, epsilon, failure), lambda _: 1)
    else:
        stage = _cheapest(_heralded_stages(complexity, epsilon, failure), _preparations)
    return Parameters(total_weight, resistance, boundary_weight, *test, *stage)


def paper(
    method: str, total_weight: float, resistance: float, epsilon: float, confidence: float
) -> Parameters:
    """The constants of Section 3.3, rounded up to powers of two as in Proposition 5.2."""
    root, boundary_weight = _scales(total_weight, resistance)
    complexity, distance = 2 * root, math.sqrt(_PAPER_CONVERSION_ERROR)
    miss, failure = _shares(confidence)
    test_calls = _power_of_two(4 * complexity / _PAPER_CONVERSION_ERROR)
    test_runs = math.ceil(math.log(miss, 1 - (1 - distance) ** 2))
    resolution = _power_of_two(8 * math.pi / epsilon)
    if method == "transducer":
        composed = complexity + (resolution - 1) * (1 + 2 * complexity)
        calls = _power_of_two(4 * composed / _PAPER_CONVERSION_ERROR)
        each = 1 - (math.sqrt(1 - _PAPER_ESTIMATION_FAILURE) - distance) ** 2
        runs = median_repetitions(each, failure)
    else:
        calls, runs = test_calls, median_repetitions(_PAPER_ESTIMATION_FAILURE, failure / 2)
    return Parameters(
        total_weight, resistance, boundary_weight, test_calls, test_runs, resolution, calls, runs
    )


def direct(calibration: str, epsilon: float, confidence: float) -> Parameters:
    """The parameters of plain amplitude estimation, for s = t."""
    if calibration == "paper":
        options = [(_power_of_two(8 * math.pi / epsilon), _PAPER_ESTIMATION_FAILURE)]
    else:
        widths = _widths(math.asin(epsilon))
        options = [(m, window_failure(math.floor(width))) for m, width in widths]
    stages = (Stage(m, 1, median_repetitions(each, 1 - confidence)) for m, each in options)
    stage = _cheapest(stages, _preparations)
    return Parameters(resolution=stage.resolution, repetitions=stage.repetitions)

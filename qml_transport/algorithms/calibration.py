"""Choosing M, K and the repetitions for a given error and confidence.

docs/guarantees.md proves the bounds that this module evaluates.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from scipy import special

_PAPER_CONVERSION_ERROR = 1e-4
_TEST_SHARE = 0.1
"""The part of the failure probability that the connectivity test may use."""

_SLACK = 1.25
"""A smaller M saves wires, and is taken if it costs at most this factor in calls."""

_MOST_REPETITIONS = 1001
_DOUBLINGS = 5


class Stage(NamedTuple):
    """One circuit's M and K, and how often it runs."""

    resolution: int
    calls: int
    repetitions: int

    @property
    def total_calls(self) -> int:
        return self.calls * self.repetitions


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


def window_probability(half_width: int) -> float:
    """The least probability that phase estimation errs by at most ``half_width`` outcomes."""
    # This is 8 / pi^2 times the sum of 1 / (2i - 1)^2 for i up to the half width.
    return float(1 - 2 * special.polygamma(1, half_width + 0.5) / math.pi**2)


def run_success(repetitions: int, failure: float) -> float:
    """The success that each of an odd number of runs needs, for their median to fail so rarely."""
    majority = (repetitions + 1) // 2
    return float(1 - special.betaincinv(majority, majority, failure))


def median_repetitions(success: float, failure: float) -> int:
    """The fewest runs whose median fails no more often than ``failure``."""
    return next(runs for runs in _odd_numbers() if run_success(runs, failure) <= success)


def _odd_numbers() -> range:
    return range(1, _MOST_REPETITIONS + 1, 2)


def _power_of_two(least: float) -> int:
    return max(2, 2 ** math.ceil(math.log2(least)))


def _resolutions(least: float) -> list[int]:
    return [_power_of_two(least) << doubling for doubling in range(_DOUBLINGS)]


def _half_width(resolution: int, epsilon: float) -> int:
    """How many outcomes the phase may be off while the estimate stays within epsilon."""
    return math.floor(resolution * math.asin(epsilon) / math.pi)


def calls_for_angle(complexity: float, angle: float) -> int:
    """The K that keeps the output of a conversion within an angle of the ideal one."""
    return math.ceil(complexity / math.tan(angle / 2) ** 2)


def _tight_test(complexity: float, failure: float) -> Stage:
    """The test errs only by missing an arrival, and one arrival in all runs suffices."""
    stages = (
        Stage(0, calls_for_angle(complexity, math.asin(failure ** (0.5 / runs))), runs)
        for runs in range(1, 200)
    )
    return min(stages, key=lambda stage: stage.total_calls)


def _transducer_stages(complexity: float, epsilon: float, failure: float) -> Iterator[Stage]:
    for resolution in _resolutions(math.pi / math.asin(epsilon)):
        ideal = window_probability(_half_width(resolution, epsilon))
        composed = complexity + (resolution - 1) * (1 + complexity)
        for runs in _odd_numbers():
            if (needed := run_success(runs, failure)) < ideal:
                angle = math.acos(math.sqrt(needed)) - math.acos(math.sqrt(ideal))
                yield Stage(resolution, calls_for_angle(composed, angle), runs)


def _heralded_stages(complexity: float, epsilon: float, failure: float) -> Iterator[Stage]:
    step = math.sqrt(2) * math.pi / epsilon
    for resolution in _resolutions(step):
        for half_width in range(1, math.ceil(resolution / step)):
            arrival_amplitude = half_width * step / resolution
            calls = calls_for_angle(complexity, math.acos(arrival_amplitude))
            runs = median_repetitions(window_probability(half_width), failure / 2)
            yield Stage(resolution, calls, runs)


def _preparations(resolution: int) -> int:
    """How often plain amplitude estimation runs its state preparation or the inverse."""
    return 2 * resolution - 1


def _cheapest(stages: Iterable[Stage], uses: Callable[[int], int]) -> Stage:
    """The stage with the smallest M, and then the fewest calls, among the nearly cheapest."""
    costs = {stage: stage.total_calls * uses(stage.resolution) for stage in stages}
    allowed = _SLACK * min(costs.values())
    near = (stage for stage, cost in costs.items() if cost <= allowed)
    return min(near, key=lambda stage: (stage.resolution, costs[stage]))


def tight(
    method: str, total_weight: float, resistance: float, epsilon: float, confidence: float
) -> Parameters:
    """The smallest parameters that the proof covers."""
    complexity = math.sqrt(total_weight * resistance / 2)
    test = _tight_test(complexity, _TEST_SHARE * (1 - confidence))
    failure = (1 - _TEST_SHARE) * (1 - confidence)
    if method == "transducer":
        stage = _cheapest(_transducer_stages(complexity, epsilon, failure), lambda _: 1)
    else:
        stage = _cheapest(_heralded_stages(complexity, epsilon, failure), _preparations)
    boundary_weight = math.sqrt(total_weight / (2 * resistance))
    return Parameters(total_weight, resistance, boundary_weight, *test[1:], *stage)


def paper(
    method: str, total_weight: float, resistance: float, epsilon: float, confidence: float
) -> Parameters:
    """The constants of Section 3.3, rounded up to powers of two as in Proposition 5.2."""
    complexity = 2 * math.sqrt(total_weight * resistance)
    distance = math.sqrt(_PAPER_CONVERSION_ERROR)
    test_calls = _power_of_two(4 * complexity / _PAPER_CONVERSION_ERROR)
    miss = 1 - (1 - distance) ** 2
    test_runs = math.ceil(math.log(_TEST_SHARE * (1 - confidence), miss))
    failure = (1 - _TEST_SHARE) * (1 - confidence)
    resolution = _power_of_two(8 * math.pi / epsilon)
    if method == "transducer":
        composed = complexity + (resolution - 1) * (1 + 2 * complexity)
        calls = _power_of_two(4 * composed / _PAPER_CONVERSION_ERROR)
        runs = median_repetitions((math.sqrt(3 / 4) - distance) ** 2, failure)
    else:
        calls, runs = test_calls, median_repetitions(3 / 4, failure / 2)
    boundary_weight = math.sqrt(total_weight / resistance)
    return Parameters(
        total_weight, resistance, boundary_weight, test_calls, test_runs, resolution, calls, runs
    )


def direct(calibration: str, epsilon: float, confidence: float) -> Parameters:
    """The parameters of plain amplitude estimation, for s = t."""
    if calibration == "paper":
        options = [(_power_of_two(8 * math.pi / epsilon), 3 / 4)]
    else:
        resolutions = _resolutions(math.pi / math.asin(epsilon))
        options = [(m, window_probability(_half_width(m, epsilon))) for m in resolutions]
    stages = (Stage(m, 1, median_repetitions(success, 1 - confidence)) for m, success in options)
    stage = _cheapest(stages, _preparations)
    return Parameters(resolution=stage.resolution, repetitions=stage.repetitions)

"""Choosing M, K and the repetitions for a given error and confidence.

docs/guarantees.md proves the bounds that this module evaluates.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from scipy import special

from qml_transport.algorithms.bounds import (
    conversion_overhead,
    converted_amplitude,
    median_repetitions,
    run_failure,
    window_failure,
)
from qml_transport.errors import TransportError
from qml_transport.graphs.misfit import FLAT, Misfit

_PAPER_CONVERSION_ERROR = 1e-4
_PAPER_ESTIMATION_FAILURE = 1 / 4

_TEST_SHARE = 0.1
"""The part of the failure probability that the connectivity test may use."""

_SLACK = 1.25
"""A smaller M saves wires, and is taken if it costs at most this factor in calls."""

_DOUBLINGS = 5

_RESERVES = (0, 1 / 64, 1 / 8, 1 / 2, 7 / 8)
"""The parts of the failure probability that are set aside, in turn, for nearly flat labels."""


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

    >>> chosen = qt.estimate_resources(qt.examples.karate(), epsilon=0.05).parameters
    >>> chosen.resolution, chosen.calls, chosen.repetitions
    (128, 26642, 9)
    """

    total_weight: float = 0.0
    resistance: float = 0.0
    boundary_weight: float = 0.0
    test_calls: int = 0
    test_repetitions: int = 0
    resolution: int = 0
    calls: int = 0
    repetitions: int = 0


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


def scales(total_weight: float, resistance: float) -> tuple[float, float]:
    """sqrt(WR) and sqrt(W / R)."""
    if not 0 < total_weight * resistance < math.inf:
        raise TransportError(
            f"The product of total_weight={total_weight:g} and resistance={resistance:g} is "
            "beyond the range of a float; give bounds nearer to the true values."
        )
    return math.sqrt(total_weight * resistance), math.sqrt(total_weight) / math.sqrt(resistance)


def proven_failure(method: str, chosen: Parameters, epsilon: float, misfit: Misfit) -> float:
    """The probability of a wrong answer that the proof allows, on nearly flat labels."""
    resolution, calls, weight = chosen.resolution, chosen.calls, chosen.boundary_weight
    complexity = max(chosen.total_weight / (2 * weight), weight * chosen.resistance)
    majority = (chosen.repetitions + 1) // 2

    def median_failure(amplitude: float) -> float:
        return float(special.betainc(majority, majority, 1 - max(amplitude, 0) ** 2))

    def window_success(width: float) -> float:
        half_width = math.floor(width * (1 + 1e-12))
        return 1 - window_failure(half_width) if half_width > 0 else 0

    arrival = converted_amplitude(1, complexity / chosen.test_calls)
    arrival -= misfit.leak(chosen.test_calls, weight)
    missed = (1 - max(arrival, 0) ** 2) ** chosen.test_repetitions
    if method == "transducer":
        ideal = window_success(resolution * math.asin(epsilon) / math.pi)
        composed = complexity + (resolution - 1) * (1 + complexity)
        leaked = 2 / math.sqrt(3) * resolution * misfit.leak(calls, weight)
        wrong = median_failure(converted_amplitude(ideal, composed / calls) - leaked)
    else:
        room = epsilon * converted_amplitude(1, complexity / calls)
        room -= misfit.drift(calls, complexity)
        ideal = window_success(resolution * room / (math.sqrt(2) * math.pi))
        wrong = min(2 * median_failure(math.sqrt(ideal)), 1)
    return missed + (1 - missed) * wrong


def _surviving(
    calibrate: Callable[[float, float], Parameters],
    method: str,
    epsilon: float,
    confidence: float,
    misfit: Misfit,
) -> Parameters:
    """The parameters for flat labels if they suffice, or else those of a stricter request."""
    usual = calibrate(epsilon, confidence)
    if misfit == FLAT:
        return usual
    allowed = max(1 - confidence, proven_failure(method, usual, epsilon, FLAT)) * (1 + 1e-9)
    for reserve in _RESERVES:
        # The labels' errors shift a heralded estimate, but only make the transducer's less likely.
        stricter = epsilon if method == "transducer" else epsilon * (1 - reserve / 2)
        chosen = calibrate(stricter, confidence + reserve * (1 - confidence)) if reserve else usual
        if proven_failure(method, chosen, epsilon, misfit) <= allowed:
            return chosen
    raise misfit.refusal(usual.calls)


def tight(
    method: str,
    total_weight: float,
    resistance: float,
    epsilon: float,
    confidence: float,
    misfit: Misfit = FLAT,
) -> Parameters:
    """The smallest parameters that the proof covers.

    Raises:
        NotFlatError: if it covers none, for labels so far from flat.
    """
    calibrate = partial(_tight, method, total_weight, resistance)
    return _surviving(calibrate, method, epsilon, confidence, misfit)


def paper(
    method: str,
    total_weight: float,
    resistance: float,
    epsilon: float,
    confidence: float,
    misfit: Misfit = FLAT,
) -> Parameters:
    """The constants of Section 3.3, rounded up to powers of two as in Proposition 5.2.

    Raises:
        NotFlatError: if the proof does not cover them, for labels so far from flat.
    """
    calibrate = partial(_paper, method, total_weight, resistance)
    return _surviving(calibrate, method, epsilon, confidence, misfit)


def _tight(
    method: str, total_weight: float, resistance: float, epsilon: float, confidence: float
) -> Parameters:
    complexity, boundary_weight = (x / math.sqrt(2) for x in scales(total_weight, resistance))
    miss, failure = _shares(confidence)
    # The test errs only by missing an arrival, and one arrival in all runs suffices.
    test = _repeated(complexity, 0, lambda runs: miss ** (1 / runs), itertools.count(1))
    if method == "transducer":
        stage = _cheapest(_transducer_stages(complexity, epsilon, failure), lambda _: 1)
    else:
        stage = _cheapest(_heralded_stages(complexity, epsilon, failure), _preparations)
    return Parameters(total_weight, resistance, boundary_weight, *test, *stage)


def _paper(
    method: str, total_weight: float, resistance: float, epsilon: float, confidence: float
) -> Parameters:
    root, boundary_weight = scales(total_weight, resistance)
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

"""The sampling method: walk for a random time, and count the matches among the arrivals.

docs/proofs.md derives its numbers, under "Sampling".
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import numpy as np

from qml_transport.algorithms import binomial
from qml_transport.algorithms.calibration import Parameters, scales
from qml_transport.algorithms.methods.method import Estimate, Method, require_tight
from qml_transport.algorithms.plan import Options, Plan, Runs
from qml_transport.algorithms.runner import Circuit, Runner, countable
from qml_transport.errors import TransportError
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.progress import progress_bar
from qml_transport.templates.sampling import DirectSampling, WalkSampling

_MISS_SHARE = 0.02
"""The part of the failure probability that a wrong "disconnected" may use."""

_PATIENCE = 100
"""The method gives up after this many times the runs that the bounds call for."""

_MISMATCH, _MATCH = 0b10, 0b11


@dataclass(frozen=True)
class SamplingParameters(Parameters):
    """Here each run walks fewer than ``calls`` steps, and ``repetitions`` runs must arrive.

    Attributes:
        arrival: a lower bound on the probability that a run arrives.
    """

    arrival: float = 1.0


class SamplingMethod(Method):
    """Runs of :class:`WalkSampling` until enough have arrived for an exact binomial interval."""

    parameters: SamplingParameters

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        require_tight(options)
        bounds = problem.total_weight, problem.resistance
        squared = scales(*bounds)[0] ** 2 / 2
        calls, weight = math.ceil(5 * math.sqrt(squared)), 1 / (4 * problem.resistance)
        amplitude = (4 / 5 - (1 + 4 * squared) / calls**2) / 2
        misfit.require(calls, amplitude * options.epsilon / 2)
        self._bias = misfit.drift(calls) / amplitude
        arrival = (amplitude * (1 - self._bias)) ** 2

        miss = _MISS_SHARE * (1 - options.confidence)
        self._failure = 1 - options.confidence - miss
        arrivals = binomial.trials_for(options.epsilon - self._bias, self._failure)
        tests = binomial.runs_to_see(arrival, miss)
        self.parameters = SamplingParameters(
            *bounds, weight, calls, tests, 0, calls, arrivals, arrival
        )
        runs = max(tests, math.ceil(arrivals / arrival))
        mean = self._around(Fraction(calls**2 - 1, 3 * calls), runs)
        # The longest walk adds nothing to the mean, but sets the depth.
        self.runs = {self._walk(calls - 1): 0, **mean}

    @classmethod
    def without_walk(cls, problem: Problem, options: Options, misfit: Misfit) -> Plan[Estimate]:
        return _Direct(problem, options, misfit)

    def run(self, runner: Runner) -> Estimate | None:
        wanted, runs = countable(self.parameters.repetitions), self.parameters.test_repetitions
        counts = self._round(runner, runs)
        if not counts[_MISMATCH:].any():
            return None
        while (arrived := int(counts[_MISMATCH:].sum())) < wanted:
            done = int(counts.sum())
            if done > _PATIENCE * (runs + wanted / self.parameters.arrival):
                raise TransportError(
                    f"Only {arrived} of {done} runs arrived, far fewer than the bounds promise. "
                    "Raise total_weight or resistance, or use a less noisy device."
                )
            # Two arrivals to spare save a further round, and one lucky run does not mislead.
            rate = max(arrived / done, self.parameters.arrival)
            counts += self._round(runner, math.ceil((wanted - arrived + 2) / rate))
        return _estimate(counts, self._failure, self._bias)

    def merged(self, runs: Mapping[Circuit, int]) -> Runs:
        steps = sum(cast(int, dict(walk.arguments)["steps"]) * n for walk, n in runs.items())
        return self._around(Fraction(steps, total := sum(runs.values())), total)

    def _around(self, mean: Fraction, runs: int) -> Runs:
        """Every step costs the same, so the two whole numbers around a mean T give its cost."""
        steps, extra = divmod(mean, 1)
        return {self._walk(steps + 1): runs * extra, self._walk(steps): runs * (1 - extra)}

    def _round(self, runner: Runner, runs: int) -> np.ndarray:
        """The counts of each outcome, in runs that each draw their own T = |i - j|."""
        size, rng = self.parameters.calls, runner.rng
        if countable(runs) < size:
            lengths = np.abs(np.diff(rng.integers(size, size=(runs, 2))))
            steps, shots = np.unique(lengths, return_counts=True)
        else:
            steps = np.arange(size)
            shots = rng.multinomial(runs, np.where(steps, 2, 1) * (size - steps) / size**2)
        counts = np.zeros(4, dtype=np.int64)
        with progress_bar("Sampling", int(np.count_nonzero(shots)), "circuits") as bar:
            # The longest walk comes first, so that a device too small for it says so at once.
            for index in np.flatnonzero(shots)[::-1]:
                counts += runner.count(self._walk(int(steps[index])), int(shots[index]))
                bar.update()
        return counts

    def _walk(self, steps: int) -> Circuit:
        weight = self.parameters.boundary_weight
        return Circuit.of(WalkSampling, "herald", "match", steps=steps, boundary_weight=weight)


class _Direct(Method):
    """Where s = t, every run arrives."""

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        require_tight(options)
        self._failure = 1 - options.confidence
        self._circuit = Circuit.of(DirectSampling, "herald", "match")
        self.parameters = SamplingParameters(
            repetitions=binomial.trials_for(options.epsilon, self._failure)
        )
        self.runs = {self._circuit: self.parameters.repetitions}

    def run(self, runner: Runner) -> Estimate:
        return _estimate(runner.count(self._circuit, self.parameters.repetitions), self._failure, 0)


def _estimate(counts: np.ndarray, failure: float, bias: float) -> Estimate:
    matches, arrivals = int(counts[_MATCH]), int(counts[_MISMATCH:].sum())
    low, high = binomial.interval(matches, arrivals, failure)
    overlap = matches / arrivals
    interval = max(0.0, low - bias), min(1.0, high + bias)
    return Estimate(overlap, interval, {0.0: 1 - overlap, 1.0: overlap})


METHOD = SamplingMethod

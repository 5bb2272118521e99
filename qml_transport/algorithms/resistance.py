"""A quantum estimate of the effective resistance. docs/proofs.md derives the numbers."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from scipy import special

from qml_transport.algorithms import binomial
from qml_transport.algorithms.calibration import Parameters
from qml_transport.algorithms.plan import Options, Plan, Runs, cost_rows, solve
from qml_transport.algorithms.runner import Circuit, Runner
from qml_transport.errors import TransportError
from qml_transport.graphs.labels import qubits_for
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike
from qml_transport.templates.phase_tests import ResistanceTest

Interval = tuple[float, float]

_LOAD, _SLOPE, _DEVIATION = 1.5, 0.12, 0.4
"""A round aims at this w_0 R. The probability of reading 0 then falls at this slope in ln R, and
a run has this standard deviation. They size the rounds, and the guarantee does not rest on them."""

_MOST_ROUNDS = 1000


@dataclass(frozen=True, repr=False)
class ResistanceResult(Report):
    """What :func:`estimate_resistance` returns.

    Attributes:
        connected: False if the resistance is above the problem's bound, as it is without a path.
        value: the estimate, or None if s and t are disconnected.
        interval: holds the resistance. Its upper end can serve as a problem's bound R.
        epsilon, confidence: the verdict and the interval are right, and the value has at most this
            relative error, with at least this confidence.
        parameters: those of the last round.
        num_wires, queries: as in :class:`OverlapResult`.

    >>> low, high = qt.estimate_resistance(qt.examples.karate(), seed=0).interval
    >>> low <= qt.examples.karate().graph.effective_resistance(0, 33) <= high
    True
    """

    connected: bool
    value: float | None
    interval: Interval | None
    epsilon: float
    confidence: float
    parameters: Parameters
    num_wires: int
    queries: dict[str, int]

    def rows(self) -> dict[str, str]:
        rows = {"connected": "yes" if self.connected else "no"}
        if self.value is not None and self.interval is not None:
            digits = 3 + math.ceil(-math.log10(self.epsilon))
            value, low, high = (f"{each:.{digits}g}" for each in (self.value, *self.interval))
            rows |= {"resistance": value, "interval": f"[{low}, {high}]"}
        rows["confidence"] = f"{self.confidence:.12g}"
        return rows | cost_rows(self.num_wires, self.queries)


def estimate_resistance(
    problem: Problem,
    epsilon: float = 0.25,
    confidence: float = 0.95,
    seed: int | None = None,
    *,
    device: DeviceLike = "transport.qubit",
    reweight: str | None = None,
) -> ResistanceResult:
    """Estimate the effective resistance between s and t, from runs of :class:`ResistanceTest`.

    The search starts from the least resistance that the terminals' weights allow, so its cost
    follows the true resistance. The problem's bound R only says where to give up, and may be
    as loose as you like.

    Args:
        problem, confidence, seed, device: as for :func:`estimate_overlap`.
        epsilon: the relative error.
        reweight: ``"metropolis"`` gives the resistance of the Metropolis-Hastings graph.

    Raises:
        NotFlatError, TooLargeError, TransportError: as :func:`estimate_overlap` does.

    >>> graph = qt.ConnectionGraph.from_arrays([0, 1, 2], [1, 2, 3], [1, 1j, -1])
    >>> problem = qt.TransportProblem(graph, 0, 3, resistance=1e12)
    >>> round(qt.estimate_resistance(problem, epsilon=0.1, seed=0).value)
    3
    """
    options = Options(epsilon, confidence, reweight=reweight)
    interval, parameters, cost = solve(ResistancePlan, problem, options, seed, device)
    value = None
    if interval is not None:
        low, high = interval
        value = low and 2 * low / (1 + low / high)
    precision = options.epsilon, options.confidence
    return ResistanceResult(
        interval is not None, value, interval, *precision, parameters, cost.num_wires, cost.queries
    )


class ResistancePlan(Plan[Interval]):
    """Rounds that each narrow an interval for R, and choose w_0 by the interval so far."""

    purpose = "estimate_resistance"

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        self._options, self._misfit = options, misfit
        self._total_weight, self._bound = problem.total_weight, problem.resistance
        self._least, self.runs = 1 / min(problem.terminal_weights), {}

    @classmethod
    def without_walk(cls, problem: Problem, options: Options, misfit: Misfit) -> Plan[Interval]:
        return _Direct(problem, options, misfit)

    def expected_runs(self) -> Runs:
        """The rounds that mean outcomes lead to, if the resistance meets its bound."""
        runs: Counter[Circuit] = Counter()

        def mean_zeros(circuit: Circuit, times: int) -> float:
            runs[circuit] += times
            return times / (2 + 2 * self.parameters.boundary_weight * self._bound)

        self._search(mean_zeros)
        return runs

    def run(self, runner: Runner) -> Interval | None:
        return self._search(lambda circuit, times: runner.count(circuit, times)[1])

    def _search(self, zeros: Callable[[Circuit, int], float]) -> Interval | None:
        epsilon, confidence = self._options.epsilon, self._options.confidence
        wanted = 2 * math.atanh(epsilon)
        low, high = self._least, math.inf
        for number in range(1, _MOST_ROUNDS):
            aim = min(max(0.8 * wanted, math.log(high / low) / 5), 1.2)
            guess = low * min(math.sqrt(high / low), 3)
            failure = (1 - confidence) / (number * (number + 1))
            least, most = self._round(zeros, _LOAD / guess, _SLOPE * aim, failure)
            if least > high or most < low:
                # Some round was wrong, so the earlier ones are set aside.
                low, high = self._least, math.inf
            low, high = max(low, least), max(min(high, most), self._least)
            if math.log(high / low) <= wanted:
                return low, high
            if high == math.inf and low > self._bound:
                return None
        raise TransportError("The rounds keep contradicting each other; use a less noisy device.")

    def _round(
        self, zeros: Callable[[Circuit, int], float], weight: float, width: float, failure: float
    ) -> Interval:
        """An interval for R, from one of about that width for the probability of reading 0."""
        spill = 1 + self._total_weight / weight
        size = 2 ** qubits_for(math.ceil(math.sqrt(5 * spill / width)))
        self._misfit.require(size, width / 16)
        bias, drift = spill / size**2, self._misfit.drift(size)
        runs = math.ceil((2 * _DEVIATION * special.ndtri(failure / 2) / (width - bias)) ** 2)
        self.parameters = Parameters(
            self._total_weight, self._bound, weight, resolution=size, repetitions=runs
        )
        circuit = Circuit.of(ResistanceTest, "herald", resolution=size, boundary_weight=weight)
        low, high = map(math.sqrt, binomial.interval(zeros(circuit, runs), runs, failure))

        def resistance(probability: float) -> float:
            return (0.5 / probability - 1) / weight if probability > 0 else math.inf

        return resistance((high + drift) ** 2), resistance(max(low - drift, 0) ** 2 - bias)


class _Direct(Plan[Interval]):
    """Where s = t, there is no resistance."""

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        self.parameters, self.runs = Parameters(), {}

    def run(self, runner: Runner) -> Interval:
        return 0.0, 0.0

"""The transported amplitude with its phase. docs/proofs.md derives the numbers."""

import math
from dataclasses import dataclass

from qml_transport.algorithms import binomial
from qml_transport.algorithms.calibration import Parameters, scales
from qml_transport.algorithms.methods.method import connectivity_test
from qml_transport.algorithms.plan import Options, Plan, cost_rows, decimals, solve
from qml_transport.algorithms.runner import Circuit, Runner
from qml_transport.circuits.template import Template
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike
from qml_transport.templates.hadamard_test import AmplitudeTest, DirectAmplitudeTest

_OVERHEAD = 5
"""The K / C with the fewest calls in all."""

_MISS_SHARE = 0.01
"""The part of the failure probability that a wrong "disconnected" may use."""


@dataclass(frozen=True, repr=False)
class AmplitudeResult(Report):
    """What :func:`estimate_amplitude` returns.

    Attributes:
        connected: the verdict. True is never wrong on a noiseless device.
        value: the estimate, or None if s and t are disconnected.
        epsilon, confidence: the verdict is right, and the value within this distance of the
            amplitude in the complex plane, with at least this confidence.
        parameters, num_wires, queries: as in :class:`OverlapResult`.

    >>> result = qt.estimate_amplitude(qt.examples.karate(), epsilon=0.1, seed=0)
    >>> result.connected, type(result.value), result.num_wires
    (True, <class 'complex'>, 20)
    """

    connected: bool
    value: complex | None
    epsilon: float
    confidence: float
    parameters: Parameters
    num_wires: int
    queries: dict[str, int]

    def rows(self) -> dict[str, str]:
        rows = {"connected": "yes" if self.connected else "no"}
        if self.value is not None:
            rows["amplitude"] = f"{self.value:.{decimals(self.epsilon)}f}".replace("j", "i")
            rows["within"] = f"{self.epsilon:.12g}"
        rows["confidence"] = f"{self.confidence:.12g}"
        return rows | cost_rows(self.num_wires, self.queries)


def estimate_amplitude(
    problem: Problem,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    seed: int | None = None,
    *,
    device: DeviceLike = "transport.qubit",
    reweight: str | None = None,
) -> AmplitudeResult:
    r"""Estimate the complex number :math:`\langle\psi_t|U_s(t)|\psi_s\rangle`.

    It has the phase that an overlap lacks, and for k = 1 the phase is all there is to know. The
    connectivity test is followed by runs of :class:`AmplitudeTest`, whose number grows as
    :math:`1 / \epsilon^2`.

    Args:
        problem, confidence, seed, device, reweight: as for :func:`estimate_overlap`.
        epsilon: the error, as a distance in the complex plane.

    Raises:
        NotFlatError, TooLargeError, TransportError: as :func:`estimate_overlap` does.

    >>> graph = qt.ConnectionGraph(nx.path_graph(3), {(0, 1): 1j, (1, 2): -1})
    >>> result = qt.estimate_amplitude(qt.TransportProblem(graph, 0, 2), epsilon=0.05, seed=0)
    >>> abs(result.value - (-1j)) <= 0.05
    True
    """
    options = Options(epsilon, confidence, reweight=reweight)
    value, parameters, cost = solve(AmplitudePlan, problem, options, seed, device)
    precision = options.epsilon, options.confidence
    return AmplitudeResult(
        value is not None, value, *precision, parameters, cost.num_wires, cost.queries
    )


class AmplitudePlan(Plan[complex]):
    """Hadamard tests give alpha times the amplitude, and their heralds give alpha."""

    purpose = "estimate_amplitude"

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        bounds = problem.total_weight, problem.resistance
        complexity, weight = (scale / math.sqrt(2) for scale in scales(*bounds))
        calls = math.ceil(_OVERHEAD * complexity)
        least = (calls - complexity) / (calls + complexity)
        misfit.require(calls, least * options.epsilon / 8, complexity)
        drift = misfit.drift(calls, complexity)
        least = self._least = least - drift
        miss = _MISS_SHARE * (1 - options.confidence)
        failure = (1 - options.confidence - miss) / 3

        def suffices(runs: int) -> bool:
            parts = math.sqrt(8) * binomial.half_width(runs, failure)
            alpha = binomial.half_width(2 * runs, failure) / least
            return parts + alpha + 2 * drift <= least * options.epsilon

        tests = binomial.runs_to_see(least**2, miss)
        self.parameters = Parameters(
            *bounds, weight, calls, tests, 0, calls, binomial.fewest(suffices)
        )
        self._tests = connectivity_test(self.parameters)
        self._schedule(AmplitudeTest, calls=calls, boundary_weight=weight)

    @classmethod
    def without_walk(cls, problem: Problem, options: Options, misfit: Misfit) -> Plan[complex]:
        return _Direct(problem, options, misfit)

    def _schedule(self, kind: type[Template], **sizes: float) -> None:
        self._parts = [
            Circuit.of(kind, "test", "herald", **sizes, imaginary=each) for each in (False, True)
        ]
        self.runs = dict.fromkeys(self._parts, self.parameters.repetitions) | self._tests

    def run(self, runner: Runner) -> complex | None:
        if not all(runner.count(*test)[1] for test in self._tests.items()):
            return None
        runs = self.parameters.repetitions
        real, imaginary = (runner.count(part, runs) / runs for part in self._parts)
        scaled = complex(real @ [1, 1, -1, -1], imaginary @ [1, 1, -1, -1])
        squared = (real + imaginary) @ [0, 1, 0, 1] - 1
        value = scaled / math.sqrt(max(squared, self._least**2))
        return value / max(1.0, abs(value))


class _Direct(AmplitudePlan):
    """Where s = t, alpha is 1."""

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        runs = binomial.trials_for(options.epsilon / math.sqrt(8), (1 - options.confidence) / 2)
        self.parameters, self._tests, self._least = Parameters(repetitions=runs), {}, 1.0
        self._schedule(DirectAmplitudeTest)

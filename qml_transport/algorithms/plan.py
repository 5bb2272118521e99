"""The circuits that answer a problem, and how often each runs."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pennylane as qp

from qml_transport import checks
from qml_transport.algorithms import calibration as calibrations
from qml_transport.algorithms.calibration import Parameters
from qml_transport.circuits.counting import count_all
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.graphs.misfit import FLAT, Misfit
from qml_transport.problems.problem import Problem
from qml_transport.templates.amplitude_estimation import DirectEstimation, HeraldedEstimation
from qml_transport.templates.metropolis.problem import MetropolisProblem
from qml_transport.templates.overlap import OverlapEstimation
from qml_transport.templates.transport import ConnectivityTest


@dataclass(frozen=True)
class Options:
    """The options that ``estimate_overlap`` and ``estimate_resources`` share."""

    epsilon: float
    confidence: float
    method: str
    reweight: str | None
    calibration: str

    def __post_init__(self) -> None:
        if checks.fraction("epsilon", self.epsilon) < 1e-15:
            raise TransportError(
                f"epsilon={self.epsilon} is below what a float resolves; raise it."
            )
        checks.fraction("confidence", self.confidence)
        checks.one_of("method", self.method, "transducer", "heralded")
        checks.one_of("reweight", self.reweight, None, "metropolis")
        checks.one_of("calibration", self.calibration, "tight", "paper")


class Run(NamedTuple):
    """A circuit, the register that is measured, and the number of samples."""

    template: Template
    register: str
    repetitions: int


class Plan(NamedTuple):
    """The connectivity test, if one is needed, and the estimation circuits that follow it."""

    parameters: Parameters
    tests: list[Run]
    estimations: list[Run]


def is_trivial(problem: Problem) -> bool:
    """Whether the answer needs no walk: the terminals are equal, or one is known to be isolated."""
    if problem.terminals[0] == problem.terminals[1]:
        return True
    return problem.has_weights and 0 in problem.terminal_weights


def queried_problem(problem: Problem, options: Options) -> Problem:
    """The problem on whose oracles a quantum computer would run the walk."""
    if options.reweight is None or is_trivial(problem):
        return problem
    return MetropolisProblem(problem)


@qp.QueuingManager.stop_recording()
def make_plan(problem: Problem, options: Options, misfit: Misfit = FLAT) -> Plan:
    """Calibrate and build the circuits for a problem that is already reweighted."""
    if problem.terminals[0] == problem.terminals[1]:
        chosen = calibrations.direct(options.calibration, options.epsilon, options.confidence)
        direct = DirectEstimation(problem, chosen.resolution)
        return Plan(chosen, [], [Run(direct, "estimate", chosen.repetitions)])
    if is_trivial(problem):
        return Plan(Parameters(), [], [])
    calibrate = calibrations.tight if options.calibration == "tight" else calibrations.paper
    bounds = problem.total_weight, problem.resistance
    chosen = calibrate(options.method, *bounds, options.epsilon, options.confidence, misfit)
    test = ConnectivityTest(problem, chosen.test_calls, chosen.boundary_weight)
    arguments = problem, chosen.resolution, chosen.calls, chosen.boundary_weight
    circuits: list[Template] = (
        [OverlapEstimation(*arguments)]
        if options.method == "transducer"
        else [HeraldedEstimation(*arguments, matching=matching) for matching in (True, False)]
    )
    estimations = [Run(circuit, "estimate", chosen.repetitions) for circuit in circuits]
    return Plan(chosen, [Run(test, "herald", chosen.test_repetitions)], estimations)


def total_counts(runs: Iterable[Run], *, open_oracles: bool = False) -> Counter[str]:
    """The gates and oracle calls of all repetitions of some runs, by name."""
    uses = ((run.template, run.repetitions) for run in runs)
    return count_all(uses, open_oracles=open_oracles)


def width(runs: Iterable[Run]) -> int:
    """The wires of the widest circuit."""
    return max((len(run.template.wires) for run in runs), default=0)

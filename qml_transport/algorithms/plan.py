"""What every algorithm has in common: it sizes its circuits, runs them and decodes the samples."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Generic, NamedTuple, TypeVar

from qml_transport import checks
from qml_transport.algorithms import methods
from qml_transport.algorithms.calibration import Parameters
from qml_transport.algorithms.promise import require_flat
from qml_transport.algorithms.runner import Circuit, Runner
from qml_transport.circuits.counting import ORACLES, count_all
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.graphs.misfit import FLAT, Misfit
from qml_transport.parameters import constants
from qml_transport.problems.problem import Problem, checked_problem
from qml_transport.runtime.devices import DeviceLike, check_fits, name_of
from qml_transport.templates.metropolis.problem import MetropolisProblem

Answer = TypeVar("Answer")

Runs = Mapping[Circuit, int | Fraction]
"""How often each circuit runs. A fraction is a mean."""


@dataclass(frozen=True)
class Options:
    """The options that the algorithms share with ``estimate_resources``."""

    epsilon: float
    confidence: float
    method: str = "transducer"
    reweight: str | None = None
    calibration: str = "tight"
    gap: float | None = None
    share: float | None = None

    def __post_init__(self) -> None:
        if checks.fraction("epsilon", self.epsilon) < 1e-15:
            raise TransportError(
                f"epsilon={self.epsilon} is below what a float resolves; raise it."
            )
        for name in ("epsilon", "confidence"):
            object.__setattr__(self, name, checks.fraction(name, getattr(self, name)))
        checks.one_of("method", self.method, *methods.SUMMARIES)
        checks.one_of("reweight", self.reweight, None, "metropolis")
        checks.one_of("calibration", self.calibration, "tight", "paper")


class Plan(ABC, Generic[Answer]):
    """The circuits that answer one question about a problem, and how to read their samples.

    A plan sees the problem's bounds and sizes, and learns all else from the :class:`Runner`.

    Args:
        problem: an instance that is already reweighted.
        options: the precision that is asked for.
        misfit: how far its labels are from flat ones.
    """

    purpose: ClassVar[str]
    """The public function that runs the plan."""
    needs_flatness: ClassVar[bool] = True

    parameters: Parameters
    runs: Runs
    """What is known beforehand to run if s and t are connected, the largest circuit first."""

    @abstractmethod
    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None: ...

    @abstractmethod
    def run(self, runner: Runner) -> Answer | None:
        """The answer, or None if the samples say that s and t are disconnected."""

    def expected_runs(self) -> Runs:
        """What ``estimate_resources`` counts."""
        return self.runs

    def merged(self, runs: Mapping[Circuit, int]) -> Runs:
        """Runs with the same wires and calls to the oracles, which are quicker to count."""
        return runs

    @classmethod
    def without_walk(cls, problem: Problem, options: Options, misfit: Misfit) -> "Plan[Answer]":
        """The plan where s = t."""
        return cls(problem, options, misfit)

    @classmethod
    def make(cls, problem: Problem, options: Options, misfit: Misfit = FLAT) -> "Plan[Answer]":
        """The plan for any problem, including those that need no walk."""
        if problem.terminals[0] == problem.terminals[1]:
            return cls.without_walk(problem, options, misfit)
        return (cls if cls.walks(problem) else _Isolated)(problem, options, misfit)

    @classmethod
    def walks(cls, problem: Problem) -> bool:
        """Whether a walk is needed: the terminals differ, and neither is known to be isolated."""
        if problem.terminals[0] == problem.terminals[1]:
            return False
        return not (problem.has_weights and 0 in problem.terminal_weights)

    @classmethod
    def queried(cls, problem: Problem, options: Options) -> Problem:
        """The problem on whose oracles a quantum computer would run the walk."""
        return MetropolisProblem(problem) if options.reweight and cls.walks(problem) else problem


class _Isolated(Plan[Answer]):
    """A terminal is known to have no edge, so nothing need run."""

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        self.parameters, self.runs = Parameters(), {}

    def run(self, runner: Runner) -> None:
        return None


class Cost(NamedTuple):
    """The wires of the widest circuit, and the calls to each oracle and each other gate."""

    num_wires: int
    queries: dict[str, int]
    gates: dict[str, int]

    @classmethod
    def of(cls, problem: Problem, runs: Runs) -> "Cost":
        """The cost of some runs. Means are rounded up."""
        used = uses(problem, runs)
        counts = {name: math.ceil(number) for name, number in count_all(used).most_common()}
        queries = {oracle: counts.pop(oracle, 0) for oracle in ORACLES}
        return cls(max((len(template.wires) for template, _ in used), default=0), queries, counts)


def cost_rows(num_wires: int, queries: Mapping[str, int]) -> dict[str, str]:
    """The rows of a result that say what it cost."""
    return {"wires": str(num_wires)} | {f"calls to {o}": f"{n:,}" for o, n in queries.items()}


def decimals(epsilon: float) -> int:
    """How many decimals of an estimate to print."""
    return 2 + max(1, math.ceil(-math.log10(epsilon)))


def uses(problem: Problem, runs: Runs) -> list[tuple[Template, int]]:
    """The template of each circuit, with its number of runs."""
    return [(circuit.on(problem), times) for circuit, times in runs.items()]  # type: ignore[misc]


def solve(
    kind: type[Plan[Answer]],
    problem: Problem,
    options: Options,
    seed: int | None,
    device: DeviceLike,
) -> tuple[Answer | None, Parameters, Cost]:
    """Check a user's problem, run a plan on it, and count what ran."""
    rng = checks.generator(seed)
    name_of(device)
    problem = constants(checked_problem(problem), kind.purpose)
    misfit = require_flat(problem) if kind.needs_flatness else FLAT
    walked = queried = kind.queried(problem, options)
    if queried is not problem:
        misfit = misfit.reweighted(queried.total_weight)
        if problem.is_explicit:
            # The explicit graph has the same walk as the circuits, without their work wires.
            walked = problem.split()
    plan = kind.make(queried, options, misfit)
    for circuit in plan.runs:
        check_fits(circuit.on(walked), device)
    runner = Runner(walked, device, rng)
    answer = plan.run(runner)
    return answer, plan.parameters, Cost.of(queried, plan.merged(runner.runs))

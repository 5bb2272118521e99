"""Generating the transported state with a small error. docs/proofs.md derives the numbers."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pennylane as qp

from qml_transport import checks
from qml_transport.algorithms.calibration import Parameters, scales
from qml_transport.algorithms.plan import Options, Plan, cost_rows, solve
from qml_transport.algorithms.runner import Circuit, Runner
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike
from qml_transport.templates.fixed_point import FixedPointGeneration
from qml_transport.templates.oracles import SourceOracle

_LARGEST_DENSITY = 64
_LARGEST_PRINTED = 4


@dataclass(frozen=True)
class StateParameters(Parameters):
    """Here one run makes L = ``uses`` conversions, of K = ``calls`` calls each."""

    uses: int = 0


@dataclass(frozen=True, repr=False, eq=False)
class GeneratedState(Report):
    r"""What :func:`generate_state` returns.

    Attributes:
        density_matrix: the k x k state that the circuit leaves in the register ``internal``, with
            nothing postselected. It is None for k above 64: measure after ``template`` instead.
        error: the probability that the circuit fails. On a flat graph it bounds the infidelity
            and the trace distance to :math:`U_s(t)|\psi_s\rangle`.
        parameters, num_wires, queries: as in :class:`OverlapResult`.

    >>> result = qt.generate_state(qt.examples.karate())
    >>> result.template.name, result.parameters.uses, result.density_matrix.shape
    ('FixedPointGeneration', 19, (2, 2))
    """

    density_matrix: np.ndarray | None
    error: float
    parameters: Parameters
    num_wires: int
    queries: dict[str, int]
    _template: Template = field(kw_only=True)

    @property
    def template(self) -> Template:
        """The circuit, to apply in a QNode that goes on with the state."""
        return self._template

    def rows(self) -> dict[str, str]:
        rows = {}
        if self.density_matrix is not None and len(self.density_matrix) <= _LARGEST_PRINTED:
            # A column of a pure state's density matrix is that state, up to a factor.
            column = self.density_matrix[:, self.density_matrix.diagonal().real.argmax()]
            state = (column / np.linalg.norm(column)).round(4) + 0
            rows["state"] = ",".join(f"{each:.4f}".replace("j", "i") for each in state)
        return rows | {"error": f"{self.error:.2g}"} | cost_rows(self.num_wires, self.queries)


def generate_state(
    problem: Problem,
    error: float = 1e-8,
    *,
    device: DeviceLike = "transport.qubit",
    reweight: str | None = None,
) -> GeneratedState:
    r"""Generate :math:`U_s(t)|\psi_s\rangle` in one run, with no postselection (Problem 2.3).

    This sizes :class:`FixedPointGeneration` and runs it on a simulator. Its calls grow as
    :math:`\log(1 / \mathrm{error})`, where those of :class:`StateGeneration` grow as 1 / error.

    Args:
        problem, device, reweight: as for :func:`estimate_overlap`, with s and t connected.
        error: the largest infidelity.

    Raises:
        NotFlatError: if the graph is not flat enough for so small an error.
        TransportError: if s and t are disconnected, or the device cannot return a state.

    >>> result = qt.generate_state(qt.examples.karate(), error=1e-8)
    >>> result.error <= 1e-8, result.queries["O_G"]
    (True, 247)
    """
    if checks.fraction("error", error) < 1e-15:
        raise TransportError(f"error={error} is below what a float resolves; raise it.")
    options = Options(error, confidence=0.5, reweight=reweight)
    answer, parameters, cost = solve(StatePlan, problem, options, None, device)
    if answer is None:
        raise TransportError(
            "The walker did not arrive as the bounds promise: s and t are disconnected, or "
            "total_weight or resistance is too small. Test them with estimate_overlap."
        )
    density, failure, template = answer
    return GeneratedState(
        density, failure, parameters, cost.num_wires, cost.queries, _template=template
    )


class _Generated(NamedTuple):
    density: np.ndarray | None
    failure: float
    template: Template


class StatePlan(Plan[_Generated]):
    """One run of :class:`FixedPointGeneration`, with the least product K L."""

    purpose = "generate_state"

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        bounds, self._error = (problem.total_weight, problem.resistance), options.epsilon
        complexity, weight = (scale / math.sqrt(2) for scale in scales(*bounds))
        # Nearly flat labels get half of the error's square root.
        allowed = math.sqrt(options.epsilon) / (2 if misfit.largest > 1e-12 else 1.001)
        exponent = 2 * math.acosh(1 / allowed)
        odd = range(1, 2 * math.ceil(exponent) + 2, 2)
        sizes = ((math.floor(complexity * math.exp(exponent / uses)) + 1, uses) for uses in odd)
        calls, uses = min(sizes, key=math.prod)
        gain = uses + (calls + complexity) / (calls - complexity)
        if gain * misfit.drift(calls, complexity) > math.sqrt(options.epsilon) - allowed:
            raise misfit.refusal(calls * uses)
        self.parameters = StateParameters(*bounds, weight, calls=calls, repetitions=1, uses=uses)
        sized = {"calls": calls, "uses": uses, "boundary_weight": weight}
        self._herald = Circuit.of(FixedPointGeneration, "herald", **sized)
        self._state = Circuit.of(FixedPointGeneration, "internal", **sized)
        self.runs = {self._state: 1}

    @classmethod
    def without_walk(cls, problem: Problem, options: Options, misfit: Misfit) -> Plan[_Generated]:
        return _Direct(problem, options, misfit)

    def run(self, runner: Runner) -> _Generated | None:
        if not (runner.capabilities.is_exact and runner.capabilities.has_probabilities):
            raise TransportError(
                f"{runner.capabilities.name} cannot return a state. Use a simulator, or apply "
                "the result's template in a QNode on this device."
            )
        runner.runs[self._state] += 1
        if (failure := self._failure(runner)) > self._error + runner.capabilities.rounding:
            return None
        density, size = None, runner.problem.dimension
        if size <= _LARGEST_DENSITY:
            whole = runner.execute(self._state, lambda wires: [qp.density_matrix(wires)])
            density = np.asarray(whole)[:size, :size]
        return _Generated(density, failure, self._state.on(runner.problem))

    def _failure(self, runner: Runner) -> float:
        return float(runner.probabilities(self._herald)[0])


class _Direct(StatePlan):
    """Where s = t, one call to O_s makes the state."""

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        self.parameters, self._error = StateParameters(repetitions=1), options.epsilon
        self._state = Circuit.of(SourceOracle, "internal")
        self.runs = {self._state: 1}

    def _failure(self, runner: Runner) -> float:
        return 0.0

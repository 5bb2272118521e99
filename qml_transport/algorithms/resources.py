"""What the algorithm would cost, at any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from qml_transport import checks
from qml_transport.algorithms.amplitude import AmplitudePlan
from qml_transport.algorithms.calibration import Parameters
from qml_transport.algorithms.flatness_test import FlatnessPlan
from qml_transport.algorithms.generation import StatePlan
from qml_transport.algorithms.methods.method import method_named
from qml_transport.algorithms.plan import Cost, Options, Plan, cost_rows, uses
from qml_transport.algorithms.resistance import ResistancePlan
from qml_transport.circuits.counting import count_all
from qml_transport.circuits.gate_counts import GateCounts, count_gates_of_all
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.parameters import frozen
from qml_transport.problems.black_box import BlackBoxProblem
from qml_transport.problems.problem import Problem, checked_problem
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike

_TASKS: dict[str, type[Plan]] = {
    "amplitude": AmplitudePlan,
    "state": StatePlan,
    "resistance": ResistancePlan,
    "flatness": FlatnessPlan,
}


@dataclass(frozen=True, repr=False)
class Resources(Report):
    """The cost of :func:`estimate_overlap` over all its runs, should s and t be connected.

    Attributes:
        num_wires: the wires of the widest circuit.
        queries: the calls to ``"O_G"``, ``"O_w"``, ``"O_s"`` and ``"O_t"``. A controlled or
            inverted call is one call.
        gates: the standard gates outside the oracles.
        gate_types: those gates by name.
        parameters: M, K, the repetitions and the bounds behind them.

    >>> cost = qt.estimate_resources(qt.examples.karate(), method="chain")
    >>> cost.num_wires, cost.queries["O_G"]
    (37, 3072)
    >>> cost.two_qubit_gates < cost.t_gates
    True
    """

    num_wires: int
    queries: dict[str, int]
    gates: int
    gate_types: dict[str, int]
    parameters: Parameters

    _uses: ClassVar[Sequence[tuple[Template, int]]] = ()
    _has_oracles: ClassVar[bool] = False

    @cached_property
    def oracle_gates(self) -> int | None:
        """The gates inside all oracle calls, controls included, or None without a problem.

        The oracles are decomposed on first use, which takes time in proportion to their size.
        """
        if not self._has_oracles:
            return None
        return sum(map(math.ceil, count_all(self._uses, open_oracles=True).values())) - self.gates

    @cached_property
    def gate_counts(self) -> GateCounts:
        """The two-qubit gates, T gates and rotations of all runs, and the depth of the deepest.

        They include the oracles, which are decomposed on first use, unless no problem was given.
        """
        counts = count_gates_of_all(self._uses, open_oracles=self._has_oracles)
        kinds = ("two_qubit_gates", "t_gates", "rotations")
        return replace(counts, **{kind: math.ceil(getattr(counts, kind)) for kind in kinds})

    @property
    def two_qubit_gates(self) -> int:
        """The CNOT and CZ gates of :attr:`gate_counts`."""
        return self.gate_counts.two_qubit_gates

    @property
    def t_gates(self) -> int:
        """Its T gates, with those that approximate its rotations to a total error of 0.001."""
        return self.gate_counts.t_count()

    def rows(self) -> dict[str, str]:
        return cost_rows(self.num_wires, self.queries) | {"other gates": f"{self.gates:,}"}


def estimate_resources(
    problem: Problem | None = None,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    seed: int | None = None,
    *,
    device: DeviceLike = None,
    method: str = "transducer",
    reweight: str | None = None,
    calibration: str = "tight",
    num_vertices: int | None = None,
    max_degree: int | None = None,
    dimension: int | None = None,
    total_weight: float | None = None,
    resistance: float | None = None,
    task: str = "overlap",
    gap: float | None = None,
    share: float | None = None,
) -> Resources:
    """Count the wires, oracle calls and gates of :func:`estimate_overlap`, without running it.

    The counts are those of the real decomposition, whose repetitions are multiplied out and
    never built. Give a problem, or the numbers alone.

    The methods ``"chain"`` and ``"sampling"`` repeat until enough runs have arrived. Their counts
    are means at the proven rate of arrival, and real runs take about half. Those of a resistance
    are for a typical run, if R is as large as its bound.

    Args:
        problem, epsilon, confidence, method, reweight, calibration: as for
            :func:`estimate_overlap`.
        seed, device: ignored, so that one set of options can serve both functions.
        num_vertices: n. The terminals are taken to be the vertices 0 and n - 1.
        max_degree: a bound d on the degrees; n - 1 by default.
        dimension: k; 2 by default.
        total_weight, resistance: the bounds W and R. The defaults, n d and n - 1, hold for
            every graph with unit weights. ``reweight="metropolis"`` has its own.
        task: counts :func:`estimate_amplitude`, :func:`generate_state`,
            :func:`estimate_resistance` or :func:`decide_flatness` instead, for ``"amplitude"``,
            ``"state"``, ``"resistance"`` or ``"flatness"``. For a state, ``epsilon`` is its error.
        gap, share: as for :func:`decide_flatness`.

    Raises:
        TransportError: if a number is out of range, or comes together with a problem.

    >>> cost = qt.estimate_resources(num_vertices=10**9, max_degree=4, epsilon=0.01)
    >>> cost.num_wires < 150, cost.queries["O_G"] > 10**9
    (True, True)
    """
    options = Options(epsilon, confidence, method, reweight, calibration, gap, share)
    kind = _plan_for(task, options)
    numbers = num_vertices, max_degree, dimension, total_weight, resistance
    if problem is None:
        known: Problem = _unknown_graph(*numbers)
    elif any(number is not None for number in numbers):
        raise TransportError("Give a problem or the numbers that describe one, but not both.")
    else:
        known = frozen(checked_problem(problem))
    queried = kind.queried(known, options)
    plan = kind.make(queried, options)
    runs = plan.expected_runs()
    num_wires, queries, gates = Cost.of(queried, runs)
    resources = Resources(num_wires, queries, sum(gates.values()), gates, plan.parameters)
    # The circuits are no field, so that the fields stay plain data.
    vars(resources).update(_uses=uses(queried, runs), _has_oracles=problem is not None)
    return resources


def _plan_for(task: str, options: Options) -> type[Plan]:
    checks.one_of("task", task, "overlap", *_TASKS)
    if task != "flatness" and (options.gap, options.share) != (None, None):
        raise TransportError("gap and share apply to task='flatness' alone; leave them out.")
    if task == "overlap":
        return method_named(options.method)
    if (options.method, options.calibration) != (Options.method, Options.calibration):
        raise TransportError(
            "method and calibration apply to task='overlap' alone; leave them out."
        )
    return _TASKS[task]


def _unknown_graph(
    num_vertices: int | None,
    max_degree: int | None,
    dimension: int | None,
    total_weight: float | None,
    resistance: float | None,
) -> BlackBoxProblem:
    """A problem of the given size, whose oracles are counted and never opened."""
    if num_vertices is None:
        raise TransportError("Give a problem, or at least num_vertices.")
    size = checks.whole_number("num_vertices", num_vertices, least=2)
    degree = checks.whole_number("max_degree", size - 1 if max_degree is None else max_degree)
    return BlackBoxProblem(
        lambda *_: None,
        lambda *_: None,
        num_vertices=size,
        max_degree=degree,
        dimension=2 if dimension is None else dimension,
        s=0,
        t=size - 1,
        terminal_weights=(1, 2),
        total_weight=size * degree if total_weight is None else total_weight,
        resistance=size - 1 if resistance is None else resistance,
    )

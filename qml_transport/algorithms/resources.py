"""What the algorithm would cost, at any size."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from qml_transport import checks
from qml_transport.algorithms.calibration import Parameters
from qml_transport.algorithms.plan import (
    Options,
    Run,
    make_plan,
    queried_problem,
    total_counts,
    width,
)
from qml_transport.circuits.counting import ORACLES
from qml_transport.errors import TransportError
from qml_transport.parameters import frozen
from qml_transport.problems.black_box import BlackBoxProblem
from qml_transport.problems.problem import Problem, checked_problem
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike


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
    """

    num_wires: int
    queries: dict[str, int]
    gates: int
    gate_types: dict[str, int]
    parameters: Parameters

    @cached_property
    def oracle_gates(self) -> int | None:
        """The gates inside all oracle calls, controls included, or None without a problem.

        The oracles are decomposed on first use, which takes time in proportion to their size.
        """
        runs: list[Run] | None = vars(self).get("_runs")
        return None if runs is None else total_counts(runs, open_oracles=True).total() - self.gates

    def rows(self) -> dict[str, str]:
        calls = {f"calls to {name}": f"{number:,}" for name, number in self.queries.items()}
        return {"wires": str(self.num_wires), **calls, "other gates": f"{self.gates:,}"}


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
) -> Resources:
    """Count the wires, oracle calls and gates of :func:`estimate_overlap`, without running it.

    The counts are those of the real decomposition, whose repetitions are multiplied out and
    never built. Give a problem, or the numbers alone.

    Args:
        problem, epsilon, confidence, method, reweight, calibration: as for
            :func:`estimate_overlap`.
        seed, device: ignored, so that one set of options can serve both functions.
        num_vertices: n. The terminals are taken to be the vertices 0 and n - 1.
        max_degree: a bound d on the degrees; n - 1 by default.
        dimension: k; 2 by default.
        total_weight, resistance: the bounds W and R. The defaults, n d and n - 1, hold for
            every graph with unit weights. ``reweight="metropolis"`` has its own.

    Raises:
        TransportError: if a number is out of range, or comes together with a problem.

    >>> cost = qt.estimate_resources(num_vertices=10**9, max_degree=4, epsilon=0.01)
    >>> cost.num_wires < 150, cost.queries["O_G"] > 10**9
    (True, True)
    """
    options = Options(epsilon, confidence, method, reweight, calibration)
    numbers = num_vertices, max_degree, dimension, total_weight, resistance
    if problem is None:
        known: Problem = _unknown_graph(*numbers)
    elif any(number is not None for number in numbers):
        raise TransportError("Give a problem or the numbers that describe one, but not both.")
    else:
        known = frozen(checked_problem(problem))
    plan = make_plan(queried_problem(known, options), options)
    runs = plan.tests + plan.estimations
    counts = total_counts(runs)
    gates = Counter({name: number for name, number in counts.items() if name not in ORACLES})
    resources = Resources(
        num_wires=width(runs),
        queries={oracle: counts[oracle] for oracle in ORACLES},
        gates=gates.total(),
        gate_types=dict(gates.most_common()),
        parameters=plan.parameters,
    )
    if problem is not None:
        # The circuits are no field, so that the fields stay plain data.
        vars(resources)["_runs"] = runs
    return resources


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
        terminal_weights=(1, 1),
        total_weight=size * degree if total_weight is None else total_weight,
        resistance=size - 1 if resistance is None else resistance,
    )

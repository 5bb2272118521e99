"""Instances of st-transport that are known only through their oracles."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires

from qml_transport import checks
from qml_transport.circuits.steps import Step, moved
from qml_transport.errors import TransportError
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import qubits_for
from qml_transport.graphs.labels.products import product
from qml_transport.graphs.states import checked_state
from qml_transport.problems import tabulation
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.problem import Problem
from qml_transport.problems.recording import OracleLike, recorded


class BlackBoxProblem(Problem):
    """The st-transport problem (Problem 2.2), given by the user's own oracles.

    An oracle is a quantum function, which gets its registers as arguments, or an operator on the
    wires 0, 1, ..., which number the wires of those registers in order. The registers ``vertex``,
    ``index`` and ``internal`` have ceil(log2) of n, the degree bound and k wires, and at least
    one. With ``work_qubits``, O_G and O_w get a last register ``work``, to be returned at zero.

    Args:
        graph_oracle: O_G on ``(vertex, index, internal)``; the identity where there is no edge.
        weight_oracle: O_w on ``(vertex, index)``.
        source_oracle, target_oracle: O_s and O_t on ``(internal)``, or the states' amplitudes.
            The default is the identity.
        num_vertices, max_degree, dimension: n, a bound on the degrees, and k.
        s, t: the terminals, as values of the vertex register.
        terminal_weights: the weighted degrees w_s and w_t.
        total_weight, resistance: the bounds W and R.
        work_qubits: the number of work wires.

    ``reweight="metropolis"`` needs O_G alone: the weight oracle, the terminal weights and the
    bounds may then be left out.

    Raises:
        TransportError: if a number is out of range, or an oracle is not unitary or leaves its
            registers. Whether the oracles fit their definitions shows when they run on
            ``transport.qubit``.

    >>> def one_edge(vertex, index, internal):
    ...     qp.ctrl(qp.X(vertex[0]) @ qp.H(internal[0]), index, control_values=[0])
    >>> problem = qt.BlackBoxProblem(
    ...     one_edge, qp.Identity(0), num_vertices=2, max_degree=1, dimension=2, s=0, t=1,
    ...     terminal_weights=(1, 1), total_weight=2, resistance=1)
    >>> print(qt.heralded_overlap(problem, calls=4).round(9))
    0.5
    """

    parts: ClassVar[tuple[str, ...]] = (
        "graph_oracle",
        "_weight_oracle",
        "states",
        "terminals",
        "_known",
        "_shape",
    )

    graph_oracle: tuple[Operator, ...]
    """The gates of O_G, on the positions of ``vertex``, ``index``, ``internal`` and ``work``."""

    def __init__(
        self,
        graph_oracle: OracleLike,
        weight_oracle: OracleLike | None = None,
        source_oracle: Any = None,
        target_oracle: Any = None,
        *,
        num_vertices: int,
        max_degree: int,
        dimension: int,
        s: int,
        t: int,
        terminal_weights: tuple[float, float] | None = None,
        total_weight: float | None = None,
        resistance: float | None = None,
        work_qubits: int = 0,
    ) -> None:
        self.num_vertices = checks.whole_number("num_vertices", num_vertices)
        self.max_degree = checks.whole_number("max_degree", max_degree)
        self.dimension = checks.whole_number("dimension", dimension)
        self.work_qubits = checks.whole_number("work_qubits", work_qubits, least=0)
        self._shape = (self.num_vertices, self.max_degree, self.dimension, self.work_qubits)
        self.s, self.t = self.terminals = self._vertex("s", s), self._vertex("t", t)
        self._known = (
            None if terminal_weights is None else _checked_weights(terminal_weights),
            None if total_weight is None else checks.positive("total_weight", total_weight),
            None if resistance is None else checks.positive("resistance", resistance),
        )
        sizes = {
            "vertex": qubits_for(num_vertices),
            "index": qubits_for(max_degree),
            "internal": qubits_for(dimension),
        }
        registers = qp.registers(sizes | ({"work": self.work_qubits} if work_qubits else {}))
        self.graph_oracle = recorded("graph_oracle", graph_oracle, registers)
        del registers["internal"]
        self._weight_oracle = None
        if weight_oracle is not None:
            self._weight_oracle = recorded("weight_oracle", weight_oracle, registers)
        self.states = (
            self._state("source_oracle", source_oracle),
            self._state("target_oracle", target_oracle),
        )

    def _vertex(self, name: str, vertex: int) -> int:
        if checks.whole_number(name, vertex, least=0) >= self.num_vertices:
            raise TransportError(
                f"Unknown vertex {name}={vertex}; use one from 0 to {self.num_vertices - 1}."
            )
        return int(vertex)

    def _state(self, name: str, oracle: Any) -> Any:
        if callable(oracle) or isinstance(oracle, qp.BasisState):
            gates = recorded(name, oracle, qp.registers({"internal": qubits_for(self.dimension)}))
            with qp.QueuingManager.stop_recording():
                oracle = product(gates)
        return checked_state(oracle, self.dimension, name)

    @property
    def has_weights(self) -> bool:
        return self._weight_oracle is not None and None not in self._known

    @property
    def weight_oracle(self) -> tuple[Operator, ...]:
        """The gates of O_w, on the same positions as those of O_G."""
        return _given("weight_oracle", self._weight_oracle)

    @property
    def terminal_weights(self) -> tuple[float, float]:
        return _given("terminal_weights", self._known[0])

    @property
    def total_weight(self) -> float:
        return _given("total_weight", self._known[1])

    @property
    def resistance(self) -> float:
        return _given("resistance", self._known[2])

    def graph_circuit(self, registers: Mapping[str, Wires]) -> Step:
        return _placed(self.graph_oracle, registers)

    def weight_circuit(self, registers: Mapping[str, Wires]) -> Step:
        return _placed(self.weight_oracle, registers)

    def labelled_graph(self) -> ConnectionGraph:
        return tabulation.tabulate_graph(self)

    def explicit(self) -> TransportProblem:
        return tabulation.tabulate(self)

    def split(self) -> TransportProblem:
        return tabulation.tabulate_split(self)

    def __repr__(self) -> str:
        return (
            f"<BlackBoxProblem: from {self.s} to {self.t} on {self.num_vertices} vertices, "
            f"k = {self.dimension}>"
        )


def _placed(gates: tuple[Operator, ...], registers: Mapping[str, Wires]) -> Step:
    wires = [wire for register in registers.values() for wire in register]
    return [moved(gate, wires) for gate in gates]


def _given(name: str, value: Any) -> Any:
    if value is None:
        raise TransportError(
            f"The black box has no {name}; give it, or use reweight='metropolis', which needs none."
        )
    return value


def _checked_weights(weights: Any) -> tuple[float, ...]:
    try:
        pair = _, _ = tuple(weights)
    except (TypeError, ValueError):
        raise TransportError(
            f"terminal_weights must be the pair (w_s, w_t); got {weights!r}."
        ) from None
    return tuple(0.0 if w == 0 else checks.positive("Each of terminal_weights", w) for w in pair)

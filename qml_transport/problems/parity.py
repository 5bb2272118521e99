"""The instance that reduces parity to st-transport (Theorem 6.3)."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qml_transport import checks
from qml_transport.circuits.arithmetic import increment
from qml_transport.circuits.steps import Inverse, Register, Step, Where, Within, holds, moved
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import qubits_for
from qml_transport.problems.black_box import BlackBoxProblem
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.recording import OracleLike, recorded


class StringOracle(Template):
    """O_x of Problem 6.1, from its gates on the positions of ``position`` and ``target``."""

    symbol = "O_x"
    gates: tuple[Operator, ...]

    def __init__(self, gates: tuple[Operator, ...], position: Register, target: Register) -> None:
        sizes = {"position": len(position), "target": 1}
        super().__init__(sizes, [*position, *target], gates=gates)

    def circuit(self) -> Step:
        position, target = self.registers.values()
        return [moved(gate, position + target) for gate in self.gates]


class PathGraphOracle(Template):
    """O_G from one call to O_x.

    Once vertex 0 has its edge at index 1, as the others have their next edge, the two ends of
    edge e are the numbers 2e + 1 and 2e + 2 in ``vertex`` and ``index`` together.
    """

    symbol = "Path"
    length: int
    gates: tuple[Operator, ...]

    def __init__(self, length: int, gates: tuple[Operator, ...]) -> None:
        sizes = {"vertex": qubits_for(length + 1), "index": 1, "internal": 1, "work": 1}
        super().__init__(sizes, None, length=length, gates=gates)

    def circuit(self) -> Step:
        vertex, [index], internal, [valid] = self.registers.values()
        as_edge: Step = [
            Where(holds(vertex), qp.X(index)),
            Inverse(increment([*vertex, index])),
            _flag_below(vertex, self.length, valid),
        ]
        o_x = StringOracle(self.gates, vertex[-qubits_for(self.length) :], internal)
        return Within(as_edge, Where({valid: 1}, [o_x, qp.X(index)]))


class PathWeightOracle(Template):
    """O_w, which is a Hadamard gate at the inner vertices."""

    symbol = "PathWeights"
    length: int

    def __init__(self, length: int) -> None:
        sizes = {"vertex": qubits_for(length + 1), "index": 1, "work": 1}
        super().__init__(sizes, None, length=length)

    def circuit(self) -> Step:
        vertex, [index], [inner] = self.registers.values()
        mark = [_flag_below(vertex, self.length, inner), Where(holds(vertex), qp.X(inner))]
        return Within(mark, Where({inner: 1}, qp.H(index)))


def _flag_below(register: Register, bound: int, flag: Hashable) -> Step:
    """Flip ``flag`` where the register is below the bound: at the first difference, it has a 0."""
    return [
        Where(holds(register[: len(register) - shift], bound >> shift ^ 1), qp.X(flag))
        for shift in range(len(register))
        if bound >> shift & 1
    ]


def parity_problem(
    x: Iterable[int] | str | OracleLike, length: int | None = None, *, explicit: bool = False
) -> BlackBoxProblem | TransportProblem:
    r"""The instance of Theorem 6.3, whose overlap is 1 if x has even parity and 0 if odd.

    It is a path from s to t whose edge i carries :math:`X^{x_i}`, with :math:`|0\rangle` at both
    ends. Its O_G makes one call to :math:`O_x: |i\rangle|b\rangle \mapsto |i\rangle|b \oplus
    x_i\rangle`, and its other oracles make none. As parity takes :math:`\Omega(n)` queries, so
    does st-transport.

    Args:
        x: the bits, as a string or a sequence. Or O_x itself, as an operator on the wires 0, 1,
            ... or as a quantum function of ``(position, target)``. These registers have
            ceil(log2) of ``length`` wires, at least one, and one wire.
        length: the number n of bits, which only O_x needs.
        explicit: whether to return the graph of the bits as a :class:`TransportProblem`, in place
            of a :class:`BlackBoxProblem` over O_x.

    Raises:
        TransportError: if x is neither bits nor an oracle, or does not fit the other arguments.

    >>> result = qt.estimate_overlap(qt.parity_problem("1011"), epsilon=0.25, seed=0)
    >>> "odd" if result.overlap < 0.5 else "even"
    'odd'
    """
    if isinstance(x, Operator) or callable(x):
        if length is None:
            raise TransportError("O_x does not tell the number of its bits; give length too.")
        if explicit:
            raise TransportError("The explicit graph needs the bits; give them in place of O_x.")
        return _over_oracle(x, checks.whole_number("length", length))
    bits = _checked_bits(x)
    if length not in (None, len(bits)):
        raise TransportError(f"x has {len(bits)} bits, but length is {length!r}; leave length out.")
    if explicit:
        labels = np.array([np.eye(2), np.eye(2)[::-1]])[bits]
        edges = np.arange(len(bits))
        graph = ConnectionGraph.from_arrays(edges, edges + 1, labels)
        return TransportProblem(graph, 0, len(bits), resistance=len(bits))

    def lookup(position: Register, target: Register) -> None:
        for i in np.flatnonzero(bits).tolist():
            at = holds(position, i)
            qp.MultiControlledX([*at, *target], control_values=list(at.values()))

    return _over_oracle(lookup, len(bits))


def _checked_bits(x: Any) -> list[int]:
    items = list(x) if np.iterable(x) else []
    if not items or any(np.ndim(item) or item not in (0, 1, "0", "1") for item in items):
        raise TransportError("x must be one or more bits, such as '1011' or [1, 0], or an oracle.")
    return [int(item) for item in items]


def _over_oracle(oracle: OracleLike, length: int) -> BlackBoxProblem:
    gates = recorded("O_x", oracle, qp.registers({"position": qubits_for(length), "target": 1}))
    return BlackBoxProblem(
        PathGraphOracle(length, gates),
        PathWeightOracle(length),
        num_vertices=length + 1,
        max_degree=2,
        dimension=2,
        s=0,
        t=length,
        terminal_weights=(1, 1),
        total_weight=2 * length,
        resistance=length,
        work_qubits=1,
    )

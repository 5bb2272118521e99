"""Phase estimation inside the graph: a chain of N copies, joined by bridges that reflect.

The copies are numbered 1 to N. Bridge b joins copies b and b + 1 by their boundary edges, at t if
b is odd and at s if it is even. The walker enters at s in copy 1, and leaves by the boundary edge
of copy N that no bridge uses.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp

from qml_transport import checks
from qml_transport.circuits import arithmetic, synthesis
from qml_transport.circuits.registers import WiresLike, counter_size
from qml_transport.circuits.steps import (
    Condition,
    Inverse,
    Register,
    Step,
    Where,
    Within,
    holds,
    negate,
)
from qml_transport.circuits.tables import exchange
from qml_transport.errors import TransportError
from qml_transport.graphs.labels import qubits_for
from qml_transport.problems.problem import Problem
from qml_transport.templates.conversion import Conversion
from qml_transport.templates.oracles import SourceOracle, TargetOracle
from qml_transport.templates.slepian import slepian_window
from qml_transport.templates.transducer import Transducer
from qml_transport.templates.walk import (
    SOURCE,
    TARGET,
    EdgeReflection,
    StarReflection,
    WalkTemplate,
)


def reflect_at(template: WalkTemplate, terminal: int, phases: Step) -> Step:
    """Apply some phases to the part of the internal state that lies along psi_s or psi_t."""
    internal = template.registers["internal"]
    oracle = (SourceOracle, TargetOracle)[terminal](template.problem, internal)
    return Within(Inverse(oracle), Where(holds(internal), phases))


class ChainTransducer(WalkTemplate, Transducer):
    r""":math:`U_{AB}` on a chain of N copies of the graph, with one call to :math:`O_G`.

    Where the register ``active`` holds j, the first j bridges carry the reflection
    :math:`2|\psi\rangle\langle\psi| - I` about the state of their terminal, and the others carry
    :math:`-I`. The public space is the boundary edge of s where ``copy`` holds 1, which is the
    entrance, and where it holds 0, which stands for the exit.

    Args:
        problem, boundary_weight: as for :class:`WalkTransducer`. The bridges have that weight too.
        copies: N.
        wires: the registers ``active`` and ``copy``, of ``ceil(log2(N + 1))`` wires each, the
            ancilla ``carry``, and then those of the walk.

    Raises:
        TransportError: if a number is out of range, or the wires overlap or are too few.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): 1j})
    >>> chain = qt.ChainTransducer(qt.TransportProblem(graph, 0, 1), copies=3, boundary_weight=1)
    >>> round(chain.analyse().complexity(), 9)
    5.0
    """

    symbol = "U_chain"
    copies: int

    def __init__(
        self,
        problem: Problem,
        copies: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
    ) -> None:
        size = qubits_for(checks.whole_number("copies", copies) + 1)
        sizes = {"active": size, "copy": size, "carry": 1}
        super().__init__(sizes, problem, boundary_weight, wires, copies=int(copies))

    @property
    def public(self) -> dict[Hashable, int]:
        return (
            holds(self.registers["copy"][:-1]) | self._at(SOURCE) | holds(self.registers["flag"], 1)
        )

    def public_patterns(self) -> Sequence[Condition]:
        _, _, carry, _, index, _, internal, work = self.registers.values()
        ends = self.public | self.at(SOURCE) | holds(carry + index + work)
        return [ends | holds(internal, z) for z in range(self.problem.dimension)]

    def circuit(self) -> Step:
        star = StarReflection(self.problem, self.boundary_weight, self.registers)
        # The bridges at t join 1 to 2, 3 to 4, ..., so counting from 0 pairs them up as at s.
        pair_up = Where(self._at(TARGET), Inverse(arithmetic.increment(self.registers["copy"])))
        return [
            Within(self._exit(), star),
            EdgeReflection(self.problem, self.registers),
            Within(pair_up, self._cross()),
        ]

    def _at(self, terminal: int) -> dict[Hashable, int]:
        """One bit that tells a terminal from the other. The flag is never set anywhere else."""
        here, there = self.at(terminal), self.at(1 - terminal)
        differing = next(wire for wire in here if here[wire] != there[wire])
        return {differing: here[differing]}

    def _exit(self) -> Step:
        """Exchange the exit's name in the public space with the last boundary edge of copy N."""
        _, copy, _, vertex, _, flag, _, _ = self.registers.values()
        terminals = self.problem.terminals
        last = self.copies << len(vertex) | terminals[self.copies % 2]
        return exchange(copy + vertex + flag, terminals[SOURCE] << 1 | 1, last << 1 | 1)

    def _cross(self) -> Step:
        """Cross the bridges, each of which joins the two values of the last wire of ``copy``.

        Where the other wires hold h, the bridge has the number 2h at s, and 2h + 1 at t.
        """
        (*half, odd), (*pair, side), [carry], _, _, [flag], _, _ = self.registers.values()
        # That number is at most j if j // 2 + (the complement of h) + carry overflows.
        compare: list[Step] = [
            [qp.X(carry), Where(self._at(TARGET) | {odd: 0}, qp.X(carry))],
            [qp.X(wire) for wire in pair],
            _carries(carry, pair, half),
        ]
        active = {flag: 1, [*half, carry][0]: 1}
        labels = [reflect_at(self, b, negate(active | self._at(b))) for b in (SOURCE, TARGET)]
        # The entrance and the exit take the place of bridge 0, and are not joined.
        unjoin = [Where(self.public, qp.X(side)), reflect_at(self, SOURCE, negate(self.public))]
        return [Where({flag: 1}, qp.X(side)), Within(compare, labels), unjoin]


def _carries(carry: Hashable, first: Register, second: Register) -> Step:
    """Leave the carry out of first + second + carry on the first wire of ``second``.

    These are the majority gates of the ripple-carry adder of Cuccaro, Draper, Kutin and Moulton
    (arXiv:quant-ph/0410184). They leave garbage on the other wires.
    """
    steps: list[Step] = []
    for one, other in zip(first[::-1], second[::-1], strict=True):
        steps += [qp.CNOT([other, one]), qp.CNOT([other, carry]), qp.Toffoli([carry, one, other])]
        carry = other
    return steps


class ChainEstimation(WalkTemplate):
    r"""The circuit of ``method="chain"``: one conversion of :class:`ChainTransducer`.

    From :math:`|0\dots0\rangle`, the wire ``herald`` ends at 1 if the walker has left the chain
    by its exit. Then the outcome z of the register ``estimate`` gives the estimate
    ``overlaps[z]``. On a flat graph its distribution does not depend on K, which only sets how
    often the walker arrives.

    Args:
        problem: the instance, with s and t different.
        copies: N. About 2.6 / epsilon copies give a confidence of 95%.
        calls: K, the number of calls to :math:`O_G`.
        epsilon: the error for which the window of the phase estimation is shaped.
        boundary_weight: as for :class:`WalkTransducer`.
        wires: the registers ``estimate``, ``counter``, ``herald`` and ``copy``, then those of
            the walk.
        offset: shifts the grid of outcomes by this fraction of its spacing. The guarantee needs
            it drawn uniformly from [0, 1).

    Raises:
        TransportError: if a number is out of range, or the wires overlap or are too few.

    >>> problem = qt.examples.karate()
    >>> op = qt.ChainEstimation(problem, copies=51, calls=1200, epsilon=0.05)
    >>> @qp.qnode(qp.device("transport.qubit"))
    ... def circuit():
    ...     qp.apply(op)
    ...     return qp.probs(op.registers["herald"] + op.registers["estimate"])
    >>> _, arrived = circuit().reshape(2, -1)
    >>> print(abs(op.overlaps[arrived.argmax()] - problem.classical_overlap()) < 0.05)
    True
    """

    symbol = "ChainEstimation"
    copies: int
    calls: int
    epsilon: float
    offset: float

    def __init__(
        self,
        problem: Problem,
        copies: int,
        calls: int,
        epsilon: float,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
        *,
        offset: float = 0.0,
    ) -> None:
        size = qubits_for(checks.whole_number("copies", copies) + 1)
        sizes = {"estimate": size, "counter": counter_size(calls), "herald": 1, "copy": size}
        if not (isinstance(offset, int | float) and 0 <= offset < 1):
            raise TransportError(f"offset must be a number in [0, 1); got {offset!r}.")
        numbers = {"copies": int(copies), "calls": int(calls), "offset": float(offset)}
        epsilon = checks.fraction("epsilon", epsilon)
        super().__init__(sizes, problem, boundary_weight, wires, epsilon=epsilon, **numbers)

    @property
    def overlaps(self) -> np.ndarray:
        """The estimate that each outcome of the register ``estimate`` stands for."""
        return chain_overlaps(2 ** len(self.registers["estimate"]), self.offset)

    @property
    def positions(self) -> np.ndarray:
        """The value of ``estimate`` at which j = 0, 1, ..., N reflections are active.

        They turn the state by 0, 1, -1, 2, -2, ... times 2 theta, and are in order of that angle.
        """
        half, odd = np.divmod(np.arange(self.copies + 1), 2)
        return np.asarray(2 ** (len(self.registers["estimate"]) - 1) + np.where(odd, half, ~half))

    @property
    def window(self) -> np.ndarray:
        """The amplitudes in which the register ``estimate`` is prepared."""
        amplitudes = np.zeros(2 ** len(self.registers["estimate"]))
        amplitudes[np.sort(self.positions)] = slepian_window(self.copies + 1, self.epsilon)[0]
        return amplitudes

    def circuit(self) -> Step:
        estimate, counter, [herald], copy, *_ = self.registers.values()
        # These gates take positions[j] to j, with its last bit on the first wire.
        odd, *half = estimate
        count_active, active = Where({odd: 0}, [qp.X(wire) for wire in half]), [*half, odd]
        # The herald is still at zero, and serves as the ancilla.
        registers = self.registers | {"active": active, "carry": [herald]}
        chain = ChainTransducer(self.problem, self.copies, self.boundary_weight, registers)
        turn = [
            Conversion(chain, self.calls, counter),
            reflect_at(self, self.copies % 2, negate(holds(active, self.copies))),
            # Each active reflection differs in sign from an inactive bridge.
            qp.Z(odd),
        ]
        shifts = -math.pi * self.offset / 2.0 ** np.arange(len(estimate))
        return [
            synthesis.amplitudes(self.window**2, [], estimate),
            [self.place(SOURCE), qp.X(copy[-1]), SourceOracle(self.problem, self.registers)],
            Within(count_active, turn),
            [qp.PhaseShift(shift, wire) for shift, wire in zip(shifts, estimate, strict=True)],
            Where(holds(copy) | self.at(SOURCE), qp.X(herald)),
            Where({herald: 1}, Inverse(qp.QFT(estimate))),
        ]


def chain_overlaps(resolution: int, offset: float) -> np.ndarray:
    """The estimate for each of the M outcomes of :class:`ChainEstimation`."""
    return np.asarray(np.cos(np.pi * (np.arange(resolution) + offset) / resolution) ** 2)

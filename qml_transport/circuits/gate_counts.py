"""What a circuit costs on hardware: two-qubit gates, T gates and depth."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from qml_transport import checks
from qml_transport.circuits.assembled import Circuit, as_template
from qml_transport.circuits.netlist import Netlist, Netlists
from qml_transport.report import Report

SYNTHESIS_ERROR = 1e-3


@dataclass(frozen=True, repr=False)
class GateCounts(Report):
    """The gates of a circuit that is decomposed into CNOT, CZ and gates on one wire.

    Attributes:
        two_qubit_gates: the CNOT and CZ gates.
        t_gates: the T gates, with the rotations by an odd multiple of pi / 4.
        rotations: the rotations by a trainable angle, or by one that is no multiple of pi / 4.

    >>> counts = qt.count_gates(qp.Toffoli([0, 1, 2]))
    >>> counts.two_qubit_gates, counts.t_gates, counts.rotations, counts.depth
    (6, 7, 0, 11)
    """

    two_qubit_gates: int
    t_gates: int
    rotations: int
    _netlists: tuple[Netlist, ...] = field(default=(), compare=False)

    @cached_property
    def depth(self) -> int:
        """The most gates on any path through the circuit, or through the deepest of several."""
        return max((netlist.depth() for netlist in self._netlists), default=0)

    def t_count(self, error: float = SYNTHESIS_ERROR) -> int:
        """The T gates once the rotations are made of Clifford and T gates too.

        The rotations share ``error`` equally, in operator norm. One that may err by e is charged
        3 log2(1 / e) T gates, the leading term of Ross and Selinger (arXiv:1403.2975).

        Raises:
            TransportError: if ``error`` is not between 0 and 1.
        """
        error = checks.fraction("error", error)
        if not self.rotations:
            return self.t_gates
        each = math.ceil(3 * (math.log2(self.rotations) - math.log2(error)))
        return self.t_gates + self.rotations * each

    def rows(self) -> dict[str, str]:
        return {
            "two-qubit gates": f"{self.two_qubit_gates:,}",
            "T gates": f"{self.t_gates:,}",
            "other rotations": f"{self.rotations:,}",
            "depth": f"{self.depth:,}",
        }


def count_gates(circuit: Circuit, *, open_oracles: bool = True) -> GateCounts:
    """Count the two-qubit gates, T gates and depth of a template, without unrolling it.

    The numbers are those of PennyLane's decomposition into CNOT, CZ and gates on one wire, on the
    template's own wires, before any compiler has optimised it.

    Args:
        circuit: a template, any other unitary operator, or a list of them in time order.
        open_oracles: False leaves out the gates inside the four oracles. Each call is then one
            layer of the depth.

    Raises:
        TransportError: if ``circuit`` is none of these.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> walk = qt.WalkTransducer(qt.TransportProblem(graph, 0, 1))
    >>> qt.count_gates(qp.pow(walk, 10**12)).two_qubit_gates > 10**12
    True
    """
    return count_gates_of_all([(circuit, 1)], open_oracles=open_oracles)


def count_gates_of_all(
    uses: Iterable[tuple[Circuit, int]], *, open_oracles: bool = True
) -> GateCounts:
    """The sum of :func:`count_gates` over circuits that are each run some number of times."""
    builder = Netlists(open_oracles)
    total: Counter[str] = Counter()
    netlists = []
    for circuit, times in uses:
        template = as_template(circuit)
        netlists.append(builder.of([template], template.wires))
        total.update({kind: times * number for kind, number in netlists[-1].counts.items()})
    return GateCounts(total["two_qubit"], total["t"], total["rotation"], tuple(netlists))

"""Powers of U_AB with no counter, followed by a measurement of where the walker is."""

import pennylane as qp

from qml_transport import checks
from qml_transport.circuits.registers import WiresLike
from qml_transport.circuits.steps import Inverse, Repeat, Step, Where, holds
from qml_transport.circuits.template import Template
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.oracles import SourceOracle, TargetOracle
from qml_transport.templates.walk import SOURCE, TARGET, WalkTemplate


class WalkSampling(WalkTemplate):
    r"""The circuit of ``method="sampling"``: :math:`U_{AB}^T` from the boundary edge of s.

    From :math:`|0\dots0\rangle`, the wire ``herald`` ends at 1 if the walker has arrived on the
    boundary edge of t, and ``match`` ends at 1 if it has arrived with :math:`\psi_t`. On a flat
    graph P(match) / P(herald) is exactly the overlap, for any T at which the walker can arrive.

    Args:
        problem: the instance, with s and t different.
        steps: T, the number of calls to :math:`U_{AB}`. It may be 0.
        boundary_weight: as for :class:`WalkTransducer`.
        wires: the registers ``herald`` and ``match``, then those of the walk.

    Raises:
        TransportError: if a number is out of range, or the wires overlap or are too few.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     op = qt.WalkSampling(qt.TransportProblem(graph, 0, 1), steps=2, boundary_weight=1)
    ...     return qp.probs(op.registers["herald"] + op.registers["match"])
    >>> circuit().round(9)
    array([0. , 0. , 0.5, 0.5])
    """

    symbol = "WalkSampling"
    power: int

    def __init__(
        self,
        problem: Problem,
        steps: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
    ) -> None:
        power = checks.whole_number("steps", steps, least=0)
        super().__init__({"herald": 1, "match": 1}, problem, boundary_weight, wires, power=power)

    def circuit(self) -> Step:
        [herald], [match], _, _, _, internal, _ = self.registers.values()
        return [
            self.place(SOURCE),
            SourceOracle(self.problem, internal),
            Repeat(self.power, self.walk()) if self.power else [],
            Inverse(TargetOracle(self.problem, internal)),
            Where(self.at(TARGET), qp.X(herald)),
            Where({herald: 1} | holds(internal), qp.X(match)),
        ]


class DirectSampling(Template):
    """The same two outputs where s = t, so that the walker has arrived before it starts."""

    symbol = "DirectSampling"
    problem: Problem

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        sizes = {"herald": 1, "match": 1, "internal": walk_sizes(problem)["internal"]}
        super().__init__(sizes, wires, problem=problem)

    def circuit(self) -> Step:
        [herald], [match], internal = self.registers.values()
        o_s, o_t = SourceOracle(self.problem, internal), TargetOracle(self.problem, internal)
        return [o_s, Inverse(o_t), qp.X(herald), Where(holds(internal), qp.X(match))]

"""The algorithms that run A_K(U_AB) once from the source."""

from typing import ClassVar

import pennylane as qp

from qml_transport.circuits.registers import WiresLike, counter_size
from qml_transport.circuits.steps import Inverse, Step, Where, negate
from qml_transport.problems.problem import Problem
from qml_transport.templates.conversion import Conversion
from qml_transport.templates.oracles import SourceOracle, TargetOracle
from qml_transport.templates.walk import SOURCE, TARGET, WalkTemplate


def transport(template: WalkTemplate, calls: int) -> Step:
    """Prepare psi_s on the boundary edge of s, and apply A_K(U_AB)."""
    return [
        template.place(SOURCE),
        SourceOracle(template.problem, template.registers),
        Conversion(template.walk(), calls, template.registers["counter"]),
    ]


class Transport(WalkTemplate):
    """A template that begins with :func:`transport`."""

    calls: int
    heralded: ClassVar[bool]

    def __init__(
        self,
        problem: Problem,
        calls: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
    ) -> None:
        sizes = {"counter": counter_size(calls), **({"herald": 1} if self.heralded else {})}
        super().__init__(sizes, problem, boundary_weight, wires, calls=int(calls))


class StateGeneration(Transport):
    r"""Transport state generation (Problem 2.3), by the algorithm of Corollary 3.2.

    From :math:`|0\dots0\rangle` it leaves :math:`U_s(t)|\psi_s\rangle` in the register
    ``internal`` and zeros in all others, with a squared error of at most :math:`4W(U_{AB})/K`.

    Args:
        problem: the instance, with s and t connected.
        calls: K.
        boundary_weight: as for :class:`WalkTransducer`.
        wires: the register ``counter``, then those of the walk.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def generated():
    ...     op = qt.StateGeneration(qt.TransportProblem(graph, 0, 1), calls=256)
    ...     return qp.expval(qp.X(op.registers["internal"]))
    >>> print(generated().round(1))
    1.0
    """

    symbol = "StateGeneration"
    heralded = False

    def circuit(self) -> Step:
        return [transport(self, self.calls), self.place(TARGET), negate()]


class ConnectivityTest(Transport):
    r"""The connectivity test of Section 3.3: does the walker arrive on t's boundary edge?

    From :math:`|0\dots0\rangle`, the wire ``herald`` ends at 1 if it does, which never happens
    if s and t are disconnected. On a flat graph ``internal`` then holds exactly
    :math:`U_s(t)|\psi_s\rangle`, for any K, so this is also heralded state generation.

    Args:
        problem: the instance.
        calls: K.
        boundary_weight: as for :class:`WalkTransducer`.
        wires: the registers ``counter`` and ``herald``, then those of the walk.

    >>> @qp.qnode(qp.device("transport.qubit"))
    ... def arrival():
    ...     test = qt.ConnectivityTest(qt.examples.karate(), calls=1000)
    ...     return qp.probs(test.registers["herald"])
    >>> print(arrival()[1] > 0.98)
    True
    """

    symbol = "ConnectivityTest"
    heralded = True

    def circuit(self) -> Step:
        herald = Where(self.at(TARGET), qp.X(self.registers["herald"]))
        return [transport(self, self.calls), herald]


class HeraldedTransport(ConnectivityTest):
    r"""The connectivity test followed by :math:`O_t^\dagger`, with the same arguments.

    Where ``herald`` is 1, ``internal`` holds 0 with a probability that is the overlap.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     op = qt.HeraldedTransport(qt.TransportProblem(graph, 0, 1), calls=4)
    ...     return qp.probs(op.registers["herald"] + op.registers["internal"])
    >>> _, _, matching, other = circuit()
    >>> print((matching / (matching + other)).round(9))
    0.5
    """

    symbol = "HeraldedTransport"

    def circuit(self) -> Step:
        return [super().circuit(), Inverse(TargetOracle(self.problem, self.registers))]

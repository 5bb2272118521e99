"""Hadamard tests, which measure the phase that an overlap leaves out."""

from collections.abc import Hashable

import pennylane as qp

from qml_transport.circuits.registers import WiresLike, counter_size
from qml_transport.circuits.steps import Inverse, Step, Where, holds, negate, xor
from qml_transport.circuits.template import Template
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.conversion import Conversion
from qml_transport.templates.oracles import SourceOracle, TargetOracle
from qml_transport.templates.walk import SOURCE, TARGET, WalkTemplate


def _interfere(test: Hashable, arms: Step, imaginary: bool) -> Step:
    return [qp.H(test), arms, Inverse(qp.S(test)) if imaginary else [], qp.H(test)]


class AmplitudeTest(WalkTemplate):
    r"""The circuit of :func:`estimate_amplitude`: a Hadamard test of :math:`A_K(U_{AB})`.

    From :math:`|0\dots0\rangle` on a flat graph, Z on the wire ``test`` has the mean
    :math:`\alpha\,\mathrm{Re}\langle\psi_t|U_s(t)|\psi_s\rangle`, and the wire ``herald`` ends
    at 1 with probability :math:`(1 + \alpha^2) / 2`. Here :math:`\alpha > 0` is the amplitude
    with which the walker arrives and the counter returns to zero.

    The walk needs no control, as the reference arm waits in a state that it leaves alone.

    Args:
        problem: the instance, with s and t different.
        calls: K.
        boundary_weight: as for :class:`WalkTransducer`.
        wires: the registers ``test``, ``herald`` and ``counter``, then those of the walk.
        imaginary: True measures the imaginary part instead.

    Raises:
        TransportError: if a number is out of range, or the wires overlap or are too few.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): -1j})
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     op = qt.AmplitudeTest(qt.TransportProblem(graph, 0, 1), 100, 1, imaginary=True)
    ...     return qp.expval(qp.Z(op.registers["test"]))
    >>> print(circuit().round(9))
    -0.99
    """

    symbol = "AmplitudeTest"
    calls: int
    imaginary: bool

    def __init__(
        self,
        problem: Problem,
        calls: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
        *,
        imaginary: bool = False,
    ) -> None:
        sizes = {"test": 1, "herald": 1, "counter": counter_size(calls)}
        arguments = {"calls": int(calls), "imaginary": bool(imaginary)}
        super().__init__(sizes, problem, boundary_weight, wires, **arguments)

    def circuit(self) -> Step:
        [test], [herald], counter, vertex, index, _, internal, _ = self.registers.values()
        s, t = self.problem.terminals
        # With the flag and an index both set, each of the two reflections is -1.
        wait = qp.X(index[-1])
        arms = [
            self.place(SOURCE),
            Where({test: 0}, wait),
            Where({test: 1}, SourceOracle(self.problem, internal)),
            Conversion(self.walk(), self.calls, counter),
            Where({test: 0}, [wait, xor(vertex, s ^ t)]),
            Where({test: 1}, [Inverse(TargetOracle(self.problem, internal)), negate()]),
            Where(self.at(TARGET) | holds(counter), qp.X(herald)),
        ]
        return _interfere(test, arms, self.imaginary)


class DirectAmplitudeTest(Template):
    r"""The same two outputs where s = t: a Hadamard test of :math:`O_t^\dagger O_s`."""

    symbol = "DirectAmplitudeTest"
    problem: Problem
    imaginary: bool

    def __init__(
        self, problem: Problem, wires: WiresLike = None, *, imaginary: bool = False
    ) -> None:
        sizes = {"test": 1, "herald": 1, "internal": walk_sizes(problem)["internal"]}
        super().__init__(sizes, wires, problem=problem, imaginary=bool(imaginary))

    def circuit(self) -> Step:
        [test], [herald], internal = self.registers.values()
        o_s, o_t = SourceOracle(self.problem, internal), TargetOracle(self.problem, internal)
        arms = [Where({test: 1}, [o_s, Inverse(o_t)]), qp.X(herald)]
        return _interfere(test, arms, self.imaginary)

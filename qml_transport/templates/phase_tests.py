"""Phase estimation of the walk, asked only whether it reads zero.

That measures the part of a boundary state which the walk leaves fixed, and which is known in terms
of the connection Laplacian; see docs/proofs.md.
"""

from typing import Any

import pennylane as qp

from qml_transport import checks
from qml_transport.circuits.loops import Powers
from qml_transport.circuits.registers import WiresLike, estimate_size
from qml_transport.circuits.steps import Step, Where, Within, holds, negate, xor
from qml_transport.errors import TransportError
from qml_transport.problems.problem import Problem, checked_problem
from qml_transport.templates.oracles import SourceOracle
from qml_transport.templates.walk import SOURCE, TARGET, WalkTemplate


class PhaseTest(WalkTemplate):
    """A template that sets ``herald`` if phase estimation from the boundary edge of s reads 0."""

    resolution: int

    def __init__(
        self,
        problem: Problem,
        resolution: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
        **arguments: Any,
    ) -> None:
        sizes = {"herald": 1, "estimate": estimate_size(resolution)}
        arguments["resolution"] = int(resolution)
        super().__init__(sizes, problem, boundary_weight, wires, **arguments)

    def _test(self, prepare: Step, walk: Step) -> Step:
        [herald], estimate, *_ = self.registers.values()
        # The first row of the Fourier transform is that of the Hadamard gates.
        powers = Within([qp.H(wire) for wire in estimate], Powers(estimate, walk))
        return [self.place(SOURCE), prepare, powers, Where(holds(estimate), qp.X(herald))]


class ResistanceTest(PhaseTest):
    r"""The circuit of :func:`estimate_resistance`: does :math:`U_{AB}` have the phase 0?

    From :math:`|0\dots0\rangle` on a flat graph with the effective resistance R, the wire
    ``herald`` ends at 1 with probability :math:`1 / (2 + 2 w_0 R)`, plus at most
    :math:`(1 + W / w_0) / M^2`.

    Args:
        problem: the instance, with s and t different.
        resolution: M, a power of two. The circuit makes M - 1 controlled calls to :math:`U_{AB}`.
        boundary_weight: :math:`w_0`, as for :class:`WalkTransducer`.
        wires: the registers ``herald`` and ``estimate``, then those of the walk.

    Raises:
        TransportError: if a number is out of range, or the wires overlap or are too few.

    >>> graph = qt.ConnectionGraph(nx.path_graph(4), {(0, 1): 1j, (1, 2): 1, (2, 3): -1})
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def herald():
    ...     op = qt.ResistanceTest(qt.TransportProblem(graph, 0, 3), 128, boundary_weight=1)
    ...     return qp.probs(op.registers["herald"])
    >>> print((1 / (2 * herald()[1]) - 1).round(1))
    3.0
    """

    symbol = "ResistanceTest"

    def __init__(
        self,
        problem: Problem,
        resolution: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
    ) -> None:
        super().__init__(problem, resolution, boundary_weight, wires)

    def circuit(self) -> Step:
        return self._test(SourceOracle(self.problem, self.registers), self.walk())


class FlatnessTest(PhaseTest):
    r"""The circuit of :func:`decide_flatness`: :class:`ResistanceTest` with no way out at t.

    Let :math:`\langle\psi|\Lambda|\psi\rangle` be the least frustration
    :math:`\sum w_{uv} \|f(v) - U_{uv} f(u)\|^2` of any vectors f with :math:`f(s) = \psi`. The
    wire ``herald`` ends at 1 with probability
    :math:`\langle\psi|\Lambda (\Lambda + 2 w_0)^{-1}|\psi\rangle`, plus at most
    :math:`(2 + W / w_0) / M^2`. The component of s is flat exactly if :math:`\Lambda = 0`.

    Args:
        problem, resolution, boundary_weight, wires: as for :class:`ResistanceTest`. It does not
            matter which vertex t is.
        basis_state: takes this basis state for :math:`\psi`, in place of :math:`\psi_s`.

    Raises:
        TransportError: if a number is out of range, or the wires overlap or are too few.

    >>> graph = qt.ConnectionGraph.from_arrays([0, 1, 2, 3], [1, 2, 3, 0], [1, 1, 1, -1])
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def herald():
    ...     op = qt.FlatnessTest(qt.TransportProblem(graph, 0, 1), 128, boundary_weight=0.5)
    ...     return qp.probs(op.registers["herald"])
    >>> herald().round(2)
    array([0.5, 0.5])
    """

    symbol = "FlatnessTest"
    basis_state: int | None

    def __init__(
        self,
        problem: Problem,
        resolution: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
        *,
        basis_state: int | None = None,
    ) -> None:
        if basis_state is not None:
            basis_state = checks.whole_number("basis_state", basis_state, least=0)
            if basis_state >= (size := checked_problem(problem).dimension):
                raise TransportError(f"basis_state must be below k = {size}; got {basis_state}.")
        super().__init__(problem, resolution, boundary_weight, wires, basis_state=basis_state)

    def circuit(self) -> Step:
        internal = self.registers["internal"]
        if self.basis_state is None:
            prepare: Step = SourceOracle(self.problem, internal)
        else:
            prepare = xor(internal, self.basis_state)
        # With its sign changed, the boundary edge of t is a loop and no longer a boundary.
        return self._test(prepare, [self.walk(), negate(self.at(TARGET))])

"""State generation with a small error, by fixed-point amplitude amplification of A_K(U_AB).

T. J. Yoder, G. H. Low and I. L. Chuang, "Fixed-point quantum search with an optimal number of
queries", Physical Review Letters 113, 210501 (2014).
"""

import numpy as np
import pennylane as qp

from qml_transport import checks
from qml_transport.circuits.registers import WiresLike, counter_size
from qml_transport.circuits.steps import Inverse, Step, Where, Within, holds
from qml_transport.errors import TransportError
from qml_transport.problems.problem import Problem, checked_problem
from qml_transport.templates.transport import transport
from qml_transport.templates.walk import TARGET, WalkTemplate, default_boundary_weight


class FixedPointGeneration(WalkTemplate):
    r"""The circuit of :func:`generate_state`: L uses of :math:`A_K(U_{AB})` or its inverse.

    From :math:`|0\dots0\rangle` on a flat graph, it leaves :math:`U_s(t)|\psi_s\rangle` in the
    register ``internal`` up to a global phase, 1 in ``herald`` and zeros in all others. It fails
    to, and leaves ``herald`` at 0, with probability at most :math:`1 / \cosh^2(L \ln(K / C) / 2)`.
    Here :math:`C = (W / 2 w_0 + w_0 R) / 2` comes from the problem's bounds.

    Args:
        problem: the instance, with s and t different and connected.
        calls: K, which must exceed C. About 2.7 C is the cheapest.
        uses: L, an odd number.
        boundary_weight: :math:`w_0`, as for :class:`WalkTransducer`.
        wires: the registers ``counter`` and ``herald``, then those of the walk.

    Raises:
        TransportError: if a number is out of range, or the wires overlap or are too few.

    >>> @qp.qnode(qp.device("transport.qubit"))
    ... def herald():
    ...     op = qt.FixedPointGeneration(qt.examples.karate(), calls=13, uses=21)
    ...     return qp.probs(op.registers["herald"])
    >>> print(herald()[0] < 1e-8)
    True
    """

    symbol = "FixedPointGeneration"
    calls: int
    uses: int
    least_amplitude: float

    def __init__(
        self,
        problem: Problem,
        calls: int,
        uses: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
    ) -> None:
        sizes = {"counter": counter_size(calls), "herald": 1}
        if checks.whole_number("uses", uses) % 2 == 0:
            raise TransportError(f"uses must be odd; got {uses}. Try {uses + 1}.")
        if boundary_weight is None:
            boundary_weight = default_boundary_weight(checked_problem(problem))
        weight = checks.positive("boundary_weight", boundary_weight)
        catalyst = (problem.total_weight / (2 * weight) + weight * problem.resistance) / 2
        if calls <= catalyst:
            raise TransportError(
                f"calls={calls} promises no arrival to amplify; make more than {catalyst:.6g}."
            )
        least = (calls - catalyst) / (calls + catalyst)
        arguments = {"calls": int(calls), "uses": int(uses), "least_amplitude": least}
        super().__init__(sizes, problem, weight, wires, **arguments)

    @property
    def phases(self) -> np.ndarray:
        """For each round, the phase given to the target and then that given to the start."""
        angles = 2 * np.pi * np.arange(1, self.uses // 2 + 1) / self.uses
        start = -2 * np.arctan2(1, np.tan(angles) * self.least_amplitude)
        return np.column_stack([start[::-1], start])

    def circuit(self) -> Step:
        counter, [herald], vertex, index, flag, internal, _ = self.registers.values()
        prepare = transport(self, self.calls)
        arrived = self.at(TARGET) | holds(counter)
        zeros = holds(counter + vertex + index + flag + internal)
        rounds: list[Step] = [
            [
                Where(arrived, qp.GlobalPhase(-target)),
                Within(Inverse(prepare), Where(zeros, qp.GlobalPhase(-start))),
            ]
            for target, start in self.phases.tolist()
        ]
        return [prepare, rounds, Where(arrived, qp.X(herald)), self.place(TARGET)]

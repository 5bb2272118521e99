"""Plain amplitude estimation: of the heralded probabilities, and of the overlap where s = t."""

import pennylane as qp

from qml_transport.circuits.loops import Powers
from qml_transport.circuits.registers import WiresLike, counter_size, estimate_size
from qml_transport.circuits.steps import (
    Inverse,
    Register,
    Step,
    Within,
    holds,
    negate,
    reflect_about,
)
from qml_transport.circuits.template import Template
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.oracles import SourceOracle, TargetOracle
from qml_transport.templates.transport import transport
from qml_transport.templates.walk import TARGET, WalkTemplate


def amplitude_estimation(prepare: Step, system: Register, mark: Step, estimate: Register) -> Step:
    """Phase estimation of the Grover iterate. ``mark`` negates the states that are counted.

    This is the algorithm of Brassard, Hoyer, Mosca and Tapp (quant-ph/0005055).
    """
    grover = [mark, Within(Inverse(prepare), reflect_about(holds(system)))]
    hadamards = [qp.H(wire) for wire in estimate]
    return [prepare, hadamards, Powers(estimate, grover), Inverse(qp.QFT(estimate))]


class HeraldedEstimation(WalkTemplate):
    r"""Amplitude estimation of the probability that the walker arrives with :math:`\psi_t`.

    The prepared state is that of :class:`HeraldedTransport`. Measuring z in the register
    ``estimate`` gives the estimate :math:`\sin^2(\pi z / M)`. With b for ``matching=True`` and c
    for ``matching=False``, the overlap on a flat graph is b / (b + c) for any K.

    Args:
        problem, resolution, boundary_weight: as for :class:`OverlapEstimation`.
        calls: K, the number of calls to :math:`U_{AB}` in one preparation.
        wires: the registers ``estimate`` and ``counter``, then those of the walk.
        matching: False counts arrivals with a state orthogonal to :math:`\psi_t` instead.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> @qp.qnode(qp.device("transport.qubit"))
    ... def circuit():
    ...     op = qt.HeraldedEstimation(qt.TransportProblem(graph, 0, 1), resolution=4, calls=256)
    ...     return qp.probs(op.registers["estimate"])
    >>> circuit().round(1)
    array([0. , 0.5, 0. , 0.5])
    """

    symbol = "HeraldedEstimation"
    resolution: int
    calls: int
    matching: bool

    def __init__(
        self,
        problem: Problem,
        resolution: int,
        calls: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
        *,
        matching: bool = True,
    ) -> None:
        sizes = {"estimate": estimate_size(resolution), "counter": counter_size(calls)}
        arguments = {"resolution": int(resolution), "calls": int(calls), "matching": matching}
        super().__init__(sizes, problem, boundary_weight, wires, **arguments)

    def circuit(self) -> Step:
        estimate, counter, vertex, index, flag, internal, _ = self.registers.values()
        prepare = [transport(self, self.calls), Inverse(TargetOracle(self.problem, internal))]
        mark = [negate(self.at(TARGET) | holds(internal))]
        if not self.matching:
            mark.append(negate(self.at(TARGET)))
        system = counter + vertex + index + flag + internal
        return amplitude_estimation(prepare, system, mark, estimate)


class DirectEstimation(Template):
    r"""Amplitude estimation of :math:`|\langle 0|O_t^\dagger O_s|0\rangle|^2`, for s = t."""

    symbol = "DirectEstimation"
    problem: Problem
    resolution: int

    def __init__(self, problem: Problem, resolution: int, wires: WiresLike = None) -> None:
        sizes = {"estimate": estimate_size(resolution), "internal": walk_sizes(problem)["internal"]}
        super().__init__(sizes, wires, problem=problem, resolution=int(resolution))

    def circuit(self) -> Step:
        estimate, internal = self.registers.values()
        o_s, o_t = SourceOracle(self.problem, internal), TargetOracle(self.problem, internal)
        return amplitude_estimation(
            [o_s, Inverse(o_t)], internal, negate(holds(internal)), estimate
        )

"""Overlap estimation by composing transducers (Section 3.3)."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence

import pennylane as qp

from qml_transport.circuits.registers import WiresLike, counter_size, estimate_size
from qml_transport.circuits.steps import (
    Condition,
    Inverse,
    Optimised,
    Step,
    Where,
    Within,
    holds,
    reflect_about,
)
from qml_transport.circuits.template import Template
from qml_transport.problems.problem import Problem
from qml_transport.templates.composition import EstimationTransducer, SequentialTransducer
from qml_transport.templates.conversion import Conversion
from qml_transport.templates.oracles import SourceOracle, TargetOracle
from qml_transport.templates.transducer import Transducer
from qml_transport.templates.walk import SOURCE, TARGET, WalkTemplate


class _Composed(WalkTemplate, Transducer):
    """A transducer of the paper whose circuit is one sequential composition."""

    @abstractmethod
    def sequence(self) -> SequentialTransducer:
        """The factors, as the paper writes them."""

    def circuit(self) -> Step:
        return self.sequence()

    @property
    def public(self) -> dict[Hashable, int]:
        return holds(self.registers.get("clock", ())) | holds(self.registers["flag"], 1)

    def public_patterns(self) -> Sequence[Condition]:
        return self.sequence().public_patterns()


class SourceReflection(Template):
    r"""The reflection R about :math:`|\hat s\rangle|\psi_s\rangle`, within the public space."""

    symbol = "R"
    is_inlined = True
    problem: Problem

    def __init__(self, problem: Problem, vertex: Sequence, internal: Sequence) -> None:
        sizes = {"vertex": len(vertex), "internal": len(internal)}
        super().__init__(sizes, [*vertex, *internal], problem=problem)

    def circuit(self) -> Step:
        vertex, internal = self.registers.values()
        start = holds(vertex, self.problem.terminals[SOURCE]) | holds(internal)
        return Within(Inverse(SourceOracle(self.problem, internal)), reflect_about(start))


class ReflectionTransducer(_Composed):
    r"""The transducer :math:`S_O` of Claim 3.11.

    Its action is the reflection about
    :math:`|\pi\rangle = -|\hat t\rangle O_t^\dagger U_s(t)|\psi_s\rangle`.

    Args:
        problem, boundary_weight: as for :class:`WalkTransducer`.
        wires: one wire ``sector``, then the registers of the walk.

    >>> problem = qt.TransportProblem(qt.ConnectionGraph(nx.path_graph(2), {(0, 1): 1j}), 0, 1)
    >>> qt.ReflectionTransducer(problem).analyse().action.real.round(9) + 0  # on s and t
    array([[-1.,  0.],
           [ 0.,  1.]])
    """

    symbol = "S_O"

    def __init__(
        self, problem: Problem, boundary_weight: float | None = None, wires: WiresLike = None
    ) -> None:
        super().__init__({"sector": 1}, problem, boundary_weight, wires)

    @property
    def marked(self) -> dict[Hashable, int]:
        r"""The projector :math:`\Pi` on :math:`|\hat t\rangle|0\rangle`, as ``{wire: bit}``."""
        return self.at(TARGET) | holds(self.registers["internal"])

    def sequence(self) -> SequentialTransducer:
        sector, vertex, _, _, internal, _ = self.registers.values()
        o_t, u_ab = TargetOracle(self.problem, internal), self.walk()
        r = SourceReflection(self.problem, vertex, internal)
        return SequentialTransducer([o_t, u_ab.adjoint(), r, u_ab, o_t.adjoint()], sector)

    def circuit(self) -> Step:
        sequence = self.sequence()
        o_t, *middle, _ = sequence.placed_factors()

        def lean(_: int) -> Step:
            # O_t is computed and uncomputed, so controls from outside need not reach it.
            inner = SequentialTransducer(middle, self.registers["sector"])
            return Within(Where(self.public, o_t), inner)

        return Optimised(sequence, lean)


def _estimation_sizes(resolution: int) -> dict[str, int]:
    size = estimate_size(resolution)
    return {"estimate": size, "clock": size, "compare": 1, "sector": 2}


class OverlapTransducer(_Composed):
    r"""The transducer :math:`S_{fin}` of Claim 3.12.

    It transduces :math:`|0, 0\rangle|\hat s, 0\rangle` to the final state of amplitude estimation
    of the overlap.

    Args:
        problem, boundary_weight: as for :class:`WalkTransducer`.
        resolution, fourier: as for :class:`EstimationTransducer`.
        wires: the registers ``estimate``, ``clock``, ``compare`` and ``sector``, then those of
            the walk.

    >>> s_fin = qt.OverlapTransducer(qt.examples.karate(), resolution=8)
    >>> [len(s_fin.registers[name]) for name in ("estimate", "clock", "compare", "sector")]
    [3, 3, 1, 2]
    """

    symbol = "S_fin"
    resolution: int
    fourier: bool

    def __init__(
        self,
        problem: Problem,
        resolution: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
        *,
        fourier: bool = True,
    ) -> None:
        sizes = _estimation_sizes(resolution)
        super().__init__(
            sizes, problem, boundary_weight, wires, resolution=int(resolution), fourier=fourier
        )

    def sequence(self) -> SequentialTransducer:
        problem, registers = self.problem, self.registers
        outer, inner = registers["sector"]
        s_o = ReflectionTransducer(problem, self.boundary_weight, registers | {"sector": [inner]})
        s_m = EstimationTransducer(
            s_o,
            s_o.marked,
            self.resolution,
            estimate_wires=registers["estimate"],
            clock_wires=registers["clock"],
            compare_wire=registers["compare"][0],
            fourier=self.fourier,
        )
        o_s, o_t = SourceOracle(problem, registers), TargetOracle(problem, registers)
        return SequentialTransducer([o_s, self.walk(), o_t.adjoint(), s_m], [outer])


class OverlapEstimation(WalkTemplate):
    r"""The estimation stage of Theorem 3.4: :math:`A_K(S_{fin})`, from :math:`|0\dots0\rangle`.

    Measuring z in the register ``estimate`` gives the estimate :math:`\sin^2(\pi z / M)` of
    :math:`|\langle\psi_t|U_s(t)|\psi_s\rangle|^2`. The graph need not be flat.

    Args:
        problem: the instance, with s and t different.
        resolution: M, a power of two.
        calls: K, the number of calls to :math:`S_{fin}`.
        boundary_weight: as for :class:`WalkTransducer`.
        wires: the registers ``counter``, ``estimate``, ``clock``, ``compare`` and ``sector``,
            then those of the walk, as one list or as a dict by name. The default is 0, 1, ...

    Raises:
        TransportError: if a number is out of range, or the wires overlap or are too few.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     op = qt.OverlapEstimation(qt.TransportProblem(graph, 0, 1), resolution=4, calls=256)
    ...     return qp.probs(wires=op.registers["estimate"])
    >>> circuit().round(1)
    array([0. , 0.5, 0. , 0.5])
    """

    symbol = "OverlapEstimation"
    resolution: int
    calls: int

    def __init__(
        self,
        problem: Problem,
        resolution: int,
        calls: int,
        boundary_weight: float | None = None,
        wires: WiresLike = None,
    ) -> None:
        sizes = {"counter": counter_size(calls), **_estimation_sizes(resolution)}
        super().__init__(
            sizes, problem, boundary_weight, wires, resolution=int(resolution), calls=int(calls)
        )

    def circuit(self) -> Step:
        registers = self.registers
        s_fin = OverlapTransducer(
            self.problem, self.resolution, self.boundary_weight, registers, fourier=False
        )
        # The Fourier transforms stand outside the loop, and on zeros the first is Hadamards.
        return [
            self.place(SOURCE),
            [qp.H(wire) for wire in registers["estimate"]],
            Conversion(s_fin, self.calls, registers["counter"]),
            Inverse(qp.QFT(registers["estimate"])),
        ]

"""The quantum walk transducer U_AB and its two reflections (Sections 3.1 and 3.2)."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import pennylane as qp

from qml_transport import checks
from qml_transport.circuits.registers import WiresLike
from qml_transport.circuits.steps import (
    Condition,
    Inverse,
    Optimised,
    Repeat,
    Repeatable,
    Step,
    Where,
    Within,
    holds,
    negate,
    xor,
)
from qml_transport.circuits.tables import two_rotations_up_to_signs
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.oracles import GraphOracle, WeightOracle
from qml_transport.templates.transducer import Transducer

SOURCE, TARGET = 0, 1


class WalkTemplate(Template):
    """A template on the registers of the walk, which follow any of its own."""

    problem: Problem
    boundary_weight: float

    def __init__(
        self,
        sizes: Mapping[str, int],
        problem: Problem,
        boundary_weight: float | None,
        wires: WiresLike,
        **arguments: Any,
    ) -> None:
        sizes = {**sizes, **walk_sizes(problem)}
        if problem.terminals[SOURCE] == problem.terminals[TARGET]:
            raise TransportError(
                "The walk needs two different terminals; estimate_overlap handles s = t."
            )
        if boundary_weight is None:
            boundary_weight = default_boundary_weight(problem)
        weight = checks.positive("boundary_weight", boundary_weight)
        super().__init__(sizes, wires, problem=problem, boundary_weight=weight, **arguments)

    def at(self, terminal: int) -> dict[Hashable, int]:
        """The condition that the walker is on the boundary edge of a terminal."""
        vertex, flag = self.registers["vertex"], self.registers["flag"]
        return holds(vertex, self.problem.terminals[terminal]) | holds(flag, 1)

    def place(self, terminal: int) -> Step:
        """Exchange the zero state with the boundary edge of a terminal."""
        vertex, flag = self.registers["vertex"], self.registers["flag"]
        return [xor(vertex, self.problem.terminals[terminal]), xor(flag, 1)]

    def spread(self) -> Step:
        """O_w, which spreads the walker over a star, where it is on no boundary edge."""
        return Where(holds(self.registers["flag"]), WeightOracle(self.problem, self.registers))

    def negate_stars(self) -> Step:
        """Negate each star state as it is before :meth:`spread`, with all its edges as index 0."""
        vertex, index, [flag] = (self.registers[name] for name in ("vertex", "index", "flag"))
        root = math.sqrt(self.boundary_weight)
        ends = zip(self.problem.terminals, self.problem.terminal_weights, strict=True)
        angles = {b: -2 * math.atan2(root, math.sqrt(w_b)) for b, w_b in ends}
        turns = [Where(holds(vertex, b), qp.RY(angle, flag)) for b, angle in angles.items()]
        body = negate(holds([*index, flag]))
        lean = partial(two_rotations_up_to_signs, angles, vertex, flag)
        return Optimised(Within(turns, body), lambda _: Within(lean(), body))

    def walk(self) -> "WalkTransducer":
        """U_AB on this template's wires."""
        return WalkTransducer(self.problem, self.boundary_weight, self.registers)


def default_boundary_weight(problem: Problem) -> float:
    """The paper's w_0 = sqrt(W / R), or 1 on a graph without edges."""
    return math.sqrt(problem.total_weight / problem.resistance) if problem.total_weight else 1.0


class EdgeReflection(Template):
    r"""The reflection :math:`2\Pi_A - I = O_G (I - 2\Pi_H)` about the edge states (Lemma 3.9).

    Args:
        problem: the instance.
        wires: the registers ``vertex``, ``index``, ``flag``, ``internal`` and ``work``.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> reflection = qt.EdgeReflection(qt.TransportProblem(graph, 0, 1)).matrix()
    >>> np.allclose(reflection @ reflection, np.eye(16))
    True
    """

    symbol = "R_A"
    problem: Problem

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        super().__init__(walk_sizes(problem), wires, problem=problem)

    def circuit(self) -> Step:
        [flag] = self.registers["flag"]
        return [qp.Z(flag), Where({flag: 0}, GraphOracle(self.problem, self.registers))]


class StarReflection(WalkTemplate):
    r"""The reflection :math:`2\Pi_B - I = P(2\Pi_0 - I)P^\dagger` about the stars (Lemma 3.10).

    The arguments are those of :class:`WalkTransducer`.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> reflection = qt.StarReflection(qt.TransportProblem(graph, 0, 1), boundary_weight=3)
    >>> print(reflection.matrix()[0, 0].real.round(9))  # the edge is a quarter of the star
    -0.5
    """

    symbol = "R_B"

    def __init__(
        self, problem: Problem, boundary_weight: float | None = None, wires: WiresLike = None
    ) -> None:
        super().__init__({}, problem, boundary_weight, wires)

    def circuit(self) -> Step:
        return Within(Inverse(self.spread()), [negate(), self.negate_stars()])


class WalkTransducer(WalkTemplate, Transducer, Repeatable):
    r"""The transducer :math:`U_{AB} = (2\Pi_A - I)(2\Pi_B - I)` of Theorem 3.1.

    Its public space is the two boundary edges, where the flag is set, times :math:`C^k`. On a
    flat graph it transduces :math:`|\hat s\rangle|\psi\rangle` to
    :math:`-|\hat t\rangle U_s(t)|\psi\rangle` if s and t are connected, and to its negative if not.

    Args:
        problem: the instance, with s and t different.
        boundary_weight: the weight :math:`w_0` of the boundary edges; sqrt(W / R) by default.
        wires: the registers ``vertex``, ``index``, ``flag``, ``internal`` and ``work``, as one
            list in that order or as a dict by name. The default is 0, 1, ...

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): 1j})
    >>> qt.WalkTransducer(qt.TransportProblem(graph, 0, 1)).analyse().action.imag.round(9) + 0
    array([[ 0.,  1.],
           [-1.,  0.]])
    """

    symbol = "U_AB"

    def __init__(
        self, problem: Problem, boundary_weight: float | None = None, wires: WiresLike = None
    ) -> None:
        super().__init__({}, problem, boundary_weight, wires)

    @property
    def public(self) -> dict[Hashable, int]:
        return holds(self.registers["flag"], 1)

    def public_patterns(self) -> Sequence[Condition]:
        _, index, _, internal, work = self.registers.values()
        return [
            self.at(terminal) | holds(index + work) | holds(internal, z)
            for terminal in (SOURCE, TARGET)
            for z in range(self.problem.dimension)
        ]

    def circuit(self) -> Step:
        return [
            StarReflection(self.problem, self.boundary_weight, self.registers),
            EdgeReflection(self.problem, self.registers),
        ]

    def looped(self, times: int, condition: Condition, between: Step) -> Step | None:
        """The same calls to the oracles, of which only the outermost two to O_w need a control.

        Between two star reflections, O_w and its inverse enclose the edge reflection. On the
        boundary edges that is -I, so there they cancel whether or not the flag turns them off.
        """
        if times < 2 or type(self).circuit is not WalkTransducer.circuit:
            return None
        if not self.is_plain:
            undone = self.adjoint()
            fits = undone.is_plain and not between
            return Where(condition, Inverse(Repeat(times, undone))) if fits else None
        inside = holds(self.registers["flag"])
        o_g, o_w = (oracle(self.problem, self.registers) for oracle in (GraphOracle, WeightOracle))
        # The sign of the star reflection has moved to the edge reflection.
        stars = Where(condition, self.negate_stars())
        edges = Where(condition, [negate(inside), Where(inside, o_g)])
        loop = Repeat(times - 1, [stars, Within(o_w, edges), between])
        return [Within(Inverse(self.spread()), [loop, stars]), edges, between]

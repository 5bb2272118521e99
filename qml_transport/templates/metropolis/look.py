"""LOOK, which reads the other end of an edge (Lemma 4.4)."""

import pennylane as qp

from qml_transport.circuits.arithmetic import copy
from qml_transport.circuits.registers import WiresLike
from qml_transport.circuits.steps import Step, Where, Within
from qml_transport.circuits.template import Template
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.metropolis.crossing import Crossing, crossing_work


class Look(Template):
    r"""LOOK of Lemma 4.4: :math:`|u, i\rangle|0, 0\rangle \mapsto |u, i\rangle|v, j\rangle`.

    Here v is neighbour i of u, and u is neighbour j of v. The circuit XORs v into ``neighbour``,
    j into ``back`` and 1 into ``found``; where u has no neighbour i, it is the identity. It makes
    two calls to O_G, and the second undoes the label that the first applied.

    Args:
        problem: the instance, of which only O_G is used.
        wires: the registers ``vertex``, ``index``, ``neighbour``, ``back``, ``found``,
            ``internal`` and ``work``. ``internal`` may hold any state, and keeps it. ``work``
            starts and ends at zero.

    Raises:
        TransportError: if the wires overlap, or are too few or too many.

    >>> graph = qt.ConnectionGraph.from_gauge(nx.path_graph(3), [1, 1j, -1])
    >>> look = qt.Look(qt.TransportProblem(graph, 0, 2))
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def first_neighbour(u):
    ...     qp.BasisState(u, look.registers["vertex"])
    ...     qp.apply(look)
    ...     return qp.probs(look.registers["neighbour"])
    >>> print(first_neighbour(2).argmax())
    1
    """

    symbol = "LOOK"
    problem: Problem

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        super().__init__(look_sizes(problem), wires, problem=problem)

    def circuit(self) -> Step:
        vertex, index, neighbour, back, [found], internal, work = self.registers.values()
        crossing = Crossing(self.problem, vertex, index, internal, work)
        write = [copy(vertex + index, neighbour + back), qp.X(found)]
        return Within(crossing, Where({crossing.moved: 1}, write))


def look_sizes(problem: Problem) -> dict[str, int]:
    """The registers of :class:`Look`."""
    vertex, index, internal, _ = walk_sizes(problem, flag=False).values()
    return {
        "vertex": vertex,
        "index": index,
        "neighbour": vertex,
        "back": index,
        "found": 1,
        "internal": internal,
        "work": crossing_work(problem),
    }

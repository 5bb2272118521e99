"""The degree oracle, by binary search with O_G (Lemma 4.3)."""

import pennylane as qp

from qml_transport.circuits.arithmetic import copy, increment
from qml_transport.circuits.registers import WiresLike
from qml_transport.circuits.steps import Register, Step, Where, Within
from qml_transport.circuits.template import Template
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.metropolis.crossing import Crossing, crossing_work, leading


class LastIndex(Template):
    """Take a zero ``index`` to the largest valid index d_u - 1, if u has a neighbour.

    Each bit, from the top, is set if the index found so far is still valid with that bit set.
    """

    symbol = "Search"
    problem: Problem

    def __init__(self, problem: Problem, *registers: Register) -> None:
        """The registers are ``vertex``, ``index``, ``internal`` and at least enough ``work``."""
        sizes = walk_sizes(problem, flag=False) | {"work": search_work(problem)}
        super().__init__(sizes, leading(sizes, *registers), problem=problem)

    def circuit(self) -> Step:
        vertex, index, internal, [one, *work] = self.registers.values()
        checks = []
        for place, bit in enumerate(index):
            trial = [*index[:place], one, *index[place + 1 :]]
            crossing = Crossing(self.problem, vertex, trial, internal, work)
            checks.append(Within(crossing, qp.CNOT([crossing.moved, bit])))
        return Within(qp.X(one), checks)


def search_work(problem: Problem) -> int:
    """The work wires of :class:`LastIndex`."""
    return 1 + crossing_work(problem)


class DegreeOracle(Template):
    r"""The oracle :math:`O_{deg}: |u\rangle|y\rangle \mapsto |u\rangle|y \oplus d_u\rangle`.

    This is Lemma 4.3. O_G moves the walker from :math:`|u, i\rangle` exactly if :math:`i < d_u`,
    so a binary search over i finds the degree, in which parallel edges count one by one. With c
    wires for an index, it makes 4c + 4 calls to O_G. It is the identity where u is no vertex.

    Args:
        problem: the instance, of which only O_G is used.
        wires: the registers ``vertex``, ``degree``, ``internal`` and ``work``. ``internal`` may
            hold any state, and keeps it. ``work`` starts and ends at zero.

    Raises:
        TransportError: if the wires overlap, or are too few or too many.

    >>> graph = qt.ConnectionGraph.from_gauge(nx.star_graph(3), [1, 1j, -1, 1])
    >>> oracle = qt.DegreeOracle(qt.TransportProblem(graph, 1, 2))
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def degree_of_vertex_zero():
    ...     qp.apply(oracle)
    ...     return qp.probs(oracle.registers["degree"])
    >>> print(degree_of_vertex_zero().argmax())
    3
    """

    symbol = "O_deg"
    problem: Problem

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        vertex, index, internal, _ = walk_sizes(problem, flag=False).values()
        sizes = {
            "vertex": vertex,
            "degree": max(1, problem.max_degree.bit_length()),
            "internal": internal,
            "work": index + 2 + search_work(problem),
        }
        super().__init__(sizes, wires, problem=problem)

    def circuit(self) -> Step:
        vertex, degree, internal, [has_edge, *work] = self.registers.values()
        size = 1 + walk_sizes(self.problem)["index"]
        count, work = work[:size], work[size:]
        crossing = Crossing(self.problem, vertex, count[1:], internal, work)
        search: Step = [
            Within(crossing, qp.CNOT([crossing.moved, has_edge])),
            LastIndex(self.problem, vertex, count[1:], internal, work),
            Where({has_edge: 1}, increment(count)),
        ]
        return Within(search, copy(count[-len(degree) :], degree))

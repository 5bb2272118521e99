"""The Metropolis-Hastings problem, whose oracles are circuits over the original O_G."""

from functools import cached_property
from typing import Any, Self

import pennylane as qp

from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import qubits_for
from qml_transport.graphs.metropolis import metropolis_graph
from qml_transport.problems.black_box import BlackBoxProblem
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.problem import Problem, checked_problem, walk_sizes
from qml_transport.templates.metropolis.oracles import SplitGraphOracle, SplitWeightOracle


class MetropolisProblem(BlackBoxProblem):
    """What :func:`metropolis` returns. Its ``num_vertices`` counts names, used or not."""

    parts = ("base",)
    base: Problem

    def __init__(self, base: Problem) -> None:
        self.base = checked_problem(base)
        vertex, index, internal, _ = walk_sizes(base, flag=False).values()
        self.num_vertices = 2 ** (1 + vertex + index)
        self.max_degree = max(2, base.max_degree)
        self.dimension, self.states = base.dimension, base.states
        self.s, self.t = self.terminals = base.terminals[0] << index, base.terminals[1] << index
        with qp.QueuingManager.stop_recording():
            self.graph_oracle = (SplitGraphOracle(base),)
            self._weight_oracle = (SplitWeightOracle(base),)
        outside = qubits_for(self.num_vertices) + index + internal
        self.work_qubits = len(self.weight_oracle[0].wires) - outside
        # A terminal that is isolated unbeknown to us keeps its walker, so the verdict stands.
        weights = [float(w > 0) for w in base.terminal_weights] if base.has_weights else [1.0, 1.0]
        self._known = (tuple(weights), *base.split_bounds())

    def labelled_graph(self) -> ConnectionGraph:
        return metropolis_graph(self.base.labelled_graph())

    def explicit(self) -> TransportProblem:
        return self._written_out

    def split(self) -> TransportProblem:
        return self._written_out.split()

    @cached_property
    def _written_out(self) -> TransportProblem:
        return self.base.split()

    def _replace(self, **parts: Any) -> Self:
        return type(self)(**parts)

    def __repr__(self) -> str:
        return f"<Metropolis-Hastings form of {self.base!r}>"


def metropolis(problem: Problem) -> BlackBoxProblem:
    r"""The same question on the Metropolis-Hastings graph G', as circuits over O_G.

    G' splits each edge {u, v} in two, with weights :math:`1/d_u` and :math:`1/d_v` (Definition
    4.1). Whatever the graph, its bounds are W' = 2n and R' = 6n. Every template takes the result:
    its ``GraphOracle`` is O_G' (Lemma 4.5) and its ``WeightOracle`` is O_w' (Lemma 4.6). Both
    return their work wires at zero, and are the identity where G' has no edge or no vertex.

    The vertex register holds a bit, a vertex and an index of G: (0, u, 0) for x_u, and (1, u, i)
    for the midpoint of u and its neighbour i, if that neighbour is the larger of the two.

    Args:
        problem: a :class:`TransportProblem`, or a :class:`BlackBoxProblem` without parallel
            edges. Its weights and its O_w are not used.

    Raises:
        TransportError: if ``problem`` is neither.

    >>> split = qt.metropolis(qt.examples.karate())
    >>> split.total_weight, split.resistance, split.terminal_weights
    (68.0, 204.0, (1.0, 1.0))
    >>> {name: len(wires) for name, wires in qt.GraphOracle(split).registers.items()}
    {'vertex': 12, 'index': 5, 'internal': 1, 'work': 32}
    """
    return MetropolisProblem(problem)

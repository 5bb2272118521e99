"""The oracles O_G, O_w, O_s and O_t of Problem 2.2."""

from typing import ClassVar

from pennylane.operation import Operator

from qml_transport.circuits.preparation import preparation
from qml_transport.circuits.registers import WiresLike
from qml_transport.circuits.steps import (
    Step,
    moved,
)
from qml_transport.circuits.template import Template
from qml_transport.parameters import require_single
from qml_transport.problems.problem import Problem, checked_problem, walk_sizes


class Oracle(Template):
    """A call that the paper counts as one query, under the name ``symbol``."""

    problem: Problem

    @property
    def is_query(self) -> bool:
        # The O_G and O_w of a reweighted problem are circuits over the original O_G.
        return self.problem.base is None


class GraphOracle(Oracle):
    r"""The oracle :math:`O_G: |u, i\rangle|\psi\rangle \mapsto |v, j\rangle U_{uv}|\psi\rangle`.

    Here v is neighbour i of u, and u is neighbour j of v. Other basis states stay as they are.
    A vertex numbers its neighbours in the order of the graph's edges.

    Args:
        problem: the instance.
        wires: the registers ``vertex``, ``index``, ``internal`` and ``work``.

    >>> qt.GraphOracle(qt.examples.karate()).registers["internal"]
    Wires([11])
    """

    symbol = "O_G"

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        super().__init__(walk_sizes(problem, flag=False), wires, problem=problem)

    def circuit(self) -> Step:
        return self.problem.graph_circuit(self.registers)


class WeightOracle(Oracle):
    r"""The oracle :math:`O_w: |u, 0\rangle \mapsto \sum_i \sqrt{w_{u,f_u(i)} / w_u}\,|u, i\rangle`.

    Args:
        problem: the instance.
        wires: the registers ``vertex`` and ``index``. A black box also has ``internal`` and
            ``work``, which it leaves as it found them.

    >>> graph = qt.ConnectionGraph.from_arrays([0, 0], [1, 2], [1, 1], weights=[9, 16])
    >>> oracle = qt.WeightOracle(qt.TransportProblem(graph, 1, 2))
    >>> oracle.matrix()[:2, 0].real.round(9)  # the star of vertex 0
    array([0.6, 0.8])
    """

    symbol = "O_w"

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        super().__init__(checked_problem(problem).weight_sizes(), wires, problem=problem)

    def circuit(self) -> Step:
        return self.problem.weight_circuit(self.registers)


class _StateOracle(Oracle):
    terminal: ClassVar[int]

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        super().__init__({"internal": walk_sizes(problem)["internal"]}, wires, problem=problem)

    @property
    def is_query(self) -> bool:
        return True

    def circuit(self) -> Step:
        state = self.problem.states[self.terminal]
        if isinstance(state, Operator):
            return moved(state, self.registers["internal"])
        require_single(state, "Decomposing a state that is given by its amplitudes")
        return preparation(state, self.registers["internal"])


class SourceOracle(_StateOracle):
    r"""The unitary :math:`O_s: |0\rangle \mapsto |\psi_s\rangle` on the register ``internal``.

    Args:
        problem: the instance.
        wires: the register ``internal``.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> oracle = qt.SourceOracle(qt.TransportProblem(graph, 0, 1, psi_s=[0.6, 0.8]))
    >>> oracle.matrix()[:, 0].real.round(9)
    array([0.6, 0.8])
    """

    symbol = "O_s"
    terminal = 0


class TargetOracle(_StateOracle):
    r"""The unitary :math:`O_t: |0\rangle \mapsto |\psi_t\rangle` on the register ``internal``.

    Args:
        problem: the instance.
        wires: the register ``internal``.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> oracle = qt.TargetOracle(qt.TransportProblem(graph, 0, 1, psi_t=[0.6, 0.8]))
    >>> oracle.matrix()[:, 0].real.round(9)
    array([0.6, 0.8])
    """

    symbol = "O_t"
    terminal = 1

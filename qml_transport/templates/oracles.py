"""The oracles O_G, O_w, O_s and O_t of Problem 2.2."""

from typing import ClassVar

import numpy as np
from pennylane.operation import Operator

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.circuits import synthesis
from qml_transport.circuits.preparation import preparation
from qml_transport.circuits.registers import WiresLike, walk_sizes
from qml_transport.circuits.steps import (
    Step,
    Where,
    Within,
    holds,
    moved,
)
from qml_transport.circuits.tables import Exchange, Multiplexer
from qml_transport.circuits.template import Template
from qml_transport.problems.black_box import BlackBoxProblem
from qml_transport.problems.explicit import Problem, TransportProblem


class Oracle(Template):
    """A call that the paper counts as one query, under the name ``symbol``."""

    problem: Problem

    def _placed(self, operators: tuple[Operator, ...]) -> Step:
        wires = [wire for register in self.registers.values() for wire in register]
        return [moved(operator, wires) for operator in operators]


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
        if isinstance(self.problem, BlackBoxProblem):
            return self._placed(self.problem.graph_oracle)
        assert isinstance(self.problem, TransportProblem)
        vertex, index, internal, _ = self.registers.values()
        arc, graph = vertex + index, self.problem.graph
        arcs = graph.topology.arcs
        address = arcs.tail << len(index) | arcs.port
        forward = np.flatnonzero(arcs.forward)[np.argsort(arcs.edge[arcs.forward])]
        starts, ends = address[forward], address[arcs.reverse[forward]]
        if isinstance(graph.labels, tuple):
            labels: Step = [
                Where(holds(arc, start), moved(label, internal))
                for start, label in zip(starts.tolist(), graph.labels, strict=True)
            ]
        else:
            labels = Multiplexer(padded(graph.labels, 2 ** len(internal)), starts, arc, internal)
        # U_uv acts before a step forwards, and its inverse after a step backwards.
        return Within(labels, Exchange(np.column_stack([starts, ends]), arc))


class WeightOracle(Oracle):
    r"""The oracle :math:`O_w: |u, 0\rangle \mapsto \sum_i \sqrt{w_{u,f_u(i)} / w_u}\,|u, i\rangle`.

    Args:
        problem: the instance.
        wires: the registers ``vertex`` and ``index``. A black box also has ``internal`` and
            ``work``, which it leaves as it found them.
    """

    symbol = "O_w"

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        sizes = walk_sizes(problem, flag=False)
        if isinstance(problem, TransportProblem):
            del sizes["internal"], sizes["work"]
        super().__init__(sizes, wires, problem=problem)

    def circuit(self) -> Step:
        if isinstance(self.problem, BlackBoxProblem):
            return self._placed(self.problem.weight_oracle)
        assert isinstance(self.problem, TransportProblem)
        vertex, index = self.registers.values()
        topology = self.problem.graph.topology
        checks.require_memory(
            40 * 2 ** (len(vertex) + len(index)),
            "The table of O_w, with an entry for every vertex and index,",
            "Run the algorithm whole on transport.qubit, or give O_w as a black box.",
        )
        weights = np.zeros((2 ** len(vertex), 2 ** len(index)))
        weights[topology.arcs.tail, topology.arcs.port] = topology.weights[topology.arcs.edge]
        return synthesis.amplitudes(weights, vertex, index)


class _StateOracle(Oracle):
    terminal: ClassVar[int]

    def __init__(self, problem: Problem, wires: WiresLike = None) -> None:
        super().__init__({"internal": walk_sizes(problem)["internal"]}, wires, problem=problem)

    def circuit(self) -> Step:
        state = self.problem.states[self.terminal]
        if isinstance(state, Operator):
            return self._placed((state,))
        return preparation(state, self.registers["internal"])


class SourceOracle(_StateOracle):
    r"""The unitary :math:`O_s: |0\rangle \mapsto |\psi_s\rangle` on the register ``internal``."""

    symbol = "O_s"
    terminal = 0


class TargetOracle(_StateOracle):
    r"""The unitary :math:`O_t: |0\rangle \mapsto |\psi_t\rangle` on the register ``internal``."""

    symbol = "O_t"
    terminal = 1


def padded(matrices: Tensor, size: int) -> Tensor:
    """Matrices extended by the identity to a larger size."""
    if matrices.shape[-1] == size:
        return matrices
    embedding = np.eye(size, matrices.shape[-1])
    rest = autodiff.as_complex(np.eye(size) - embedding @ embedding.T, like=matrices)
    embedding = autodiff.as_complex(embedding, like=matrices)
    return embedding @ matrices @ embedding.T + rest

"""The Hadamard test that measures how badly a gauge explains the labels."""

from collections.abc import Hashable, Mapping, Sequence, Sized
from typing import Any

import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike

from qml_transport.autodiff import Tensor
from qml_transport.circuits import arithmetic, synthesis
from qml_transport.circuits.registers import WiresLike
from qml_transport.circuits.selection import select
from qml_transport.circuits.steps import Step, Where, Within
from qml_transport.circuits.template import Template
from qml_transport.deferred import is_operator
from qml_transport.errors import TransportError
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import Label, Labels, checked_gauge, qubits_for
from qml_transport.graphs.labels.operators import register_for
from qml_transport.problems.black_box import BlackBoxProblem
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.oracles import GraphOracle, WeightOracle


class FrustrationTest(Template):
    r"""Measure the frustration of a gauge with one call to :math:`O_G`.

    From :math:`|0\dots0\rangle` it prepares

    .. math:: |\Phi\rangle = \sum_{u,i} \sqrt{w_{u,f_u(i)} / W}\,|u, i\rangle\,
        (g_u \otimes I)|\Omega\rangle,

    where :math:`|\Omega\rangle` is maximally entangled between ``internal`` and ``reference``,
    and makes a Hadamard test of :math:`O_G`. If the wire ``test`` ends at 1 with probability p,

    .. math:: \sum_{uv} w_{uv} \|g_v - U_{uv} g_u\|_F^2 = 2Wkp.

    Args:
        graph: the labels :math:`U_{uv}`, which enter through :math:`O_G` alone. The terminals
            and the states of a black box play no part.
        gauge: maps each vertex u to :math:`g_u`, or lists them in the order of the vertices. They
            are k x k matrices or operators on the labels' wires, and may be traced.
        wires: the registers ``test``, ``vertex``, ``index``, ``internal``, ``work`` and
            ``reference``.
        weighted_degrees: for a black box, the weight :math:`w_u` of each vertex.

    Raises:
        TransportError: if the graph has no edges, the gauge is not a unitary of size k at each
            vertex, or a black box comes without weighted degrees.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): 1j})
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit(gauge):
    ...     return qp.probs(qt.FrustrationTest(graph, gauge).registers["test"])
    >>> print(circuit([1, 1j]).round(9), circuit([1, 1]).round(9))
    [1. 0.] [0.5 0.5]
    """

    symbol = "FrustrationTest"
    problem: Problem
    gauge: Labels
    degrees: np.ndarray

    def __init__(
        self,
        graph: ConnectionGraph | BlackBoxProblem,
        gauge: Mapping[Any, Label] | Tensor,
        wires: WiresLike = None,
        *,
        weighted_degrees: ArrayLike | None = None,
    ) -> None:
        problem: Problem
        vertices: Sequence[Hashable]
        label_wires: Sequence[Hashable]
        if isinstance(graph, BlackBoxProblem):
            problem, vertices = graph, range(graph.num_vertices)
            degrees = _checked_degrees(weighted_degrees, graph.num_vertices)
            label_wires = range(qubits_for(graph.dimension))
        else:
            problem, vertices = _as_problem(graph, weighted_degrees), graph.vertices
            degrees, label_wires = graph.topology.weighted_degrees, graph.unitaries.wires
        if not degrees.any():
            raise TransportError("The graph has no edges, so there is no frustration to measure.")
        gauge = _checked_gauge(gauge, vertices, label_wires, problem.dimension)
        sizes = {"test": 1, **walk_sizes(problem, flag=False)}
        sizes["reference"] = sizes["internal"]
        super().__init__(sizes, wires, problem=problem, gauge=gauge, degrees=degrees)

    def circuit(self) -> Step:
        [test], vertex, _, internal, _, reference = self.registers.values()
        degrees = np.pad(self.degrees, (0, 2 ** len(vertex) - len(self.degrees)))
        return [
            synthesis.amplitudes(degrees[None], [], vertex),
            WeightOracle(self.problem, self.registers),
            arithmetic.uniform(reference, self.problem.dimension),
            arithmetic.copy(reference, internal),
            select(self.gauge, np.arange(len(self.gauge)), vertex, internal),
            Within(qp.H(test), Where({test: 1}, GraphOracle(self.problem, self.registers))),
        ]


def _as_problem(graph: ConnectionGraph, weighted_degrees: object) -> TransportProblem:
    """A problem for the oracles, which look at neither its terminals nor its states."""
    if not isinstance(graph, ConnectionGraph):
        raise TransportError(
            f"Expected a ConnectionGraph or a BlackBoxProblem; got a {type(graph).__name__}."
        )
    if weighted_degrees is not None:
        raise TransportError("weighted_degrees is for a black box; a graph has its own weights.")
    return TransportProblem(graph, graph.vertices[0], graph.vertices[0])


def _checked_degrees(degrees: ArrayLike | None, count: int) -> np.ndarray:
    array = np.array(degrees if isinstance(degrees, Sized) and len(degrees) == count else None)
    numbers = array.ndim == 1 and array.dtype.kind in "iuf"
    if not (numbers and np.isfinite(array).all() and (array >= 0).all()):
        raise TransportError(
            f"A black box needs weighted_degrees: {count} finite numbers w_u, none negative. "
            "O_w tells only how the weight of a vertex is shared among its edges."
        )
    return array.astype(float)


def _checked_gauge(
    gauge: Mapping[Any, Label] | Tensor, vertices: Sequence, wires: Sequence[Hashable], size: int
) -> Labels:
    given = gauge.values() if isinstance(gauge, Mapping) else gauge
    operators = list(filter(is_operator, given)) if isinstance(gauge, Mapping | Sequence) else []
    checked = checked_gauge(gauge, vertices, register_for(operators, wires))
    if checked.dimension != size:
        raise TransportError(
            f"The gauge has size {checked.dimension}; give it that of the labels, {size}."
        )
    return checked

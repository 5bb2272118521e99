"""The Metropolis-Hastings graph (Definitions 2.6 and 4.1), as an explicit graph."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pennylane as qp

from qml_transport import autodiff
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.topology import Topology
from qml_transport.problems.explicit import Problem, TransportProblem


@dataclass(frozen=True)
class Midpoint:
    """The name of the vertex x_{u,v} that splits the edge with this position in ``edges``."""

    edge: int


def metropolis_bounds(problem: Problem) -> tuple[float, float]:
    """Bounds W' and R' for the Metropolis-Hastings graph, which depend on n alone.

    Crossing the split edge {u, v} has resistance d_u + d_v, and the degrees along a shortest
    path sum to at most 3n. So R' <= 6n, where the paper has 18n. Only an explicit graph may have
    parallel edges; they raise R' by the largest ratio of a vertex's edges to its neighbours.
    """
    multiplicity = 1.0
    if isinstance(problem, TransportProblem):
        topology = problem.graph.topology
        neighbours = np.maximum(np.diff(topology.adjacency.indptr), 1)
        multiplicity = max(1.0, float((topology.degrees / neighbours).max()))
    return 2.0 * problem.num_vertices, 6.0 * problem.num_vertices * multiplicity


def metropolis_graph(graph: ConnectionGraph) -> ConnectionGraph:
    """Split every edge, and weigh each half by one over the degree of its original vertex.

    Vertex x_u keeps its position and the order of its neighbours. The midpoint of edge e has
    position n + e, and its neighbour 0 is the end that comes first. Old weights are dropped.
    """
    old = graph.topology
    ends = np.sort(np.column_stack([old.sources, old.targets]), axis=1).ravel()
    middles = old.num_vertices + np.repeat(np.arange(old.num_edges), 2)
    outgoing = ends == np.repeat(old.sources, 2)
    names: list[Hashable] = [*graph.vertices, *map(Midpoint, range(old.num_edges))]
    topology = Topology(
        names,
        np.where(outgoing, ends, middles),
        np.where(outgoing, middles, ends),
        1 / old.degrees[ends],
    )
    # The half at the first end carries the identity, and the other half the label.
    if isinstance(graph.labels, tuple):
        with qp.QueuingManager.stop_recording():
            labels = tuple(half for label in graph.labels for half in (qp.Identity(0), label))
    else:
        size = graph.dimension
        identities = np.broadcast_to(np.eye(size), (old.num_edges, size, size))
        halves = qp.math.swapaxes(autodiff.stack([identities, graph.labels]), 0, 1)
        labels = qp.math.reshape(halves, (2 * old.num_edges, size, size))
    return graph._replace(topology=topology, labels=labels)


def metropolis_problem(problem: TransportProblem) -> TransportProblem:
    """The same question on the Metropolis-Hastings graph, with bounds that depend on n alone."""
    total_weight, resistance = metropolis_bounds(problem)
    split = TransportProblem(
        metropolis_graph(problem.graph),
        problem.s,
        problem.t,
        total_weight=total_weight,
        resistance=resistance,
    )
    return split._replace(states=problem.states)

"""The Metropolis-Hastings graph (Definitions 2.6 and 4.1), as an explicit graph."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.topology import Topology


@dataclass(frozen=True)
class Midpoint:
    """The name of the vertex x_{u,v} that splits the edge with this position in ``edges``."""

    edge: int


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
    return graph._replace(topology=topology, unitaries=graph.unitaries.interleaved())

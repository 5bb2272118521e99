"""Spanning forests of chosen edges, and the bridges that no cycle checks."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from qml_transport.gauge.synchronization.task import Task
from qml_transport.graphs.topology import Topology


def parts_joined_by(topology: Topology, edges: np.ndarray) -> np.ndarray:
    """The number of each vertex's component, if the graph had only these edges."""
    ends, count = (topology.sources[edges], topology.targets[edges]), topology.num_vertices
    links = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count, count))
    return csgraph.connected_components(links, directed=False)[1].astype(np.int64)


def first_forest(topology: Topology, order: np.ndarray) -> np.ndarray:
    """The edges of the spanning forest that takes them in this order, as Kruskal's method does."""
    count = topology.num_vertices
    low, high = np.sort([topology.sources[order], topology.targets[order]], axis=0)
    ranks = np.unique(low * count + high, return_index=True)[1]  # the first of parallel edges
    links = sparse.csr_array((ranks + 1.0, (low[ranks], high[ranks])), shape=(count, count))
    return order[csgraph.minimum_spanning_tree(links).data.astype(int) - 1]


def bridges(topology: Topology, rng: np.random.Generator) -> np.ndarray:
    """Whether each edge lies on no cycle.

    A random amount flows along each edge outside a spanning forest, and back through the forest.
    Only a bridge then carries nothing (Pritchard and Thurimella, "Fast computation of small cuts
    via cycle space sampling", 2011). The amounts are whole numbers, so their sums are exact.
    """
    parent, edge, depth = topology.forest
    count, children = topology.num_vertices, np.flatnonzero(edge >= 0)
    flows = rng.integers(1, 2**52 // (topology.num_edges + 1), topology.num_edges).astype(float)
    flows[edge[children]] = 0
    excess = np.bincount(topology.sources, flows, count) - np.bincount(
        topology.targets, flows, count
    )
    order = np.argsort(-depth)
    places = np.argsort(order).astype(np.int32)
    entries = -np.ones(len(children)), (places[parent[children]], places[children])
    upwards = sparse.csc_array(entries, shape=(count, count))
    sums = linalg.spsolve_triangular(upwards, excess[order], unit_diagonal=True)
    flows[edge[children]] = sums[places[children]]
    return flows == 0


def unchecked(task: Task, inliers: np.ndarray) -> np.ndarray:
    """The bridges among the inliers that are not trusted, in components that have an outlier."""
    owners, result = task.topology.components[task.topology.sources], inliers.copy()
    result[inliers] = bridges(task.on_edges(inliers).topology, task.rng)
    return result & ~task.trusted & np.isin(owners, owners[~inliers])

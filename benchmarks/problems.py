"""The instances that the benchmarks share, and the walk as a plain sparse matrix."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.stats import unitary_group

import qml_transport as qt


def flat_problem(
    graph: nx.Graph, k: int = 2, s: int = 0, t: int | None = None
) -> qt.TransportProblem:
    """A graph with a random complex gauge. By default, t is its last vertex."""
    graph, size = nx.convert_node_labels_to_integers(graph), len(graph)
    gauge = unitary_group.rvs(k, size=size, random_state=0).reshape(size, k, k)
    connection = qt.ConnectionGraph.from_gauge(graph, gauge)
    return qt.TransportProblem(connection, s, size - 1 if t is None else t)


def regular_problem(vertices: int, k: int = 2) -> qt.TransportProblem:
    """The same on a random 4-regular graph."""
    return flat_problem(nx.random_regular_graph(4, vertices, seed=0), k)


def walk_matrix(problem: qt.TransportProblem, boundary_weight: float) -> sparse.csr_array:
    """U_AB on the two boundary edges and then the arcs."""
    topology, k = problem.graph.topology, problem.dimension
    arcs = topology.arcs
    tails = np.concatenate([problem.terminals, arcs.tail])
    weights = np.concatenate([[boundary_weight] * 2, topology.weights[arcs.edge]])
    amplitudes = np.sqrt(weights / np.bincount(tails, weights)[tails])
    stars = sparse.csr_array((amplitudes, (np.arange(len(tails)), tails)))
    coin = sparse.kron(2 * stars @ stars.T - sparse.eye_array(len(tails)), sparse.eye_array(k))
    labels = problem.graph.matrices[arcs.edge]
    labels = np.where(arcs.forward[:, None, None], labels.conj().swapaxes(1, 2), labels)
    swap = sparse.bsr_array((labels, arcs.reverse, np.arange(len(labels) + 1)))
    matrix = sparse.csr_array(sparse.block_diag([-sparse.eye_array(2 * k), swap]) @ coin)
    matrix.eliminate_zeros()
    matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix)
    return matrix

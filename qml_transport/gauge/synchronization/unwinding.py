"""A gauge without vortices, from the gradients of the cost alone.

A descent can end with the gauge wound round a cycle, since no small step unwinds it. The lowest
eigenvectors of the connection Laplacian have no such traps, and that matrix follows from a few
gradients. Shifting the phase of a vertex changes the gradient at a neighbour by an amount that
gives their block. Vertices whose effects do not mix are shifted together (Curtis, Powell and Reid,
"On the estimation of sparse Jacobian matrices", 1974).
"""

import numpy as np
from scipy import sparse

from qml_transport.gauge.synchronization.components import LinearMap
from qml_transport.gauge.synchronization.linear import colours
from qml_transport.gauge.synchronization.spectral import spectral_gauge
from qml_transport.gauge.synchronization.task import Task
from qml_transport.graphs.topology import Topology


def unwound(task: Task, gradient: LinearMap) -> np.ndarray | None:
    """The spectral start of the measured Laplacian, which does not look at ``task.labels``.

    ``gradient`` gives that of the cost at a stack of unitaries g, by the generators X of g exp(X).
    The result is None if the graph is so dense that this takes more gradients than the fit may
    take iterations.
    """
    adjacency, count = task.topology.adjacency, task.topology.num_vertices
    pairs, degrees = sparse.triu(adjacency).tocoo(), np.diff(adjacency.indptr)
    # Each block is read at the end with fewer neighbours, so that a hub costs nothing more.
    ends = np.array([pairs.row, pairs.col])
    shifted, read = np.where(degrees[pairs.row] < degrees[pairs.col], ends[::-1], ends)
    if 2 * degrees[read].max() > task.monitor.max_iterations:
        return None
    reads = sparse.csr_array((np.ones(len(read)), (shifted, read)), shape=(count, count))
    classes = colours(reads @ (adjacency.sign() + sparse.eye_array(count)))
    identity = task.group.identity(count).astype(complex)
    base, blocks = gradient(identity), np.empty((len(read), *identity.shape[1:]), complex)
    for colour in np.unique(classes[shifted]):
        ahead, behind = (
            gradient(identity * np.where(classes == colour, phase, 1)[:, None, None]) - base
            for phase in (1j, -1j)
        )
        some = classes[shifted] == colour
        blocks[some] = ((1 + 1j) * ahead + (1 - 1j) * behind)[read[some]]
    topology = Topology(range(count), shifted, read, pairs.data)
    blocks /= pairs.data[:, None, None]
    return spectral_gauge(task.on_graph(topology, task.group.project(blocks)))

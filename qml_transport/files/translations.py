"""The positions that best explain the relative translations of a pose graph, given its rotations.

With the rotations fixed, the errors are linear in the positions. This is the second stage of
chordal initialisation; see Carlone, Tron, Daniilidis and Dellaert, ICRA 2015.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qml_transport.graphs.topology import Topology


def least_squares_positions(
    topology: Topology, steps: np.ndarray, information: np.ndarray | None, roots: np.ndarray
) -> np.ndarray:
    """Minimise the sum of r^T W r over the edges, where r = t_target - t_source - step.

    Args:
        topology: the edges.
        steps: the measured difference of positions along each edge, in the world's frame.
        information: the matrix W of each edge, in that frame, or None for the identity.
        roots: a vertex of each component, which stays at the origin.
    """
    count, size = steps.shape
    positions = np.zeros((topology.num_vertices, size))
    if not (free := np.delete(np.arange(topology.num_vertices), roots)).size:
        return positions
    identity = sparse.eye_array(topology.num_vertices, format="csr")
    difference = (identity[topology.targets] - identity[topology.sources])[:, free]
    if information is None:
        weighted, wanted = difference.T, steps
    else:
        difference = sparse.kron(difference, sparse.eye_array(size), format="csr")
        blocks = sparse.bsr_array((information, np.arange(count), np.arange(count + 1)))
        weighted, wanted = difference.T @ blocks, steps.ravel()
    normal = splu(
        sparse.csc_array(weighted @ difference),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    solution = normal.solve(weighted @ wanted)
    # The normal equations lose digits on a long trajectory, and one refinement wins them back.
    solution += normal.solve(weighted @ (wanted - difference @ solution))
    positions[free] = solution.reshape(-1, size)
    return positions

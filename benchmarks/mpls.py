"""Message passing least squares in SO(3), as a peer for the robust fit.

This follows Shi and Lerman, "Message passing least squares framework and its application to
rotation synchronization" (2020), with the parameters that they recommend. Their own code is in
MATLAB. It takes a simple graph in which every edge lies on a triangle.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.transform import Rotation

SAMPLES = 50
SHARPNESS = (1, 2, 4, 8, 16, 32)
KEPT = (0.95, 0.9, 0.85, 0.8)


def mpls(sources: np.ndarray, targets: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A rotation g_u for each vertex, with g_v near U_uv g_u on the sound edges."""
    count, rng = max(sources.max(), targets.max()) + 1, np.random.default_rng(0)
    numbers, table = np.full((count, count), -1), np.zeros((count, count, 3, 3))
    numbers[sources, targets] = numbers[targets, sources] = np.arange(len(labels))
    table[targets, sources], table[sources, targets] = labels, labels.swapaxes(1, 2)
    shared = (numbers[sources] >= 0) & (numbers[targets] >= 0)
    thirds = np.array([rng.choice(np.flatnonzero(row), SAMPLES) for row in shared])
    detours = table[targets[:, None], thirds] @ table[thirds, sources[:, None]]
    traces = np.einsum("esij,eij->es", detours, labels)
    defects = np.arccos(((traces - 1) / 2).clip(-1, 1)) / np.pi
    sides = numbers[sources[:, None], thirds], numbers[targets[:, None], thirds]

    def from_triangles(levels: np.ndarray, sharpness: float) -> np.ndarray:
        weights = np.exp(-sharpness * (levels[sides[0]] + levels[sides[1]]))
        return np.average(defects, axis=1, weights=weights)

    levels = defects.mean(axis=1)
    for sharpness in SHARPNESS:
        levels = from_triangles(levels, sharpness)
    links = sparse.csr_array((levels + 1, (sources, targets)), shape=(count, count))
    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(links), 0, False)
    gauge = np.tile(np.eye(3), (count, 1, 1))
    for vertex in order[1:]:
        gauge[vertex] = table[vertex, parents[vertex]] @ gauge[parents[vertex]]

    units = sparse.eye_array(count, format="csr")
    incidence, weights = (units[targets] - units[sources])[:, 1:], _weights(levels)
    for step in range(1, 100):
        misses = Rotation.from_matrix(gauge[targets].swapaxes(1, 2) @ labels @ gauge[sources])
        weighted = sparse.diags_array(weights**2) @ incidence
        turns = np.linalg.solve((weighted.T @ incidence).toarray(), weighted.T @ misses.as_rotvec())
        gauge[1:] = gauge[1:] @ Rotation.from_rotvec(turns).as_matrix()
        if np.linalg.norm(turns, axis=1).mean() < 1e-3:
            break
        residuals = np.linalg.norm(incidence @ turns - misses.as_rotvec(), axis=1) / np.pi
        levels = (residuals + step * from_triangles(residuals, SHARPNESS[-1])) / (step + 1)
        limit = np.quantile(levels, KEPT[min(step, len(KEPT)) - 1])
        weights = np.where(levels > limit, 1e-4, _weights(levels))
    return gauge


def _weights(levels: np.ndarray) -> np.ndarray:
    return np.minimum((levels + 1e-12) ** -0.75, 1e4)

"""The graph as an electrical network whose conductances are the weights."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from qml_transport.graphs.topology import Topology

_DIRECT_BELOW = 500
_ITERATIONS = 400


def potentials(topology: Topology, source: int, target: int) -> np.ndarray:
    """The voltages under a unit current between two joined vertices, with the target at 0.

    Conjugate gradients converge fast on well-connected graphs, where a factorisation fills in.
    Where they stall, the graph has small separators and the factorisation is cheap.
    """
    voltages = np.zeros(topology.num_vertices)
    if source == target:
        return voltages
    inside = topology.components == topology.components[target]
    inside[target] = False
    degrees = topology.weighted_degrees[inside]
    laplacian = sparse.diags_array(degrees) - topology.adjacency[inside][:, inside]
    current = (np.flatnonzero(inside) == source).astype(float)
    stalled = True
    if len(current) >= _DIRECT_BELOW:
        jacobi = sparse.diags_array(1 / degrees)
        solution, stalled = linalg.cg(laplacian, current, rtol=1e-12, maxiter=_ITERATIONS, M=jacobi)
    if stalled:
        factors = linalg.splu(
            laplacian.tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        solution = factors.solve(current)
    voltages[inside] = solution
    return voltages


def effective_resistance(topology: Topology, source: int, target: int) -> float:
    """The least energy of a unit flow, or infinity if there is none."""
    if topology.components[source] != topology.components[target]:
        return math.inf
    return float(potentials(topology, source, target)[source])


def optimal_flow(topology: Topology, source: int, target: int) -> np.ndarray:
    """The current along each edge, from its source to its target."""
    voltages = potentials(topology, source, target)
    return topology.weights * (voltages[topology.sources] - voltages[topology.targets])


def longest_path_resistance(topology: Topology) -> float:
    """A bound on the resistance between any two joined vertices, from the weights alone."""
    return float(np.sort(1 / topology.weights)[::-1][: topology.num_vertices - 1].sum())

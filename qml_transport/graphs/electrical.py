"""The graph as an electrical network whose conductances are the weights."""

import math
import weakref

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from qml_transport import threads
from qml_transport.graphs.topology import Topology
from qml_transport.progress import progress_bar

_DIRECT_BELOW = 500
_ITERATIONS = 400

_DECADES = 3
"""Weights within this many powers of ten count as being of one scale."""

_resistances: weakref.WeakKeyDictionary[Topology, dict] = weakref.WeakKeyDictionary()
"""One estimate asks for the same resistance several times."""


class Network:
    """Kirchhoff's equations, in unknowns that keep them accurate for weights of any range.

    A Laplacian's diagonal adds weak edges to strong ones, and rounding loses the weak. So vertices
    are merged into clusters, from the strongest edges down, and each unknown is the voltage of a
    cluster above the one that it joins. No edge inside a cluster then enters its equation.

    Args:
        topology: the graph.
        weights: the conductance of each edge. An edge of weight 0 is left out.
        ground: a vertex to hold at 0. In any other component, some other vertex is.

    Attributes:
        voltages: the matrix from the unknowns to the voltage of each vertex.
        drops: the matrix from the unknowns to the voltage of each edge's source above its target.
    """

    def __init__(self, topology: Topology, weights: np.ndarray, ground: int = 0) -> None:
        self.voltages = _sums_over_ancestors(_cluster_parents(topology, weights, ground))
        self.drops = self.voltages[topology.sources] - self.voltages[topology.targets]
        self._matrix = sparse.csr_array(self.drops.T @ (sparse.diags_array(weights) @ self.drops))
        self._factors: linalg.SuperLU | None = None

    def solve(self, currents: np.ndarray, accuracy: float = 1e-12) -> np.ndarray:
        """The unknowns under real currents into the clusters, of shape (unknowns, cases).

        Conjugate gradients (Hestenes and Stiefel, 1952) converge fast on well-connected graphs,
        where a factorisation fills in. Where they stall, the graph has small separators and the
        factorisation is cheap.
        """
        if not currents.any():
            return np.zeros_like(currents)
        with threads.serial_blas():
            if self._factors is None:
                if len(currents) >= _DIRECT_BELOW:
                    solution, stalled = self._iterate(currents, accuracy)
                    if not stalled:
                        return solution
                self._factors = linalg.splu(
                    self._matrix.tocsc(),
                    permc_spec="MMD_AT_PLUS_A",
                    diag_pivot_thresh=0,
                    options={"SymmetricMode": True},
                )
            return self._factors.solve(currents)

    def _iterate(self, currents: np.ndarray, accuracy: float) -> tuple[np.ndarray, bool]:
        # With a unit diagonal, the test of convergence weighs every scale alike.
        scales = sparse.diags_array(self._matrix.diagonal() ** -0.5)
        matrix, given = scales @ self._matrix @ scales, scales @ currents
        all_cases = linalg.LinearOperator(
            (given.size, given.size), lambda x: matrix @ x.reshape(given.shape), dtype=float
        )
        with progress_bar("Solving for the voltages", unit="iterations") as bar:
            solution, stalled = linalg.cg(
                all_cases,
                given.ravel(),
                rtol=accuracy,
                maxiter=_ITERATIONS,
                callback=lambda _: bar.update(),
            )
        return scales @ solution.reshape(given.shape), bool(stalled)


def _cluster_parents(topology: Topology, weights: np.ndarray, ground: int) -> np.ndarray:
    """For each vertex, the leader of the cluster in which it ceases to be a leader, or itself.

    The largest cluster keeps its leader, so that no vertex has over log2(n) + 1 ancestors.
    """
    size, used = topology.num_vertices, np.flatnonzero(weights)
    decades = np.log10(weights[used])
    scales = (decades.max(initial=-np.inf) - decades) // _DECADES
    parents, leaders = np.arange(size), np.arange(size)
    for scale in np.unique(scales):
        edges = used[scales == scale]
        ends = leaders[topology.sources[edges]], leaders[topology.targets[edges]]
        links = sparse.coo_array((np.ones(len(edges)), ends), shape=(size, size))
        merged = csgraph.connected_components(links, directed=False)[1]
        members = np.bincount(leaders, minlength=size)
        members[ground] = size + 1
        largest_first = np.argsort(-members, kind="stable")
        chosen = largest_first[np.unique(merged[largest_first], return_index=True)[1]]
        parents = np.where(members > 0, chosen[merged], parents)
        leaders = parents[leaders]
    return parents


def _sums_over_ancestors(parents: np.ndarray) -> sparse.csr_array:
    """The matrix that adds up, for each vertex, one unknown for each step up to its root."""
    has_unknown = parents != np.arange(len(parents))
    vertices = ancestors = np.flatnonzero(has_unknown)
    rows, columns = [vertices], [ancestors]
    while (going_on := has_unknown[parents[ancestors]]).any():
        vertices, ancestors = vertices[going_on], parents[ancestors[going_on]]
        rows.append(vertices)
        columns.append(ancestors)
    places = np.concatenate(rows), (has_unknown.cumsum() - 1)[np.concatenate(columns)]
    return sparse.csr_array((np.ones(len(places[0])), places), (len(parents), has_unknown.sum()))


def _unit_current(topology: Topology, source: int, target: int) -> tuple[float, np.ndarray]:
    """The voltage between two joined vertices under a unit current, and that across each edge."""
    inside = topology.components[topology.sources] == topology.components[target]
    network = Network(topology, topology.weights * inside, target)
    current = network.voltages[[source]].toarray().T
    unknowns = network.solve(current)
    return float(unknowns[current > 0].sum()), network.drops @ unknowns[:, 0]


def effective_resistance(topology: Topology, source: int, target: int) -> float:
    """The least energy of a unit flow, or infinity if there is none."""
    if topology.components[source] != topology.components[target]:
        return math.inf
    known = _resistances.setdefault(topology, {})
    if (source, target) not in known:
        known[source, target] = _unit_current(topology, source, target)[0]
    return known[source, target]


def optimal_flow(topology: Topology, source: int, target: int) -> np.ndarray:
    """The current along each edge, from its source to its target."""
    return topology.weights * _unit_current(topology, source, target)[1]


def longest_path_resistance(topology: Topology) -> float:
    """A bound on the resistance between any two joined vertices, from the weights alone."""
    return float(np.sort(1 / topology.weights)[::-1][: topology.num_vertices - 1].sum())

"""Finding the parts of a graph whose gauge the inliers do not determine."""

import numpy as np

from qml_transport.gauge.synchronization.robust.forests import parts_joined_by
from qml_transport.gauge.synchronization.task import Solution
from qml_transport.graphs.topology import Topology


def weak_parts(topology: Topology, solution: Solution) -> list[tuple[np.ndarray, np.ndarray]]:
    """The vertices of each weak part, largest first, and the edges that tie it to the rest."""
    if not (solution.outliers.size or solution.incoherent.size):
        return []
    inliers, doubtful = np.ones(topology.num_edges, bool), np.zeros(topology.num_edges, bool)
    inliers[solution.outliers], doubtful[solution.doubtful] = False, True
    lost = np.isin(topology.components, solution.incoherent)
    loose = _loosely_held(topology, inliers & ~doubtful) & ~lost
    sources, targets = topology.sources, topology.targets
    parts = parts_joined_by(topology, inliers & loose[sources] & loose[targets])
    holding = np.flatnonzero(inliers & (loose[sources] != loose[targets]))
    held = np.where(loose[sources], sources, targets)[holding]
    ties = dict(zip(np.unique(parts[held]), _grouped(parts[held], holding), strict=True))
    members = _grouped(parts[loose], np.flatnonzero(loose))
    found = [(vertices, ties.get(parts[vertices[0]], holding[:0])) for vertices in members]
    whole = _grouped(topology.components[lost], np.flatnonzero(lost))
    found += [(vertices, holding[:0]) for vertices in whole]
    return sorted(found, key=lambda part: -len(part[0]))


def _loosely_held(topology: Topology, firm: np.ndarray) -> np.ndarray:
    """Whether each vertex lies outside the largest part of its component that firm edges join."""
    parts = parts_joined_by(topology, firm)
    order = np.argsort(-np.bincount(parts)[parts], kind="stable")
    cores = order[np.unique(topology.components[order], return_index=True)[1]]
    return parts != parts[cores][topology.components]


def _grouped(numbers: np.ndarray, items: np.ndarray) -> list[np.ndarray]:
    """The items that share each number, for rising numbers."""
    order = np.argsort(numbers, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(numbers[order])) + 1)[: len(items)]

"""How far apart two gauges are, up to what no overlap can see."""

import numpy as np

from qml_transport.gauge.groups.base import polar
from qml_transport.graphs.topology import Topology


def distances(topology: Topology, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The Frobenius distance at each vertex, after the best phases and a unitary per component."""
    offsets, result = first.conj().swapaxes(1, 2) @ second, np.empty(len(first))
    for component in range(topology.components.max() + 1):
        inside = topology.components == component
        result[inside] = _spread(offsets[inside])
    return result


def _spread(unitaries: np.ndarray) -> np.ndarray:
    """How far each unitary is from being a common one times a phase."""
    count, size, _ = unitaries.shape
    rows = unitaries.reshape(count, -1)
    leading = np.linalg.svd(rows, full_matrices=False)[2][0]
    common = polar(leading.reshape(size, size)).ravel()
    phases = np.exp(1j * np.angle(rows @ common.conj()))
    return np.linalg.norm(rows - np.outer(phases, common), axis=1)

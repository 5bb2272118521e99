"""Judging edges by the short cycles that they lie on, before any gauge is known.

This is cycle-edge message passing (Lerman and Shi, "Robust group synchronization via cycle-edge
message passing", 2022), on triangles and, where they are few, on cycles of four edges.
"""

import numpy as np

from qml_transport.gauge.synchronization.components import adjoint, product
from qml_transport.gauge.synchronization.task import Task

UNCHECKED = 0.1
"""An edge on no short cycle ranks after those with less corruption than this."""

_TRIES = 48
"""The attempts to close a cycle of each length through an edge."""
_BUDGET = 2**22
"""The most attempts over all edges."""
_ENOUGH = 8
_SHARPNESS = (1, 2, 4, 8, 16, 32, 32, 32)


def corruption(task: Task) -> np.ndarray:
    """An estimate of each label's distance from the truth, where the farthest has 1.

    It is the mean distance from the identity of the holonomies through the edge, in which a cycle
    counts for less the more corrupt its other edges seem. An edge on no short cycle gets NaN.
    """
    count = task.topology.num_edges
    cycles = _Cycles(task)
    triangles = cycles.through(np.arange(count), 3)
    lonely = np.flatnonzero(np.bincount(triangles[0], minlength=count) < _ENOUGH)
    owners, others, defects = map(
        np.concatenate, zip(triangles, cycles.through(lonely, 4), strict=True)
    )
    levels = np.zeros(count + 1)  # the last stands for the missing side of a triangle
    for sharpness in (0, *_SHARPNESS):
        weights = np.exp(-sharpness * levels[others].sum(axis=1))
        sums = np.bincount(owners, weights * defects, count), np.bincount(owners, weights, count)
        levels[:-1] = np.divide(*sums, out=np.zeros(count), where=sums[1] > 0)
    return np.where(sums[1] > 0, levels[:-1], np.nan)


class _Cycles:
    """Finds cycles by stepping away from the ends of an edge, and looking for a closing arc."""

    def __init__(self, task: Task) -> None:
        topology = task.topology
        self._task, self._arcs, self._degrees = task, topology.arcs, topology.degrees
        labels = task.labels[self._arcs.edge]
        self._labels = np.where(self._arcs.forward[:, None, None], labels, adjoint(labels))
        keys = self._arcs.tail * topology.num_vertices + self._arcs.head
        self._order = np.argsort(keys)
        self._keys = keys[self._order]
        # Of each edge, the arc into the end with fewer neighbours.
        arcs = np.argsort(self._arcs.edge, kind="stable").reshape(-1, 2)
        self._inward = arcs[np.arange(len(arcs)), self._degrees[self._arcs.head[arcs]].argmin(1)]

    def through(self, edges: np.ndarray, length: int) -> tuple[np.ndarray, ...]:
        """Cycles of 3 or 4 edges: each one's edge, its other edges, and its distance from flat."""
        arcs, k, first = self._arcs, self._task.group.size, self._inward[edges]
        near, far = self._degrees[arcs.head[first]], self._degrees[arcs.tail[first]]
        choices = near * far if length == 4 else near
        offsets = self._task.rng.integers(0, choices)
        found = [(np.empty(0, int), np.empty((0, 3), int), np.empty(0))]
        for attempt in range(min(_TRIES, _BUDGET // (len(edges) + 1) + 1, choices.max(initial=0))):
            some = np.flatnonzero(attempt < choices)
            back, forth = np.divmod((offsets[some] + attempt) % choices[some], near[some])
            path = [first[some], arcs.offsets[arcs.head[first[some]]] + forth]
            if length == 4:
                path.insert(0, arcs.reverse[arcs.offsets[arcs.tail[first[some]]] + back])
            cycle = self._closed(np.array(path))
            holonomies = self._labels[cycle[0]]
            for step in cycle[1:]:
                holonomies = product(self._labels[step], holonomies)
            defects = np.linalg.norm(holonomies - np.eye(k), axis=(1, 2)) / (2 * np.sqrt(k))
            members = [*arcs.edge[cycle]]
            own = members.pop(length - 3)
            members += [np.full(len(own), -1)] * (4 - length)
            found.append((own, np.column_stack(members), defects))
        return tuple(map(np.concatenate, zip(*found, strict=True)))

    def _closed(self, paths: np.ndarray) -> np.ndarray:
        """The paths that do not turn back and that one more arc closes, with that arc."""
        arcs = self._arcs
        keys = arcs.head[paths[-1]] * len(self._degrees) + arcs.tail[paths[0]]
        places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        onward = (arcs.tail[paths[:-1]] != arcs.head[paths[1:]]).all(axis=0)
        return np.vstack([paths, self._order[places]])[:, onward & (self._keys[places] == keys)]

"""The classical method: a spectral start, Newton's method, and the dual certificate."""

from collections import deque
from collections.abc import Iterator
from itertools import chain

import numpy as np

from qml_transport.gauge.synchronization.certificate import certify, searched_bounds
from qml_transport.gauge.synchronization.iterates import GaugeIterate, Iterate
from qml_transport.gauge.synchronization.linear import fills_in
from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.refinement import at_rest, descend
from qml_transport.gauge.synchronization.relaxation import relax
from qml_transport.gauge.synchronization.restarts import restarts
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.spectral import spectral_start
from qml_transport.gauge.synchronization.task import Solution, Task


def least_squares(task: Task, prove: bool | None = None) -> Solution:
    """Synchronize each component on its own. ``prove`` is the ``certify`` of the front door."""
    gauge = task.tree_start()
    chosen = task.frustrated(gauge)
    if not chosen.size:
        task.monitor.record(task.cost(gauge))
        return Solution(gauge, converged=True, certified=prove is not False)
    return _Search(task, objectives(task, chosen), gauge).solution(prove)


def _worth_proving(part: Objective) -> bool:
    """The relaxation of SU(k) is that of U(k), so beyond k = 2 noise keeps it from being tight."""
    group = part.group
    loose = group.special and not group.real and group.size > 2
    return not (loose and fills_in(part.task.topology, group.size)[part.chosen].any())


class _Search:
    """The best gauge so far, and what is known about each component of the graph."""

    def __init__(self, task: Task, parts: list[Objective], tree_gauge: np.ndarray) -> None:
        self.monitor, self.gauge = task.monitor, tree_gauge
        count = task.topology.components.max() + 1
        self.costs, self.bounds = np.zeros((2, count))
        self.converged, self.certified = np.ones((2, count), dtype=bool)
        starts = [GaugeIterate(part, spectral_start(part)) for part in parts]
        for start in starts:
            self.costs[start.objective.chosen] = np.inf
            self._keep(start)
        self.monitor.record(self.costs.sum())
        self._refined = [self._refine(start) for start in starts]

    def solution(self, prove: bool | None) -> Solution:
        """Bound each component's cost, turning to the relaxation where that leaves a gap."""
        for refined in self._refined:
            part = refined.objective
            if prove is False or (prove is None and not _worth_proving(part)):
                self.certified[part.chosen], self.converged[part.chosen] = False, at_rest(refined)
            elif not ((tight := self._certify(refined)).all() or self.monitor.stopped):
                stalled = refined.point[part.vertices.each(~tight)]
                self._escape(type(part)(part.task, part.chosen[~tight]), stalled)
        bound = float(self.bounds.sum())
        return Solution(self.gauge, bool(self.converged.all()), bound, bool(self.certified.all()))

    def _refine(self, current: Iterate) -> Iterate:
        """Descend from a start that has been recorded."""
        for following in self._counted(descend(current)):
            current = following
            self._keep(current)
        return current

    def _escape(self, part: Objective, stalled: np.ndarray) -> None:
        """Start again, first from the relaxation, and take the bound from it if a gap remains."""
        relaxed = deque(self._counted(relax(part)), maxlen=1).pop()
        for point in restarts(part, relaxed.point, stalled):
            start = GaugeIterate(part, point)
            for current in self._counted(chain([start], descend(start))):
                self._keep(current)
            best = GaugeIterate(part, self.gauge[part.vertices.items])
            if self._certify(best).all() or self.monitor.stopped:
                return
            if 2 * len(self.monitor.history) > self.monitor.max_iterations:
                break
        bounds = part.scales * searched_bounds(relaxed, best.point)
        self.bounds[part.chosen] = np.maximum(self.bounds[part.chosen], bounds)

    def _certify(self, current: Iterate) -> np.ndarray:
        part, certificate = current.objective, certify(current)
        self.bounds[part.chosen] = part.scales * certificate.bounds
        self.certified[part.chosen] = certificate.certified
        finished = certificate.tight | (not self.monitor.stopped)
        self.converged[part.chosen] = at_rest(current) & finished
        return certificate.tight

    def _keep(self, current: Iterate) -> None:
        """Keep the components of an iterate that are no worse than the best, up to rounding."""
        part = current.objective
        kept = part.scales * (current.costs - current.noise) <= self.costs[part.chosen]
        self.costs[part.chosen[kept]] = (part.scales * current.costs)[kept]
        inside = part.vertices.each(kept)
        self.gauge[part.vertices.items[inside]] = current.point[inside]

    def _counted(self, iterates: Iterator[Iterate]) -> Iterator[Iterate]:
        """Record the best cost after each iterate has been used, until the fit is to stop."""
        while not self.monitor.stopped and (current := next(iterates, None)):
            yield current
            self.monitor.record(self.costs.sum())

"""The classical method: a spectral start, Newton's method, and the dual certificate."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from qml_transport.gauge.groups import SO2, U1, Z2
from qml_transport.gauge.synchronization.certificate import certify, searched_bounds
from qml_transport.gauge.synchronization.components import orthonormal_rows
from qml_transport.gauge.synchronization.iterates import GaugeIterate, Iterate
from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.refinement import at_rest, descend
from qml_transport.gauge.synchronization.relaxation import relax, round_relaxed
from qml_transport.gauge.synchronization.robust import set_outliers_aside
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.spectral import spectral_start
from qml_transport.gauge.synchronization.task import Solution, Task
from qml_transport.graphs.topology import Topology

_EXACT = 1e-13
"""A component whose spanning tree leaves no larger residual is flat, and needs no search."""


def solve_newton(task: Task, robust: bool = False, threshold: float | None = None) -> Solution:
    """Synchronize each component on its own. A robust fit goes on from least squares."""
    if task.group == SO2:
        return _solve_as_phases(task, robust, threshold)
    gauge = orthonormal_rows(task.tree_start())
    owners = task.topology.components[task.topology.sources]
    chosen = np.unique(owners[task.residuals(gauge) > _EXACT])
    if not chosen.size:
        task.monitor.record(task.cost(gauge))
        return Solution(gauge, converged=True, certified=not robust)
    search = _Search(task, objectives(task, chosen), gauge)
    # The squared residual of a sign is 0 or 4, so there the plain cost already counts outliers.
    if robust and task.group != Z2:
        return set_outliers_aside(task, chosen, search.gauge, threshold)
    solution = search.certified_solution()
    if not robust:
        return solution
    outliers = np.flatnonzero(task.residuals(solution.gauge) > (threshold or 1))
    return Solution(solution.gauge, solution.converged, outliers=tuple(outliers.tolist()))


def _solve_as_phases(task: Task, robust: bool, threshold: float | None) -> Solution:
    """Treat plane rotations as phases, which is faster and has a tighter relaxation."""
    # A rotation has sqrt(2) times the norm of its phase.
    old = task.topology
    topology = Topology(range(old.num_vertices), old.sources, old.targets, 2 * old.weights)
    phases = task.labels[:, :1, :1] + 1j * task.labels[:, 1:, :1]
    as_phases = replace(task, topology=topology, labels=phases, group=U1)
    solution = solve_newton(as_phases, robust, threshold and threshold / np.sqrt(2))
    rotations = solution.gauge.real * np.eye(2) + solution.gauge.imag * np.array([[0, -1], [1, 0]])
    return replace(solution, gauge=rotations)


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

    def certified_solution(self) -> Solution:
        """Bound each component's cost, turning to the relaxation where that leaves a gap."""
        for refined in self._refined:
            part, tight = refined.objective, self._certify(refined)
            if not (tight.all() or self.monitor.stopped):
                self._escape(type(part)(part.task, part.chosen[~tight]))
        bound = float(self.bounds.sum())
        return Solution(self.gauge, bool(self.converged.all()), bound, bool(self.certified.all()))

    def _refine(self, current: Iterate) -> Iterate:
        """Descend from a start that has been recorded."""
        for following in self._counted(descend(current)):
            current = following
            self._keep(current)
        return current

    def _escape(self, part: Objective) -> None:
        """Start again from the relaxation, and take the bound from it if a gap remains."""
        relaxed = deque(self._counted(relax(part)), maxlen=1).pop()
        start = GaugeIterate(part, round_relaxed(part, relaxed.point))
        for current in self._counted(chain([start], descend(start))):
            self._keep(current)
        best = GaugeIterate(part, self.gauge[part.vertices.items])
        if not (self._certify(best).all() or self.monitor.stopped):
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

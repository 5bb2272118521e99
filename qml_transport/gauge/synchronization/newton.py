"""The classical method: a spectral start, Newton's method, and the dual certificate."""

from dataclasses import replace

import numpy as np

from qml_transport.gauge.groups import SO2, U1, Z2
from qml_transport.gauge.synchronization import certificate
from qml_transport.gauge.synchronization.objective import Iterate, Objective
from qml_transport.gauge.synchronization.refinement import at_rest, descend
from qml_transport.gauge.synchronization.relaxation import relax, round_relaxed
from qml_transport.gauge.synchronization.robust import set_outliers_aside
from qml_transport.gauge.synchronization.spectral import spectral_start
from qml_transport.gauge.synchronization.task import Solution, Task
from qml_transport.graphs.topology import Topology

_EXACT = 1e-13
"""A component whose spanning tree leaves no larger residual is flat, and needs no search."""


def solve_newton(task: Task, robust: bool = False, threshold: float | None = None) -> Solution:
    """Synchronize each component on its own. A robust fit goes on from least squares."""
    if task.group == SO2:
        return _solve_as_phases(task, robust, threshold)
    gauge = task.tree_start()
    owners = task.topology.components[task.topology.sources]
    chosen = np.unique(owners[task.residuals(gauge) > _EXACT])
    if not chosen.size:
        task.monitor.record(task.cost(gauge))
        return Solution(gauge, converged=True, certified=not robust)
    search = _Search(Objective(task, chosen), gauge)
    if not robust or task.group == Z2:
        search.certify()
    if robust:
        return set_outliers_aside(task, chosen, search.gauge, threshold)
    return search.solution()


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
    """The best gauge so far, with the scaled cost and bound of each component that is not flat."""

    def __init__(self, objective: Objective, tree_gauge: np.ndarray) -> None:
        self.objective, self.monitor = objective, objective.task.monitor
        self.gauge = tree_gauge
        self.costs = np.full(len(objective.chosen), np.inf)
        self.bounds = np.zeros(len(objective.chosen))
        start = objective.better(spectral_start(objective), tree_gauge[objective.vertices.items])
        self._refine(objective, start)

    def certify(self) -> None:
        """Bound each component's cost, turning to the relaxation where that leaves a gap."""
        self._bound(self.objective, certificate.optimality_bounds(self.objective, self._best()))
        unproved = (self.bounds == 0) & ~self._closed()
        if not unproved.any():
            return
        part = Objective(self.objective.task, self.objective.chosen[unproved])
        relaxed = self._relax(part)
        if not self.monitor.stopped:
            self._refine(part, round_relaxed(part, relaxed.point))
            self._bound(part, certificate.optimality_bounds(part, self._best(part)))
        if not self._closed().all():
            self._bound(part, certificate.searched_bounds(part, relaxed))

    def solution(self) -> Solution:
        return Solution(
            self.gauge,
            converged=bool(at_rest(self.objective, self._best()).all()),
            lower_bound=float(np.sum(self.objective.scales * self.bounds)),
            certified=bool(self._closed().all()),
        )

    def _refine(self, part: Objective, start: np.ndarray) -> None:
        first = part.at(start)
        self._offer(part, first)
        iterates = descend(part, first)
        while not self.monitor.stopped and (current := next(iterates, None)):
            self._offer(part, current)

    def _relax(self, part: Objective) -> Iterate:
        """The last iterate of the relaxation, or the best gauge if the fit is to stop."""
        current, iterates = self._best(part), relax(part)
        while not self.monitor.stopped and (following := next(iterates, None)):
            current = following
            self._record()
        return current

    def _offer(self, part: Objective, current: Iterate) -> None:
        """Keep the components of an iterate that are no worse than the best, up to rounding."""
        places = self._places(part)
        kept = current.costs <= self.costs[places] + part.rounding * np.sqrt(current.costs)
        self.costs[places[kept]] = current.costs[kept]
        inside = part.vertices.each(kept)
        self.gauge[part.vertices.items[inside]] = current.point[inside]
        self._record()

    def _record(self) -> None:
        self.monitor.record(np.sum(self.objective.scales * self.costs))

    def _bound(self, part: Objective, bounds: np.ndarray) -> None:
        places = self._places(part)
        self.bounds[places] = np.maximum(self.bounds[places], bounds)

    def _best(self, part: Objective | None = None) -> Iterate:
        part = part or self.objective
        return part.at(self.gauge[part.vertices.items])

    def _closed(self) -> np.ndarray:
        return certificate.closes_gap(self.objective, self.costs, self.bounds)

    def _places(self, part: Objective) -> np.ndarray:
        return np.searchsorted(self.objective.chosen, part.chosen)

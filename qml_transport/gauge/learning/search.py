"""One restart: a first gauge, a descent, and fresh elements where the fit is worst."""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from qml_transport.gauge.groups import SO2, Group, unitary_group
from qml_transport.gauge.learning.descent import SAME, Descent, Objective, Request
from qml_transport.gauge.learning.model import Model
from qml_transport.gauge.learning.propagation import propagated_gauge
from qml_transport.gauge.synchronization.task import Monitor
from qml_transport.graphs.flatness import rooted

_PATIENCE = 3
"""The fruitless redraws in a row that end a restart."""
_STANDING_OUT = 3
"""The multiple of the median misfit beyond which a vertex is drawn again on its own."""
_MOST_REPAIRS = 4
"""How many such vertices are drawn again between two descents."""
_DRAWS = 8
"""The random elements that each of them tries."""
_CLASSICAL_RESTARTS = 12
_POOR = 0.03
"""The residual, in root mean square, that suggests a start which was wrong in large parts."""


def silent_monitor() -> Monitor:
    """A monitor that keeps the costs, with no callback, limit or progress bar."""
    return Monitor(sys.maxsize, None, tqdm(disable=True))


def classical_descents(request: Request, rng: np.random.Generator) -> Iterator[Descent]:
    """The descents of further restarts, which look for a second gauge that fits the records.

    Special states, such as those of a few fixed bases, can have symmetries that give distant gauges
    the same overlaps. Nothing near a fit shows that, so only a search can.
    """
    flat = replace(request, model=replace(request.model, penalty=None), classical=True)
    for _ in range(_CLASSICAL_RESTARTS):
        yield from Search(flat, rng, silent_monitor()).run()


class Search:
    """A search from one start, which reports each iteration to ``monitor``."""

    def __init__(self, request: Request, rng: np.random.Generator, monitor: Monitor) -> None:
        self._request, self._rng, self._monitor = request, rng, monitor
        self._objective = Objective(request, monitor)
        self._count = request.model.topology.num_vertices

    def run(self) -> list[Descent]:
        """The best descent, and after it those that it was chosen from."""
        model = self._request.model
        if self._request.start == "propagation":
            return self._from_propagation()
        start = self._lifted() if self._should_lift() else self._random(model)
        return self._improve(model, self._objective.descend(model, model.turned(start)))

    def _from_propagation(self) -> list[Descent]:
        """Descend from a propagated gauge. Its errors are usually confined to a few vertices."""
        model, records = self._request.model, self._request.records
        flat = replace(model, penalty=None)
        gauge = propagated_gauge(records, self._count, model.group.real, self._rng)
        found = [self._repair(flat, self._objective.descend(flat, _into(model.group, gauge)))]
        shot_noise = 0 if records.shots is None else np.sum(self._objective.weights / records.shots)
        misfits = self._misfits(found[0])
        poor = found[0].cost > len(records.queries) * _POOR**2 + shot_noise / 4
        if poor or misfits.max() > _STANDING_OUT**2 * np.median(misfits):
            found = self._improve(flat, found[0])
        if model.penalty is None:
            return found
        return [self._objective.descend(model, model.turned(found[0].elements))]

    def _random(self, model: Model) -> np.ndarray:
        return model.group.random(self._rng, self._count)

    def _misfits(self, descent: Descent) -> np.ndarray:
        """The mean weighted squared residual at each vertex."""
        records, squares = self._request.records, self._objective.weights * descent.residuals**2
        visits = records.at_vertices(np.ones(len(squares)), self._count)
        return records.at_vertices(squares, self._count) / visits.clip(1)

    def _improve(self, model: Model, best: Descent) -> list[Descent]:
        """Redraw the worst quarter of the vertices for as long as that helps.

        A local minimum often has most vertices right, and a fresh start would lose them.
        """
        others, failures = [], 0
        while failures < _PATIENCE and not (best.is_exact or self._monitor.stopped):
            order = np.argsort(-self._misfits(best) * self._rng.uniform(0.5, 1, self._count))
            worst, gauge = order[: (self._count + 3) // 4], model.group.identity(self._count)
            gauge[worst] = model.group.random(self._rng, len(worst))
            other = self._objective.descend(model, model.turned(gauge, best.elements))
            if other.cost < (1 - SAME) * best.cost:
                best, other, failures = other, best, 0
            else:
                failures += 1
            others.append(other)
        return [best, *others]

    def _repair(self, model: Model, best: Descent) -> Descent:
        """Refit single vertices that stand out. Each takes only the circuits of its own records."""
        while not (best.is_exact or self._monitor.stopped):
            misfits, gauge = self._misfits(best), best.elements
            for vertex in np.argsort(-misfits)[:_MOST_REPAIRS]:
                if misfits[vertex] > _STANDING_OUT * np.median(misfits[misfits > 0]):
                    gauge = self._refitted(model, gauge, vertex)
            if gauge is best.elements:
                break
            best = self._objective.descend(model, gauge)
        return best

    def _refitted(self, model: Model, gauge: np.ndarray, vertex: int) -> np.ndarray:
        """A gauge with a clearly better element at one vertex, or else the same array."""
        own = np.flatnonzero((self._request.records.ends == vertex).any(axis=1))
        request = replace(self._request, records=self._request.records.take(own))
        objective = Objective(request, silent_monitor(), self._objective.weights[own])
        cost = objective.descend(model, gauge, vertex).cost
        for element in model.group.random(self._rng, _DRAWS):
            trial = gauge.copy()
            trial[vertex] = element
            if (other := objective.descend(model, trial, vertex)).cost < 0.9 * cost:
                return other.elements
        return gauge

    def _should_lift(self) -> bool:
        """Whether the group is real, and the records suffice for a first fit in U(k)."""
        model = self._request.model
        wider = Model(model.topology, unitary_group(model.group.size))
        enough = len(self._request.records.queries) > wider.rank
        return model.group.real and model.group != SO2 and enough

    def _lifted(self) -> np.ndarray:
        """A real gauge near a fit in U(k), which has room to go round the real local minima."""
        group = self._request.model.group
        wider = Model(self._request.model.topology, unitary_group(group.size))
        best = self._improve(wider, self._objective.descend(wider, self._random(wider)))[0]
        return _into(group, rooted(wider.topology, best.elements))


def _into(group: Group, unitaries: np.ndarray) -> np.ndarray:
    """The elements near some unitaries, each of which is known only up to a phase."""
    if not group.real:
        phases = np.angle(np.linalg.det(unitaries))[:, None, None] / group.size
        return group.project(unitaries * np.exp(-1j * phases))
    phases = np.angle(np.sum(unitaries * unitaries, axis=(1, 2), keepdims=True)) / 2
    real = (unitaries * np.exp(-1j * phases)).real
    return group.project(real * np.sign(np.linalg.det(real))[:, None, None])

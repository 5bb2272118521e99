"""One restart: Levenberg-Marquardt descents, with fresh elements where the fit is worst."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qml_transport.gauge.groups import SO3, unitary_group
from qml_transport.gauge.learning.experiment import Experiment
from qml_transport.gauge.learning.model import Model
from qml_transport.gauge.learning.records import Query
from qml_transport.gauge.parametrisations import nudged
from qml_transport.gauge.synchronization.task import Monitor
from qml_transport.graphs.flatness import rooted
from qml_transport.runtime.devices import DeviceLike

SAME = 1e-3
"""Two descents whose costs differ by less than this share have found the same minimum."""
_AT_REST = 1e-5
"""The share of the cost below which a step's expected gain ends a descent."""
_NOISE = 1e-11
"""The rounding error of an overlap from the circuit."""
_EXACT = 1e-6
"""The residual, in root mean square, that records with six decimals allow."""
_PATIENCE = 3
"""The fruitless redraws in a row that end a restart."""


@dataclass(frozen=True, eq=False)
class Request:
    """All that the restarts share."""

    model: Model
    queries: list[Query]
    overlaps: np.ndarray
    calls: int
    device: DeviceLike
    max_iterations: int


class Descent(NamedTuple):
    """Where a descent ended, and the costs on its way."""

    elements: np.ndarray
    residuals: np.ndarray
    """Those of the records."""
    history: list[float]
    converged: bool
    determined: bool

    @property
    def cost(self) -> float:
        return self.history[-1]

    @property
    def is_exact(self) -> bool:
        return self.cost <= len(self.residuals) * _EXACT**2


class Search:
    """A search from one random start, which reports each iteration to ``monitor``."""

    def __init__(self, request: Request, rng: np.random.Generator, monitor: Monitor) -> None:
        self._request, self._rng, self._monitor = request, rng, monitor
        topology = request.model.topology
        self._experiment = Experiment(topology, request.queries, request.calls, request.device)

    def run(self) -> Descent:
        """The best descent."""
        model = self._request.model
        start = self._rotations() if self._should_lift() else self._random(model)
        return self._improve(model, model.turned(start))

    def _random(self, model: Model) -> np.ndarray:
        return model.group.random(self._rng, model.topology.num_vertices)

    def _improve(self, model: Model, start: np.ndarray) -> Descent:
        """Descend, then redraw a quarter of the vertices for as long as that helps.

        A local minimum often has most vertices right, and a fresh start would lose them.
        """
        best, failures = self._descend(model, start), 0
        count = model.topology.num_vertices
        ends = np.ravel([query[:2] for query in self._request.queries])
        visits = np.bincount(ends, minlength=count).clip(1)
        while failures < _PATIENCE and not (best.is_exact or self._monitor.stopped):
            misfit = np.bincount(ends, np.repeat(best.residuals**2, 2), count) / visits
            order = np.argsort(-misfit * self._rng.uniform(0.5, 1, count))
            worst, gauge = order[: (count + 3) // 4], model.group.identity(count)
            gauge[worst] = model.group.random(self._rng, len(worst))
            other = self._descend(model, model.turned(gauge, best.elements))
            if other.cost < (1 - SAME) * best.cost:
                best, failures = other, 0
            else:
                failures += 1
        return best

    def _should_lift(self) -> bool:
        model = self._request.model
        wider = Model(model.topology, unitary_group(3))
        return model.group == SO3 and len(self._request.queries) > wider.rank

    def _rotations(self) -> np.ndarray:
        """Rotations near a fit in U(3), which has room to go round the local minima of SO(3)."""
        model = replace(self._request.model, group=unitary_group(3), penalty=None)
        gauge = rooted(model.topology, self._improve(model, self._random(model)).elements)
        phases = np.angle(np.sum(gauge * gauge, axis=(1, 2), keepdims=True)) / 2
        real = (gauge * np.exp(-1j * phases)).real
        return SO3.project(real * np.sign(np.linalg.det(real))[:, None, None])

    def _linearised(self, model: Model, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        overlaps, rows = self._experiment.linearised(
            lambda copies: model.labels(nudged(model.group, elements, copies)), model.shape
        )
        defects, more_rows = model.holonomies(elements)
        return np.append(overlaps - self._request.overlaps, defects), np.vstack([rows, more_rows])

    def _descend(self, model: Model, elements: np.ndarray) -> Descent:
        """Levenberg-Marquardt, with Nielsen's rule for the damping."""
        residuals, jacobian = self._linearised(model, elements)
        history: list[float] = []
        damping, growth = 0.03, 2.0
        while True:
            history.append(cost := float(residuals @ residuals))
            if not self._monitor.stopped:
                self._monitor.record(cost)
            normal, gradient = jacobian.T @ jacobian, jacobian.T @ residuals
            shift = damping * max(normal.diagonal().max(), _NOISE)
            factors = linalg.cho_factor(normal + shift * np.eye(len(normal)))
            step = -linalg.cho_solve(factors, gradient)
            gain = step @ (shift * step - gradient)
            at_rest = bool(gain <= _AT_REST * cost + len(residuals) * _NOISE**2)
            if at_rest or self._monitor.stopped or len(history) > self._request.max_iterations:
                break
            trial = model.moved(elements, step)
            found, slopes = self._linearised(model, trial)
            if (ratio := (cost - found @ found) / gain) > 0:
                elements, residuals, jacobian = trial, found, slopes
                damping, growth = max(damping * max(1 / 3, 1 - (2 * ratio - 1) ** 3), 1e-10), 2.0
            else:
                damping, growth = damping * growth, 2 * growth
        determined = bool(np.linalg.matrix_rank(jacobian, tol=1e-6) >= model.rank)
        records = residuals[: len(self._request.queries)]
        return Descent(elements, records, history, at_rest, determined)

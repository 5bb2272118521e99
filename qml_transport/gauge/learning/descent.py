"""Levenberg-Marquardt descents, on the overlaps and the derivatives that the circuit gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qml_transport.gauge.learning.experiment import ClassicalExperiment, Experiment
from qml_transport.gauge.learning.model import Model
from qml_transport.gauge.learning.records import Records
from qml_transport.gauge.synchronization.task import Monitor
from qml_transport.runtime.devices import DeviceLike

SAME = 1e-3
"""Two descents whose costs differ by less than this share have found the same minimum."""
EXACT = 1e-6
"""The residual, in root mean square, that records with six decimals allow."""
NOISE = 1e-11
"""The rounding error of an overlap from the circuit."""
_CONVERGED = 1e-5
"""The share of the cost below which a step's expected gain ends a descent."""


@dataclass(frozen=True, eq=False)
class Request:
    """All that the restarts share."""

    model: Model
    records: Records
    calls: int
    device: DeviceLike
    max_iterations: int
    start: str
    classical: bool = False
    """Whether a formula stands in for the circuit, as it does in the check of a finished fit."""

    def experiment(self) -> Experiment:
        """What gives the model's overlap for each record."""
        topology, queries = self.model.topology, self.records.queries
        if self.classical:
            return ClassicalExperiment(topology, queries)
        return Experiment(topology, queries, self.calls, self.device)


class Descent(NamedTuple):
    """Where a descent ended, and the costs on its way."""

    model: Model
    elements: np.ndarray
    residuals: np.ndarray
    """Those of the records, without their weights."""
    history: list[float]
    converged: bool

    @property
    def cost(self) -> float:
        return self.history[-1]

    @property
    def gauge(self) -> np.ndarray:
        return self.model.gauge(self.elements)

    @property
    def is_exact(self) -> bool:
        return self.cost <= len(self.residuals) * EXACT**2


class Objective:
    """The weighted sum of squared residuals, whose descents report to ``monitor``."""

    def __init__(
        self, request: Request, monitor: Monitor, weights: np.ndarray | None = None
    ) -> None:
        self._request, self._monitor, records = request, monitor, request.records
        self.weights = records.weights() if weights is None else weights
        self._experiment = request.experiment()

    def linearised(self, model: Model, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted residuals of the records and then of the penalty, and their Jacobian."""
        overlaps, rows = model.linearised(self._experiment, elements)
        defects, more_rows = model.holonomies(elements)
        roots = np.sqrt(self.weights)
        residuals = roots * (overlaps - self._request.records.overlaps)
        return np.append(residuals, defects), np.vstack([roots[:, None] * rows, more_rows])

    def descend(self, model: Model, elements: np.ndarray, only: int | None = None) -> Descent:
        """Descend in all elements, or ``only`` in one.

        The damping follows Nielsen, "Damping parameter in Marquardt's method" (1999).
        """
        moving = np.zeros(model.shape, dtype=bool)
        moving[... if only is None else only] = True
        residuals, jacobian = self.linearised(model, elements)
        history: list[float] = []
        damping, growth, move = 0.03, 2.0, np.zeros(model.shape)
        while True:
            history.append(cost := float(residuals @ residuals))
            if not self._monitor.stopped:
                self._monitor.record(cost)
            columns = jacobian[:, moving.ravel()]
            normal, gradient = columns.T @ columns, columns.T @ residuals
            shift = damping * max(normal.diagonal().max(), NOISE)
            factors = linalg.cho_factor(normal + shift * np.eye(len(normal)))
            move[moving] = step = -linalg.cho_solve(factors, gradient)
            gain = step @ (shift * step - gradient)
            converged = bool(gain <= _CONVERGED * cost + len(residuals) * NOISE**2)
            if converged or self._monitor.stopped or len(history) > self._request.max_iterations:
                break
            trial = model.moved(elements, move)
            found, slopes = self.linearised(model, trial)
            if (ratio := (cost - found @ found) / gain) > 0:
                elements, residuals, jacobian = trial, found, slopes
                damping, growth = max(damping * max(1 / 3, 1 - (2 * ratio - 1) ** 3), 1e-10), 2.0
            else:
                damping, growth = damping * growth, 2 * growth
        plain = residuals[: len(self.weights)] / np.sqrt(self.weights)
        return Descent(model, elements, plain, history, converged)

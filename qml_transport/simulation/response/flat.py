"""The distribution of the T register on a flat graph, at a cost that does not grow with K.

There the response is [[a, b U^dagger], [b U, d]], where U = U_s(t) and the real numbers a, b and d
are the response of the walk without labels. The signals never leave the plane of psi_s and
U^dagger psi_t, so four real amplitudes hold them, whatever k is. The angle between those two states
is read from the labelled walk's arrival at t.
"""

import math

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.graphs.problem import TransportProblem
from qml_transport.simulation.response import readout, settling
from qml_transport.simulation.response.grover import Stages
from qml_transport.simulation.response.walk import Walk
from qml_transport.simulation.response.walker import walker_state

_FILLING = 5
"""The first J over M (1 + C). The stages take a little over 2 M (1 + C) calls to fill."""

_SINGLE_PRECISION_ABOVE = 1e-7
"""The tolerance from which settled signals are kept, though not computed, in single precision."""


def flat_distribution(
    problem: TransportProblem, resolution: int, calls: int, boundary_weight: float, tolerance: float
) -> np.ndarray:
    """``estimate_distribution`` for a graph that is known to be flat."""
    catalyst = settling.catalyst_size(problem, boundary_weight)
    steps = max(settling.SHORTEST_RUN, math.ceil(_FILLING * resolution * (1 + catalyst)))
    kept = np.float32 if tolerance > _SINGLE_PRECISION_ABOVE else np.float64
    _require_memory(resolution, min(steps, calls), kept)
    crossing = min(settling.crossing_time(catalyst), calls)
    plane = _Plane(problem, resolution, crossing, boundary_weight)
    while 2 * steps < calls:
        result, change = plane.extrapolated(steps, calls, kept)
        if settling.has_settled(change, tolerance):
            return result
        steps *= 2
    return readout.last_calls_total(plane.signals(calls, np.float64)) / calls


class _Plane:
    """S_fin on a flat graph, in the basis psi_s, psi_s^perp on s, and their images on t."""

    def __init__(
        self, problem: TransportProblem, resolution: int, crossing: int, boundary_weight: float
    ) -> None:
        self._resolution = resolution
        arrived = walker_state(problem, crossing, boundary_weight, tolerance=0).boundary[1]
        psi_t = autodiff.as_complex(problem.psi_t)
        arrival = arrived.trace().real
        overlap = np.clip(np.vdot(psi_t, arrived @ psi_t).real / arrival, 0, 1) if arrival else 0
        self._states = np.array([1.0, 0.0]), np.sqrt([overlap, 1 - overlap])
        # A flat walk ends up sending everything across, unless it sends nothing at all.
        self._action = -np.eye(2)[::-1] if arrival else -np.eye(2)
        topology = problem.graph.topology
        ones = np.ones((topology.num_edges, 1, 1))
        self._walk = Walk(topology, ones, problem.terminals, boundary_weight)
        # This walk is real, so an impulse of 1 at s and i at t gives both columns at once.
        self._outputs = self._walk.feed(np.array([[[1], [1j]]]))

    def extrapolated(self, steps: int, calls: int, kept: type) -> tuple[np.ndarray, float]:
        """The distribution if all is ideal after ``steps`` calls, and its change since half way."""
        signals = self.signals(steps, kept)
        ideal = self._through_stages(self._action[:, :, None], np.float64)
        each = readout.total(ideal)
        early, late = (
            readout.total(half) - half.shape[-1] * each for half in np.array_split(signals, 2, -1)
        )
        ending = np.broadcast_to(ideal, (*ideal.shape[:2], self._resolution))
        end = readout.last_calls_total(ending) - self._resolution * each
        return each + (early + late + end) / calls, np.abs(late).sum() / (2 * calls)

    def signals(self, steps: int, kept: type) -> np.ndarray:
        """The first ``steps`` outputs of every stage."""
        _require_memory(self._resolution, steps, kept)
        silence = np.zeros((steps - len(self._outputs), 2, 1))
        self._outputs = np.concatenate([self._outputs, self._walk.feed(silence)])
        return self._through_stages(self._outputs.view(float).transpose(1, 2, 0), kept)

    def _through_stages(self, scalars: np.ndarray, kept: type) -> np.ndarray:
        response = np.kron(scalars, np.eye(2)[:, :, None])
        signals = Stages(response, *self._states).signals(self._resolution)
        return np.fromiter(signals, np.dtype((kept, response.shape[1:])), self._resolution)


def _require_memory(resolution: int, steps: int, kept: type) -> None:
    checks.require_memory(
        4 * steps * (resolution * np.dtype(kept).itemsize + 400),
        f"Simulating {steps} calls at resolution {resolution}",
        "Use a lower resolution (a larger epsilon), or a graph of smaller W R.",
    )

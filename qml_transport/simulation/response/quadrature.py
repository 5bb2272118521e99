"""The distribution of the T register in a run that outlasts its transient, frequency by frequency.

Let v[t](omega) be the output after t Grover stages for an input of one frequency, and let S be the
integral over frequencies, weighted by the spectrum of a constant input that is switched on. By
Parseval's theorem and causality, the sum of <w[t'], w[t]> over K calls (see ``readout.py``) is

    K <v[t'](0), v[t](0)> + c[t - t'] - <v[t'](0), f[t]> - <f[t'], v[t](0)>,

with f[t] = S(v[t](0) - v[t]) and c[d] = S(<v[0], v[d]> - <v[0](0), v[d](0)>). Only the first term
depends on K. The weight falls as 1 / omega^2, so the integrals take few nodes on any graph.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from qml_transport.progress import progress_bar
from qml_transport.simulation.response import readout
from qml_transport.simulation.response.grover import Reflections
from qml_transport.simulation.response.scattering import Scattering, determinants, step_spectrum

_PIECE = 512
"""The nodes that go through the stages at one time, so that they stay in the cache."""


class Quadrature:
    """S_fin for a graph's ``scattering``, in the plane of ``flat.py``."""

    def __init__(self, scattering: Scattering, reflections: Reflections, resolution: int) -> None:
        self._reflections, self._resolution = reflections, resolution
        self._scattering, self._transfer = scattering, scattering.transfer_function()
        self._ideal = np.array(list(self._signals(scattering.action[:, :, None])))
        self._each_call = readout.total(self._ideal)
        self._first_nodes = max(4 * resolution, _PIECE)

    def refinements(self, calls: int) -> Iterator[tuple[np.ndarray, float]]:
        """The distribution from more and more nodes, and the calls' worth by which it may be off.

        They end where simulating every call would cost no more.
        """
        ending = np.broadcast_to(self._ideal, (*self._ideal.shape[:2], self._resolution))
        in_flight = readout.last_calls_total(ending) - self._resolution * self._each_call
        count = self._first_nodes
        previous, _ = self._transient(count)
        while (count := 2 * count) < calls:
            transient, missed = self._transient(count)
            change = np.abs(transient - previous).sum()
            yield self._each_call + (transient + in_flight) / calls, change + missed
            previous = transient

    def _transient(self, count: int) -> tuple[np.ndarray, float]:
        """What the transient adds to the sum over the calls, and how much of it the nodes miss."""
        resolution, ideal = self._resolution, self._ideal
        shortfalls, overlaps, stored = np.zeros_like(ideal), np.zeros(resolution), 0.0
        ideal_overlaps = ideal[..., 0] @ ideal[0, :, 0]
        with progress_bar("Grover stages", count, "frequencies") as bar:
            for frequencies, weights in self._nodes(count):
                matrices = self._transfer(frequencies)
                signals = np.array(list(self._signals(matrices)))
                shortfalls[..., 0] += weights.sum() * ideal[..., 0] - (signals @ weights).real
                overlaps += np.tensordot(signals, weights * signals[0].conj()).real
                overlaps -= weights.sum() * ideal_overlaps
                # The same nodes must find what M walks in a row store, which is known.
                stored += 2 * weights @ (1 - determinants(matrices) ** resolution).real
                bar.update(len(weights))
        lags = np.arange(resolution)
        by_overlaps = fft.fft(np.where(lags, 2, 1) * (resolution - lags) * overlaps).real
        missed = abs(stored - resolution * self._scattering.stored)
        return by_overlaps / resolution**2 - _derivative(readout.total, ideal, shortfalls), missed

    def _nodes(self, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Frequencies in (0, pi) and their weights, a piece at a time.

        This is the midpoint rule after a Moebius map, which crowds the nodes within about one over
        the walk's delay. More nodes make them both denser and wider spread.
        """
        crowding = max(1, self._scattering.stored / 2 * math.sqrt(self._first_nodes / count))
        for start in range(0, count, _PIECE):
            angles = np.pi * (start + 0.5 + np.arange(_PIECE)) / count
            frequencies = 2 * np.arctan(np.tan(angles / 2) / crowding)
            yield frequencies, crowding * step_spectrum(angles) / count

    def _signals(self, matrices: np.ndarray) -> Iterator[np.ndarray]:
        """The outputs v[t] at each frequency, of shape (4, frequencies)."""
        start, _, about_start, marking = self._reflections
        walk = np.kron(matrices.transpose(2, 0, 1), np.eye(2))
        stage = np.ascontiguousarray((walk @ about_start @ walk @ marking).transpose(1, 2, 0))
        signal = (walk @ start).T
        for _ in range(self._resolution):
            yield signal
            signal = np.einsum("abn,bn->an", stage, signal)


def _derivative(quadratic: Callable, point: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The derivative of a quadratic function, for which a central difference is exact."""
    scale = max(np.abs(direction).max(), 1)
    return scale * (quadratic(point + direction / scale) - quadratic(point - direction / scale)) / 2

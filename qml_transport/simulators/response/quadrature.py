"""The distribution of the estimate register in a run that outlasts its transient, by frequency.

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
from qml_transport.simulators.response import readout
from qml_transport.simulators.response.cost import MATRIX_SPEEDUP, require_time
from qml_transport.simulators.response.grover import Reflections
from qml_transport.simulators.response.scattering import Scattering, determinants, step_spectrum

_PIECE = 512
"""The nodes that go through the stages at one time, so that they stay in the cache."""


class Quadrature:
    """S_fin for a graph's ``scattering``, in the plane of ``flat.py``."""

    def __init__(self, scattering: Scattering, reflections: Reflections, resolution: int) -> None:
        self._reflections, self._resolution = reflections, resolution
        self._scattering, self._transfer = scattering, scattering.transfer_function()
        self._ideal = _powers(*self._stage(scattering.action[:, :, None]), resolution)[:, 0]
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
        require_time(
            quadrature_work(resolution, count),
            f"Following {count:,} frequencies through {resolution:,} Grover stages",
            "Use another method or a larger epsilon.",
        )
        shortfalls, overlaps, stored = np.zeros_like(ideal), np.zeros(resolution), 0.0
        ideal_overlaps = ideal[..., 0] @ ideal[0, :, 0]
        with progress_bar("Grover stages", count, "frequencies") as bar:
            for frequencies, weights in self._nodes(count):
                matrices = self._transfer(frequencies)
                sums = _sums(*self._stage(matrices), weights, resolution)
                shortfalls[..., 0] += weights.sum() * ideal[..., 0] - sums[:, :-1]
                overlaps += sums[:, -1] - weights.sum() * ideal_overlaps
                # The same nodes must find what M walks in a row store, which is known.
                stored += 2 * weights @ (1 - determinants(matrices) ** resolution).real
                bar.update(len(weights))
        lags = np.arange(resolution)
        outcomes = fft.fft(np.where(lags, 2, 1) * (resolution - lags) * overlaps).real
        missed = abs(stored - resolution * self._scattering.stored)
        return outcomes / resolution**2 - _derivative(readout.total, ideal, shortfalls), missed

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

    def _stage(self, matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each frequency, the 4 x 4 matrix G of a stage and the column v[0]."""
        start, _, about_start, marking = self._reflections
        walk = np.kron(matrices.transpose(2, 0, 1), np.eye(2))
        return walk @ about_start @ walk @ marking, walk @ start[:, None]


def quadrature_work(resolution: int, nodes: int | None = None) -> float:
    """Roughly how many products some nodes take, or else the first two sets of nodes."""
    nodes = nodes or 12 * resolution
    return nodes * (40 * resolution / MATRIX_SPEEDUP + 300 * math.sqrt(resolution))


def _powers(matrices: np.ndarray, start: np.ndarray, count: int) -> np.ndarray:
    """``matrices ** t @ start`` for t below a power of two, of shape (count, *start.shape)."""
    columns = start
    for _ in range(count.bit_length() - 1):
        columns, matrices = np.concatenate([columns, matrices @ columns], -1), matrices @ matrices
    return np.moveaxis(columns.reshape(*start.shape[:-1], count, -1), -2, 0)


def _sums(stages: np.ndarray, first: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """The real parts of the weighted sums of v[t] and then of <v[0], v[t]>, of shape (count, 5).

    With t = a B + b and B near sqrt(count), the rows that measure go back a B stages while v[0]
    goes forward b. All pairs then meet in one matrix product.
    """
    stride = 1 << count.bit_length() // 2
    leaps = np.linalg.matrix_power(stages, stride).conj().swapaxes(1, 2)
    probes = np.concatenate([np.broadcast_to(np.eye(4), stages.shape), first], axis=-1)
    rows = _powers(leaps, probes, count // stride).transpose(0, 3, 1, 2)
    columns = _powers(stages, weights[:, None, None] * first, stride)
    left, right = (
        np.ascontiguousarray(each).reshape(-1, first.size).view(float) for each in (rows, columns)
    )
    return (left @ right.T).reshape(-1, 5, stride).swapaxes(1, 2).reshape(count, 5)


def _derivative(quadratic: Callable, point: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The derivative of a quadratic function, for which a central difference is exact."""
    scale = max(np.abs(direction).max(), 1)
    return scale * (quadratic(point + direction / scale) - quadratic(point - direction / scale)) / 2

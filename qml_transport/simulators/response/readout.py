"""The distribution of the estimate register, from the signals of the Grover stages.

Let w[t] be what has become of one call's unit input in branch t. What is missing from it is held in
private states, and branch t shares those with every later branch. So before the last Fourier
transform, it has the density matrix (<w[t'], w[t]> + 1 - |w[min(t, t')]|^2) / M, averaged over the
calls. This is the exact marginal.
"""

from collections.abc import Iterator

import numpy as np
import pennylane as qp
from scipy import fft

from qml_transport import autodiff
from qml_transport.autodiff import Tensor

_PIECE = 2**16
"""The amplitudes that are transformed at one time, so that they stay in the cache."""


def distribution(signals: Tensor) -> Tensor:
    """The M probabilities, from the signals of all K calls: (M, 2k, K). It is differentiable."""
    resolution, _, calls = signals.shape

    def forward(signals: np.ndarray) -> np.ndarray:
        return last_calls_total(signals) / calls + 0j

    def backward(grad_result: np.ndarray, _: np.ndarray, signals: np.ndarray) -> list[np.ndarray]:
        grad_signals = np.zeros_like(signals)
        grad_total = grad_result.real / calls
        finished = max(calls - resolution, 0)
        for piece in _pieces(signals[..., :finished]):
            grad_signals[piece] = _total_backward(signals[piece], grad_total)
        for piece in _in_flight(resolution, calls):
            np.add.at(
                grad_signals[..., piece[-1]], piece[0], _total_backward(signals[piece], grad_total)
            )
        return [grad_signals]

    return qp.math.real(autodiff.differentiable_call(forward, backward, [signals], (resolution,)))


def total(signals: np.ndarray) -> np.ndarray:
    """The sum of the calls' distributions, if they all get through every stage."""
    return sum((_total(signals[piece]) for piece in _pieces(signals)), np.zeros(len(signals)))


def last_calls_total(signals: np.ndarray) -> np.ndarray:
    """The same for the calls that end a run, which stops some of them on their way."""
    resolution, _, calls = signals.shape
    finished = total(signals[..., : max(calls - resolution, 0)])
    return sum((_total(signals[piece]) for piece in _in_flight(resolution, calls)), finished)


def coarse_total(signals: np.ndarray, calls: int) -> np.ndarray:
    """``last_calls_total`` from signals on a coarser clock, whose ticks share the K calls."""
    resolution, _, ticks = signals.shape
    result = total(signals) * (calls / ticks)
    for stages, _, call in _in_flight(resolution, calls):
        tick = (2 * call.start + 1) * ticks // (2 * calls)
        signal = signals[..., tick : tick + 1].copy()
        result += _total(signal[stages]) - _total(signal)
    return result


def _pieces(signals: np.ndarray) -> Iterator[tuple]:
    resolution, size, calls = signals.shape
    length = max(_PIECE // (resolution * size), 8)
    for start in range(0, calls, length):
        yield np.s_[..., start : min(start + length, calls)]


def _in_flight(resolution: int, calls: int) -> Iterator[tuple]:
    """The index of each of the last M calls. A stage takes a call, so call j gets K - j stages."""
    for j in range(max(calls - resolution, 0), calls):
        yield np.minimum(np.arange(resolution), calls - j), slice(None), slice(j, j + 1)


def _total(signals: np.ndarray) -> np.ndarray:
    resolution, _, calls = signals.shape
    if np.iscomplexobj(signals):
        public = _squared_norms(fft.fft(signals, axis=0))
    else:
        half = _squared_norms(fft.rfft(signals, axis=0))
        public = np.concatenate([half, half[-2:0:-1]])
    # The private part of the density matrix, summed along each diagonal.
    diagonals = np.cumsum(calls - _squared_norms(signals))[::-1]
    return (public + 2 * fft.fft(diagonals).real - diagonals[0]) / resolution**2


def _total_backward(signals: np.ndarray, grad_total: np.ndarray) -> np.ndarray:
    grad_total = grad_total / len(signals) ** 2
    grad_spectrum = grad_total[:, None, None] * fft.fft(signals, axis=0)
    grad_missing = np.cumsum(2 * fft.fft(grad_total).real)[::-1] - grad_total.sum()
    grad_public = fft.ifft(grad_spectrum, axis=0, norm="forward", overwrite_x=True)
    return 2 * (grad_public - grad_missing[:, None, None] * signals)


def _squared_norms(signals: np.ndarray) -> np.ndarray:
    parts = np.ascontiguousarray(signals).view(float)
    return np.einsum("taj,taj->t", parts, parts)

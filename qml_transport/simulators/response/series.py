"""Causal convolution by FFT. Time is the last axis, and all is cut to the response's length."""

import numpy as np
from scipy import fft

_PIECE = 4096
"""The frequencies that are multiplied at one time, so that they stay in the cache."""


class Filter:
    """A linear time-invariant system, from its impulse response of shape (size, size, steps).

    Signals have the shape (size, steps). A real response takes real signals, at half the cost.
    """

    def __init__(self, response: np.ndarray) -> None:
        self._steps = response.shape[-1]
        real = np.isrealobj(response)
        self._length = fft.next_fast_len(2 * self._steps - 1, real=True)
        self._forward, self._inverse = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
        self._spectrum = np.array([self._transform(row) for row in response])
        self._grad_spectrum: np.ndarray | None = None

    def __call__(self, signal: np.ndarray) -> np.ndarray:
        """The output for an input signal."""
        return self._restore(_products(self._spectrum, self._transform(signal)))

    def backward(self, signal: np.ndarray, grad_output: np.ndarray) -> np.ndarray:
        """The gradient by an input signal. That by the response is added to ``grad_response``."""
        cotangent, given = self._transform(grad_output), self._transform(signal).conj()
        if self._grad_spectrum is None:
            self._grad_spectrum = np.zeros_like(self._spectrum)
        for total, row in zip(self._grad_spectrum, cotangent, strict=True):
            total += row * given
        return self._restore(_products(self._spectrum.swapaxes(0, 1), cotangent.conj()).conj())

    def grad_response(self) -> np.ndarray:
        """The gradient by the response, summed over all calls of ``backward``."""
        return self._restore(self._grad_spectrum)

    def _transform(self, signal: np.ndarray) -> np.ndarray:
        return self._forward(signal, self._length)

    def _restore(self, spectrum: np.ndarray | None) -> np.ndarray:
        return self._inverse(spectrum, self._length, overwrite_x=True)[..., : self._steps]


def _products(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Overwrite the vector at each frequency by its product with that frequency's matrix."""
    for start in range(0, vectors.shape[-1], _PIECE):
        piece = np.s_[..., start : start + _PIECE]
        total = matrices[:, 0][piece] * vectors[0][piece]
        for column in range(1, len(vectors)):
            total += matrices[:, column][piece] * vectors[column][piece]
        vectors[piece] = total
    return vectors

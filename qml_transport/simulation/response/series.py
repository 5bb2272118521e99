"""Causal convolution by FFT. Time is the last axis, and all is cut to the signal's length."""

import numpy as np
from scipy import fft


class Filter:
    """A linear time-invariant system, from its impulse response of shape (rows, columns, steps).

    A real response takes real signals only, at half the cost.
    """

    def __init__(self, response: np.ndarray) -> None:
        self._steps = response.shape[-1]
        real = np.isrealobj(response)
        self._length = fft.next_fast_len(2 * self._steps - 1, real=real)
        self._forward, self._inverse = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
        self.spectrum = self.transform(response)

    def transform(self, signal: np.ndarray) -> np.ndarray:
        """The spectrum of a signal, padded so that products do not wrap around."""
        return self._forward(signal, self._length)

    def restore(self, spectrum: np.ndarray) -> np.ndarray:
        """The signal with this spectrum."""
        return self._inverse(spectrum, self._length)[..., : self._steps]

    def __call__(self, signal: np.ndarray) -> np.ndarray:
        """The output for a signal of shape (columns, ..., steps)."""
        return self.restore(np.einsum("abf,b...f->a...f", self.spectrum, self.transform(signal)))

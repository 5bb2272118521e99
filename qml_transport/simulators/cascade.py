"""Walks that are joined end to end, computed frequency by frequency.

A signal x[0], x[1], ... is the power series of x[j] z^j, and a linear system that does not change
in time multiplies it by a matrix for each z. Joining two systems is then Redheffer's star product.
The series are evaluated on a circle inside the unit circle, where no resonance is sharp and where
late terms are too small to wrap round onto the early ones.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

_OVERSAMPLING = 4
_WRAPPED = 1e-13
"""The factor by which a term is damped before it wraps round."""


class Circle:
    """The points at which series are evaluated, if only their first ``steps`` terms matter."""

    def __init__(self, steps: int, real: bool) -> None:
        self._length = fft.next_fast_len(_OVERSAMPLING * steps, real=True)
        self._forward, self._inverse = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
        rate = np.log(_WRAPPED) / self._length
        self._damping = np.exp(rate * np.arange(steps))
        count = self._length // 2 + 1 if real else self._length
        self._logarithms = rate - 2j * np.pi / self._length * np.arange(count)

    def ones(self) -> np.ndarray:
        """The values of 1 + z + z^2 + ..., which is a constant input."""
        return np.asarray(-1 / np.expm1(self._logarithms))

    def delays(self, stride: float = 1) -> np.ndarray:
        """A delay by one call: z itself, or its form on the clock of ``response/coarse.py``."""
        scaled = np.tanh(self._logarithms / 2) / stride
        return np.asarray((1 + scaled) / (1 - scaled))

    def values(self, series: np.ndarray) -> np.ndarray:
        """The values of series along the last axis."""
        return np.asarray(self._forward(series * self._damping[: series.shape[-1]], self._length))

    def series(self, values: np.ndarray) -> np.ndarray:
        """The first terms of the series with these values."""
        damped = self._inverse(values, self._length)[..., : len(self._damping)]
        return np.asarray(damped / self._damping)


class TwoPort(NamedTuple):
    """What a system does to the waves at its two ends. Each block has the shape (k, k, points)."""

    near_echo: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    far_echo: np.ndarray

    def mirrored(self) -> "TwoPort":
        """The same system with its ends exchanged."""
        return TwoPort(*self[::-1])

    def behind(self, link: np.ndarray) -> "TwoPort":
        """The system with a link at its near end, which acts alike in both directions."""
        near, forward, backward, far = self
        return TwoPort(
            product(link, near, link), product(forward, link), product(link, backward), far
        )

    def then(self, other: "TwoPort") -> "TwoPort":
        """Join the far end to the near end of another system, summing the echoes between them."""
        echoes = _geometric_sum(product(self.far_echo, other.near_echo))
        onward = product(echoes, self.forward)
        returned = product(echoes, self.far_echo, other.backward)
        return TwoPort(
            self.near_echo + product(self.backward, other.near_echo, onward),
            product(other.forward, onward),
            product(self.backward, other.backward + product(other.near_echo, returned)),
            other.far_echo + product(other.forward, returned),
        )

    def repeated(self, times: int) -> "TwoPort":
        """One or more of this system in a row, by repeated doubling."""
        result = self
        for bit in f"{times:b}"[1:]:
            result = result.then(result)
            if bit == "1":
                result = result.then(self)
        return result


def product(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """The product of matrices at each point."""
    for other in others:
        first = first * other if len(other) == 1 else np.einsum("ijp,jkp->ikp", first, other)
    return first


def _geometric_sum(matrices: np.ndarray) -> np.ndarray:
    if len(matrices) == 1:
        return 1 / (1 - matrices)
    inverses = np.linalg.inv(np.eye(len(matrices)) - matrices.transpose(2, 0, 1))
    return np.ascontiguousarray(inverses.transpose(1, 2, 0))

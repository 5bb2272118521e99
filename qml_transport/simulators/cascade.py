"""Walks that are joined end to end, computed frequency by frequency.

A signal x[0], x[1], ... is the power series of x[j] z^j, and a linear system that does not change
in time multiplies it by a matrix for each z. Joining two systems is then Redheffer's star product.
The series are evaluated on a circle inside the unit circle, where no resonance is sharp and where
late terms are too small to wrap round onto the early ones.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

_ROUNDING = 1e-16


class Circle:
    """The points at which series are evaluated, if only their first ``steps`` terms matter.

    With n points for each term, the damping is chosen so that wrapping round and rounding each err
    by ``_ROUNDING ** (n / (n + 1))``. That is 2e-11 for 2 points, and 2e-13 for 4.
    """

    def __init__(self, steps: int, real: bool, tolerance: float) -> None:
        points = 2 if tolerance >= 1e-6 and steps > 1000 else 4
        self._length = fft.next_fast_len(points * steps, real=True)
        self._forward, self._inverse = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
        rate = np.log(_ROUNDING) * points / (points + 1) / self._length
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
        near, onward = self.closed_by(other.near_echo)
        far, back = other.mirrored().closed_by(self.far_echo)
        return TwoPort(near, product(other.forward, onward), product(self.backward, back), far)

    def closed_by(self, echo: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """If the far end meets an echo: the echo at the near end, and what reaches the far one."""
        onward = echoed(product(self.far_echo, echo), self.forward)
        return self.near_echo + product(self.backward, echo, onward), onward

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
        total = first[:, :1] * other[0]
        for index in range(1, len(other)):
            total += first[:, index, None] * other[index]
        first = total
    return first


def echoed(round_trip: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Waves with all their echoes, (1 - round_trip)^-1 waves, by Gauss-Jordan elimination.

    A round trip is a strict contraction inside the unit circle, so no pivoting is needed.
    """
    size = len(round_trip)
    rows = np.concatenate([np.eye(size)[:, :, None] - round_trip, waves], axis=1)
    for index in range(size):
        pivot = rows[index, index + 1 :] * (1 / rows[index, index])
        rows[:, index + 1 :] -= rows[:, index, None] * pivot
        rows[index, index + 1 :] = pivot
    return rows[:, size:]

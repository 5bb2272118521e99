"""The walk's response as a sum over its modes, for any labels.

Let B take a wave on the vertices to its difference across each edge, through the label, scaled so
that B^dagger B = (1 - D) / 2 for the D of ``recurrence.py``. Let B have the singular values sigma,
and let phi be beta times a singular vector's amplitudes on s and t. In the variable
q = (z - 1) / (z + 1), the recurrence has the transfer function

    H = (1 - (1 + q) Z) / (1 + (1 - q) Z),
    Z = the sum over the modes of phi phi^dagger q / (q^2 + sigma^2 (1 - q^2)).

Working with B, and not with D, keeps a mode of sigma = 1e-8 apart from one of sigma = 0. That is
the difference between labels that are nearly flat and flat ones.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import fft, linalg

from qml_transport import checks, threads
from qml_transport.simulators.response.cost import MATRIX_SPEEDUP

_PADDING = 4
_WRAPPED = 1e-13
"""The transform is this many times longer than the response, and damps what wraps round to this."""

_PIECE = 2**17
"""The pairs of a mode and a frequency that are evaluated at one time."""


class Modes(NamedTuple):
    """The sigma of each mode, and its phi, of shape (modes, 2k)."""

    rates: np.ndarray
    shapes: np.ndarray

    @classmethod
    def of(cls, differences: np.ndarray, ports: np.ndarray) -> Self:
        """The modes of a dense B, where the columns of ``ports`` are beta on s and on t."""
        rows, columns = differences.shape
        with threads.serial_blas():
            _, rates, vectors = linalg.svd(differences, full_matrices=rows < columns)
            shapes = vectors.conj() @ ports
        return cls(np.pad(rates.clip(max=1), (0, columns - len(rates))), shapes)

    def impulse_response(self, steps: int, stride: float = 1) -> np.ndarray:
        """The first steps of the response, of shape (2k, 2k, steps).

        With a ``stride``, one step stands for that many calls: see ``coarse.py``. H is sampled
        just outside the unit circle and transformed back (Lubich's convolution quadrature, 1988).
        """
        size, real = self.shapes.shape[1], np.isrealobj(self.shapes)
        length = fft.next_fast_len(_PADDING * steps, real=True)
        checks.require_memory(
            48 * size**2 * length, f"A response of {steps:,} steps", "Use fewer calls."
        )
        damping = -math.log(_WRAPPED) / length
        angles = 2 * np.pi * (fft.rfftfreq if real else fft.fftfreq)(length)
        spectrum = self._transfer(np.tanh((damping + 1j * angles) / 2) / stride)
        damped = (fft.irfft if real else fft.ifft)(spectrum.transpose(1, 2, 0), length)
        return damped[..., :steps] * np.exp(damping * np.arange(steps))

    def work(self, steps: int) -> float:
        """The products that ``impulse_response`` takes."""
        count, size = self.shapes.shape
        return _PADDING * steps * (count * 8 + (count + size) * size**2 / MATRIX_SPEEDUP + 500)

    def _transfer(self, points: np.ndarray) -> np.ndarray:
        """H at values of q, of which the first is the smallest, and real."""
        squares, size = self.rates**2, self.shapes.shape[1]

        def gains(q: np.ndarray) -> np.ndarray:
            return q / (q**2 * (1 - squares) + squares)

        def piece(start: int) -> np.ndarray:
            q = points[start : start + length, None]
            impedances = (gains(q) @ residues).reshape(-1, size, size)
            return basis @ reflections(impedances, q[..., None]) @ basis.conj().T

        with threads.serial_blas():
            # Near q = 0, Z is huge in some directions. In its own basis they swamp no others.
            basis = linalg.eigh((self.shapes.T * gains(points[0].real)) @ self.shapes.conj())[1]
            basis = basis[:, ::-1]
            shapes = self.shapes @ basis.conj()
            residues = (shapes[:, :, None] * shapes[:, None].conj()).reshape(-1, size**2) + 0j
            length = max(_PIECE // len(squares), 16)
            return np.concatenate(threads.each(piece, range(0, len(points), length)))


def reflections(impedances: np.ndarray, q: np.ndarray) -> np.ndarray:
    """H from Z, for stacks of matrices."""
    identity = np.eye(impedances.shape[-1])
    return np.linalg.solve(identity + (1 - q) * impedances, identity - (1 + q) * impedances)

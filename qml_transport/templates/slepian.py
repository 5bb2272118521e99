"""The window that concentrates a phase estimate best.

D. Slepian, "Prolate spheroidal wave functions, Fourier analysis, and uncertainty V: the discrete
case", Bell System Technical Journal 57 (1978).
"""

import math
from functools import lru_cache

import numpy as np
from scipy import linalg

from qml_transport.errors import TooLargeError

_LONGEST = 2**18


@lru_cache(maxsize=64)
def slepian_window(length: int, epsilon: float) -> tuple[np.ndarray, float]:
    """A unit vector, and its leakage: the part of its spectrum beyond 2 arcsin(epsilon).

    No other vector of that length leaks less. This is ``scipy.signal.windows.dpss``, whose
    module takes longer to import than an estimate takes to run.
    """
    if length > _LONGEST:
        raise TooLargeError(
            f"The chain's window would have {length:,} amplitudes, each prepared by gates of its "
            "own. Use a larger epsilon, or method='transducer'."
        )
    band, index = 2 * math.asin(epsilon), np.arange(length)
    # The window is the last eigenvector of a tridiagonal matrix that commutes with the band's.
    diagonal = ((length - 1) / 2 - index) ** 2 * math.cos(band)
    beside = index[1:] * (length - index[1:]) / 2
    _, vectors = linalg.eigh_tridiagonal(
        diagonal, beside, select="i", select_range=[length - 1] * 2
    )
    window = np.abs(vectors[:, 0])
    window.flags.writeable = False
    correlation = np.fft.irfft(np.abs(np.fft.rfft(window, 2 * length)) ** 2)[:length]
    inside = band / np.pi * (2 * correlation @ np.sinc(band / np.pi * index) - 1)
    return window, float(1 - inside)

"""How a flat graph scatters a wave of each frequency between its two boundary edges.

The response of a flat graph is [[a, b U^dagger], [b U, d]], where U = U_s(t), and the real numbers
a, b and d are the response of the same walk without labels. Its transfer function is

    H(omega) = H(0) - (1 - exp(-i omega)) E(omega),

where H(0) is the transduction action, and E transforms the transient: by how much each output falls
short of that action under a constant input. A short run gives E at the low frequencies, and
those are nearly all that a constant input has.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, interpolate, special

_OVERSAMPLING = 4
_ROUNDING = 1e-16
_LARGEST_EXPONENT = 100

_SWING = 4
"""An undamped mode that is switched on holds up to this many times its steady energy."""


class Scattering:
    """H as far as an impulse response shows it, which must last for ``crossing_time``.

    Attributes:
        action: H(0).
        stored: the squared norms of the catalysts from s and from t, as far as they have built up.
    """

    def __init__(self, response: np.ndarray) -> None:
        steps = response.shape[-1]
        # A flat walk ends up sending everything across or nothing, and by now a quarter has gone.
        crossed = np.mean(response[1, 0].cumsum() ** 2) > 1 / 8
        self.action = -np.eye(2)[::-1] if crossed else -np.eye(2)
        # A smooth end keeps the modes that still ring away from all other frequencies.
        fading = special.erfc(10 * (np.arange(steps) / steps - 0.6)) / 2
        transient = fading * (self.action[:, :, None] - response.cumsum(axis=-1))
        self._steps = steps
        length = 2 * fft.next_fast_len(_OVERSAMPLING * steps // 2, real=True)
        self._frequencies = 2 * np.pi * fft.rfftfreq(length)
        self._transient = fft.rfft(transient, length)
        self.stored = float(np.trace(self.action @ self._transient[..., 0].real))

    def unaccounted(self, catalysts: float, resolution: int, calls: int) -> tuple[float, float]:
        """The calls' worth of probability that H does not account for in a run of S_fin.

        Args:
            catalysts: what ``stored`` will come to.
            resolution, calls: M and K. A branch goes through M walks on average, and 2 M at most.

        Returns:
            What the graph has yet to take in or give back, which a longer response lowers; and
            what takes more than K calls to get through the walks, which it does not.
        """
        spacing, matrices, shares = self._spectrum()
        ringing = shares @ _still_ringing(matrices[..., 1:], resolution)
        unfilled = _SWING * resolution * abs(catalysts - self.stored)
        phases = determinants(matrices)
        delays = np.angle(phases[:-1] * phases[1:].conj()) / spacing
        return ringing + unfilled, shares @ (2 * resolution * delays > calls)

    def late_through_chain(self, copies: int, calls: int) -> float:
        """The calls' worth of probability that the echoes after H may carry through a chain.

        Such an echo takes half the response's length or more, so K calls leave time for only so
        many. The other copies must be crossed by H itself, at frequencies that it may block.
        """
        _, matrices, shares = self._spectrum()
        matrices, delays = matrices[..., 1:], np.exp(-1j * self._frequencies[1:])
        if (prompt := copies - 2 * calls // self._steps) > 0:
            passed = np.abs(matrices[1, 0]) / passing_level(matrices.diagonal(), delays)
            factors = np.minimum(passed, 1) ** (2 * prompt)
        else:
            # Cutting off a mode can leave H with a gain, which a bridge may apply at every call.
            gains = (np.abs(matrices) ** 2).sum(axis=0).max(axis=0) - 1
            factors = np.exp((calls * gains).clip(0, _LARGEST_EXPONENT))
        return float(shares @ (_still_ringing(matrices, copies) * factors))

    def settled_response(self) -> np.ndarray:
        """The impulse response of H, which has ended after as many steps as were given."""
        transient = fft.irfft(self._transient)[..., : self._steps]
        return np.diff(self.action[:, :, None] - transient, prepend=0)

    def transfer_function(self) -> Callable[[np.ndarray], np.ndarray]:
        """A map from frequencies in [0, pi] to the nearest unitaries to H: (2, 2, frequencies)."""
        transient = interpolate.make_interp_spline(self._frequencies, self._transient, 5, axis=-1)
        return lambda at: _nearest_unitaries(self._from_transient(at, transient(at)))

    def _spectrum(self) -> tuple[float, np.ndarray, np.ndarray]:
        """The frequencies' spacing, H at each, and a constant input's energy at each but 0."""
        spacing = self._frequencies[1]
        shares = step_spectrum(self._frequencies[1:]) * spacing / np.pi
        return spacing, self._from_transient(self._frequencies, self._transient), shares

    def _from_transient(self, frequencies: np.ndarray, transient: np.ndarray) -> np.ndarray:
        return self.action[:, :, None] + np.expm1(-1j * frequencies) * transient


def step_spectrum(frequencies: np.ndarray) -> np.ndarray:
    """The energy at each frequency of a constant input that is switched on."""
    return 1 / (2 * np.sin(frequencies / 2)) ** 2


def passing_level(reflections: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """About the least |b| at which a chain of copies carries each frequency.

    A wave on a bridge echoes between two copies, and that is its only way to get on if b is small.
    So it dies out along the chain, unless the round trip is within about 2 |b| of resonance.

    Args:
        reflections: a and d, of shape (frequencies, 2).
        delays: the factor by which a delay of one call acts at each frequency.
    """
    return np.maximum(np.abs(1 - (delays[:, None] * reflections) ** 2).min(axis=1) / 2, _ROUNDING)


def determinants(matrices: np.ndarray) -> np.ndarray:
    """Those of 2 x 2 matrices along the last axis."""
    (a, b), (c, d) = matrices
    return a * d - b * c


def _still_ringing(matrices: np.ndarray, walks: int) -> np.ndarray:
    """The share of each frequency that H leaves behind in so many walks."""
    losses = np.abs(1 - (np.abs(matrices) ** 2).sum(axis=0)).max(axis=0)
    return np.minimum(_SWING * walks * losses, 1)


def _nearest_unitaries(matrices: np.ndarray) -> np.ndarray:
    """The polar factors, in the closed form for size 2, which is many times faster than an SVD."""
    (a, b), (c, d) = matrices.conj()
    sums = matrices + np.exp(1j * np.angle(determinants(matrices))) * np.array([[d, -c], [-b, a]])
    return sums / np.linalg.norm(sums[0], axis=0)

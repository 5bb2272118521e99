"""What the noise of the records does to a fit, to first order."""

from typing import NamedTuple

import numpy as np
from scipy import special

from qml_transport.gauge.learning.descent import NOISE, Descent
from qml_transport.gauge.learning.distance import distances
from qml_transport.gauge.learning.records import Records

_LEAST_SLOPE = 1e-6
"""The singular value of the Jacobian below which a direction counts as unseen."""
_PROBE = 1e-4
"""The length of a step that is long against rounding errors, and short against curvature."""


class Uncertainty(NamedTuple):
    """The normal distribution of the errors of a fit's parameters."""

    fit: Descent
    factor: np.ndarray
    """A matrix L such that L L^T is their covariance."""
    redundancy: np.ndarray
    """1 minus the leverage of each record: the share of its error that shows in its residual."""
    freedom: float
    """The degrees of freedom behind the noise level at a vertex; infinite if shots give it."""
    p_value: float | None

    def quantile(self, confidence: float) -> float:
        """The half-width of an interval, in standard errors."""
        return float(special.stdtrit(min(self.freedom, 1e9), (1 + confidence) / 2))

    def sampled_distances(self, count: int) -> np.ndarray:
        """The distance at each vertex from the fit to ``count`` others that noise makes likely."""
        model, elements, gauge = self.fit.model, self.fit.elements, self.fit.gauge
        rng = np.random.default_rng(0)
        shrink = _PROBE / np.linalg.norm(self.factor)
        samples = np.empty((count, len(gauge)))
        for sample in samples:
            step = shrink * self.factor @ rng.standard_normal(self.factor.shape[1])
            other = model.gauge(model.nudged(elements, step.reshape(model.shape)))
            sample[:] = distances(model.topology, gauge, other) / shrink
        if np.isfinite(self.freedom):
            samples *= np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        return samples


def uncertainty_of(
    fit: Descent, records: Records, weights: np.ndarray, jacobian: np.ndarray
) -> Uncertainty:
    """The sandwich covariance of a weighted fit, given the Jacobian of its weighted residuals.

    Shots give each record's variance. Without them it is estimated from the record's residual, as
    in HC2 of MacKinnon and White, J. Econometrics 29, 305 (1985).
    """
    model, residuals = fit.model, fit.residuals
    left, values, right = np.linalg.svd(jacobian, full_matrices=False)
    rank = min(model.rank, int(np.sum(values > _LEAST_SLOPE)))
    left = left[: len(residuals), :rank]
    redundancy = np.maximum(1 - np.sum(left**2, axis=1), 0)
    if records.shots is None:
        variances, p_value = residuals**2 / np.maximum(redundancy, 1e-3), None
        at_vertices = records.at_vertices(redundancy, model.topology.num_vertices)
        freedom = max(at_vertices[records.ends].min(), 1)
    else:
        fitted = np.clip(records.overlaps + residuals, 0, 1)
        variances, freedom = fitted * (1 - fitted) / records.shots, np.inf
        p_value = _p_value(weights, residuals, variances, records.shots, redundancy)
    deviations = np.sqrt(weights * variances) + 10 * NOISE
    root = np.asarray(np.linalg.qr(deviations[:, None] * left, mode="r"))
    return Uncertainty(fit, right[:rank].T / values[:rank] @ root.T, redundancy, freedom, p_value)


def _p_value(
    weights: np.ndarray,
    residuals: np.ndarray,
    variances: np.ndarray,
    shots: np.ndarray,
    redundancy: np.ndarray,
) -> float:
    """The chance that shot noise leaves so large a cost, by a chi-squared law of equal moments.

    See Satterthwaite, Biometrics Bulletin 2, 110 (1946).
    """
    mean = np.sum(redundancy * weights * variances)
    fourth_cumulants = variances * (1 - 6 * variances * shots) / shots**2
    variance = np.sum(
        weights**2 * (2 * redundancy * variances**2 + redundancy**2 * fourth_cumulants)
    )
    cost = weights @ residuals**2
    if cost <= mean + len(weights) * NOISE and min(mean, variance) < NOISE**2:
        return 1.0
    mean, variance = max(mean, NOISE**2), max(variance, NOISE**4)
    return float(special.chdtrc(2 * mean**2 / variance, 2 * mean * cost / variance))

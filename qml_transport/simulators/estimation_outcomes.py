"""The outcomes of the estimate register, after either kind of amplitude estimation."""

import numpy as np
import pennylane as qp
from pennylane.wires import Wires

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.graphs.labels import is_wide_register
from qml_transport.simulators.outcomes import Outcomes, fast_path
from qml_transport.simulators.wide.arrival import arrival
from qml_transport.simulators.wide.estimation import estimate_distribution
from qml_transport.templates.amplitude_estimation import DirectEstimation, HeraldedEstimation
from qml_transport.templates.overlap import OverlapEstimation


@fast_path(OverlapEstimation)
def _overlap(operator: OverlapEstimation, wires: Wires, tolerance: float) -> Outcomes | None:
    estimate = operator.registers["estimate"]
    if not estimate.contains_wires(wires):
        return None
    require_outcomes(operator.resolution, 1024)
    settings = operator.resolution, operator.calls, operator.boundary_weight, tolerance
    return Outcomes.dense(estimate, estimate_distribution(operator.problem, *settings))


@fast_path(HeraldedEstimation)
def _heralded(operator: HeraldedEstimation, wires: Wires, tolerance: float) -> Outcomes | None:
    estimate = operator.registers["estimate"]
    if not estimate.contains_wires(wires):
        return None
    require_outcomes(operator.resolution, 256)
    settings = operator.calls, operator.boundary_weight, tolerance, operator.resolution
    values = arrival(operator.problem, *settings)
    marked = values[1] if operator.matching else values[0] - values[1]
    return Outcomes.dense(estimate, phase_estimates(marked, operator.resolution))


@fast_path(DirectEstimation)
def _direct(operator: DirectEstimation, wires: Wires, tolerance: float) -> Outcomes | None:
    estimate, problem = operator.registers["estimate"], operator.problem
    if not (is_wide_register(problem.dimension) and estimate.contains_wires(wires)):
        return None
    require_outcomes(operator.resolution, 256)
    psi_s, psi_t = autodiff.alike(problem.psi_s, problem.psi_t)
    amplitude = qp.math.sum(qp.math.conj(psi_t) * psi_s)
    marked = qp.math.real(amplitude * qp.math.conj(amplitude))
    return Outcomes.dense(estimate, phase_estimates(marked, operator.resolution))


def require_outcomes(resolution: int, bytes_each: int) -> None:
    """Refuse a distribution that would not fit in memory."""
    checks.require_memory(
        bytes_each * resolution,
        f"A distribution over {resolution} outcomes",
        "Use a larger epsilon or a lower resolution. estimate_resources counts at any size.",
    )


def phase_estimates(marked: Tensor, resolution: int) -> Tensor:
    """The outcomes of amplitude estimation, which depend on the marked probability alone.

    The Grover iterate turns a plane by 2 theta, so its powers t and t' overlap in
    cos(2 theta (t - t')), which is a Chebyshev polynomial in 1 - 2 sin^2(theta). A complex angle
    continues that polynomial beyond the probabilities 0 and 1, where derivatives look.
    """
    lag = np.arange(resolution)
    weights = np.where(lag, 2, 1) * (resolution - lag) / resolution**2

    def angle(probability: np.ndarray) -> tuple[complex, np.ndarray]:
        """2 theta from the nearer of 0 and pi, where it keeps its digits, and the signs for pi."""
        near = min(probability.real, 1 - probability.real)
        signs = np.ones(resolution) if near == probability.real else (-1.0) ** lag
        return 2 * np.arcsin(np.sqrt(complex(near))), signs

    def forward(probability: np.ndarray) -> np.ndarray:
        turn, signs = angle(probability)
        return np.fft.fft(weights * signs * np.cos(lag * turn).real).real.astype(complex)

    def backward(cotangent: np.ndarray, _: np.ndarray, probability: np.ndarray) -> list:
        turn, signs = angle(probability)
        ratios = (lag * np.sinc(lag * turn / np.pi) / np.sinc(turn / np.pi)).real
        slopes = -2 * lag * ratios * signs * signs[1]
        return [np.asarray(cotangent.real @ np.fft.fft(weights * slopes).real, dtype=complex)]

    return qp.math.real(autodiff.differentiable_call(forward, backward, [marked], (resolution,)))

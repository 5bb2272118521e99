"""The distribution of the T register after A_K(S_fin)."""

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.response import readout, settling
from qml_transport.simulators.response.flat import flat_distribution
from qml_transport.simulators.response.grover import stage_signals
from qml_transport.simulators.response.impulse import impulse_response
from qml_transport.simulators.response.recurrence import step_work

_STAGE_WORK = 50
"""The cost of one amplitude in one Grover stage, in products of two numbers."""


def estimate_distribution(
    problem: TransportProblem, resolution: int, calls: int, boundary_weight: float, tolerance: float
) -> Tensor:
    """The M probabilities of the T register after A_K(S_fin), private part included.

    They are differentiable by the labels, psi_s and psi_t.

    Args:
        problem: an instance with s != t.
        resolution: M, a power of two from 2.
        calls: K.
        boundary_weight: w_0.
        tolerance: the total variation that extrapolation may cost; 0 rules it out.

    Raises:
        TooLargeError: if the run cannot fit in memory.
    """
    psi_s, psi_t, size = problem.psi_s, problem.psi_t, 2 * problem.dimension
    traced = any(map(autodiff.is_traced, (problem.graph.matrices, psi_s, psi_t)))
    walking = step_work(problem.graph.topology, problem.dimension)
    work = calls * size * (walking + resolution * _STAGE_WORK)
    if not traced and settling.may_use_flatness(problem, work, tolerance):
        result = flat_distribution(problem, resolution, calls, boundary_weight, tolerance)
    else:
        copies = 6 if traced else 1
        checks.require_memory(
            16 * size * calls * (copies * resolution + (copies + 10) * size),
            f"Simulating all {calls} calls at resolution {resolution}",
            "Use fewer calls. A run stops early only on a flat graph, with a tolerance above 0 "
            "and no gradient.",
        )
        response = impulse_response(problem, calls, boundary_weight)
        result = readout.distribution(stage_signals(response, psi_s, psi_t, resolution))
    # Rounding can leave a probability just below 0, which no sampler accepts.
    return result if traced else np.maximum(result, 0)

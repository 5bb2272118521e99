"""The distribution of the estimate register after A_K(S_fin)."""

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.response import readout, settling
from qml_transport.simulators.response.coarse import coarse_distribution
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.response.flat import flat_distribution
from qml_transport.simulators.response.grover import Reflections, stage_signals, stages_work
from qml_transport.simulators.response.impulse import impulse_response
from qml_transport.simulators.response.recurrence import step_work
from qml_transport.simulators.response.reduction import reduced_modes, through_walks


def estimate_distribution(
    problem: TransportProblem, resolution: int, calls: int, boundary_weight: float, tolerance: float
) -> Tensor:
    """The M probabilities of the estimate register after A_K(S_fin), private part included.

    They are differentiable by the labels, psi_s and psi_t.

    Args:
        problem: an instance with s != t.
        resolution: M, a power of two from 2.
        calls: K.
        boundary_weight: w_0.
        tolerance: the total variation that shortcuts may cost; 0 rules them out.

    Raises:
        TooLargeError: if the run cannot fit in memory, or would take too long.
    """
    psi_s, psi_t, size = problem.psi_s, problem.psi_t, 2 * problem.dimension
    traced = any(map(autodiff.is_traced, (problem.graph.matrices, psi_s, psi_t)))
    walking = calls * size * step_work(problem.graph.topology, problem.dimension)
    work, result = walking + stages_work(size, resolution, calls), None
    if not traced and settling.may_save(work, tolerance):
        result = _by_shortcuts(problem, resolution, calls, boundary_weight, tolerance, work)
    if result is None:
        copies, task = (
            6 if traced else 1,
            f"Simulating all {calls:,} calls at resolution {resolution:,}",
        )
        remedy = (
            "Use fewer calls, through a larger epsilon or tighter bounds total_weight and "
            "resistance. The best shortcuts need a tolerance above 0, no gradient, and labels that "
            "are flat to the last digit, like those of synchronize(graph).graph."
        )
        require_time(work, task, remedy)
        needed = 16 * size * calls * (copies * resolution + (copies + 10) * size)
        checks.require_memory(needed, task, remedy)
        response = impulse_response(problem, calls, boundary_weight)
        result = readout.distribution(stage_signals(response, psi_s, psi_t, resolution))
    # Rounding can leave a probability just below 0, which no sampler accepts.
    return result if traced else np.maximum(result, 0)


def _by_shortcuts(
    problem: TransportProblem,
    resolution: int,
    calls: int,
    boundary_weight: float,
    tolerance: float,
    work: float,
) -> np.ndarray | None:
    """The distribution to within the tolerance, or None if it takes all of the ``work``."""
    rest = (1 - settling.LABELS_SHARE) * tolerance
    composed = resolution * (1 + 2 * settling.largest_catalyst(problem, boundary_weight))
    if settling.is_flat_enough(problem, calls, composed, tolerance):
        return flat_distribution(problem, resolution, calls, boundary_weight, rest)
    if not settling.is_precise_enough(calls, tolerance):
        return None
    reduction = calls, through_walks(resolution), rest / 2
    if not (modes := reduced_modes(problem, boundary_weight, *reduction, budget=work / 2)):
        return None
    reflections = Reflections.about(*map(autodiff.as_complex, (problem.psi_s, problem.psi_t)))
    return coarse_distribution(modes, reflections, resolution, calls, rest / 2)

"""The distribution of the estimate register on a flat graph, at a cost that need not grow with K.

There the signals never leave the plane of psi_s and U_s(t)^dagger psi_t, so four amplitudes hold
them, whatever k is: psi_s and its orthogonal state on s, and their images on t. The angle between
the two states is read from the labelled walk's arrival at t.
"""

import numpy as np

from qml_transport import checks
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.response import readout, settling
from qml_transport.simulators.response.arrival import arrived_overlap
from qml_transport.simulators.response.coarse import coarse_distribution
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.response.grover import Reflections, Stages, stages_work
from qml_transport.simulators.response.quadrature import Quadrature, quadrature_work
from qml_transport.simulators.response.reduction import through_walks
from qml_transport.simulators.response.scattering import Scattering
from qml_transport.simulators.response.unlabelled import UnlabelledResponse

_MODES_SHARE = 0.25
"""The part of the tolerance that replacing the graph by a few modes may use."""

_WALK_SHARE = 0.75
"""The part of the rest that stopping the walk may use. What is left is for the quadrature."""

_LONGEST_WAIT = 2**21
"""The steps of a response beyond which a coarse clock is cheaper than waiting for it to settle."""

_REMEDY = (
    "Use another method, a larger epsilon or fewer calls. estimate_resources counts at any size."
)


def flat_distribution(
    problem: TransportProblem, resolution: int, calls: int, boundary_weight: float, tolerance: float
) -> np.ndarray:
    """``estimate_distribution`` for labels that count as flat."""
    work = f"Simulating {calls:,} calls at resolution {resolution:,}"
    staging = stages_work(4, resolution, calls) / 2
    require_time(min(quadrature_work(resolution), staging), work, _REMEDY)
    catalysts = settling.catalyst_sizes(problem, boundary_weight)
    steps = settling.crossing_time(catalysts.max(), calls)
    response = UnlabelledResponse(problem, boundary_weight)
    reduction = calls, through_walks(resolution), _MODES_SHARE * tolerance
    response.reduce(*reduction, budget=steps * response.step_work / 2)
    overlap = arrived_overlap(problem, boundary_weight, calls)
    reflections = Reflections.about(np.array([1.0, 0.0]), np.sqrt([overlap, 1 - overlap]))

    whole, rest = staging + calls * response.step_work, (1 - _MODES_SHARE) * tolerance
    while 4 * steps <= calls and not (steps > _LONGEST_WAIT and response.reduce(*reduction, whole)):
        allowed = (rest if response.modes else tolerance) * calls
        scattering = Scattering(response.first(steps))
        unsettled, late = scattering.unaccounted(catalysts.sum(), resolution, calls)
        if late > _WALK_SHARE * allowed:
            break
        if unsettled + late <= _WALK_SHARE * allowed:
            for result, error in Quadrature(scattering, reflections, resolution).refinements(calls):
                if unsettled + late + error <= allowed:
                    return result
            break
        steps += steps // 2

    if modes := response.reduce(*reduction, budget=whole / 4):
        return coarse_distribution(modes, reflections, resolution, calls, rest)
    require_time(whole, work, _REMEDY)
    checks.require_memory(4 * calls * (8 * resolution + 400), work, _REMEDY)
    stages = Stages(np.kron(response.first(calls), np.eye(2)[:, :, None]), reflections)
    return readout.last_calls_total(stages.signals(resolution)) / calls

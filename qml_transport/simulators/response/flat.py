"""The distribution of the T register on a flat graph, at a cost that need not grow with K.

There the signals never leave the plane of psi_s and U_s(t)^dagger psi_t, so four amplitudes hold
them, whatever k is: psi_s and its orthogonal state on s, and their images on t. The angle between
the two states is read from the labelled walk's arrival at t.
"""

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.response import readout, settling
from qml_transport.simulators.response.grover import Reflections, Stages
from qml_transport.simulators.response.quadrature import Quadrature
from qml_transport.simulators.response.scattering import Scattering, UnlabelledResponse
from qml_transport.simulators.response.walker import walker_state

_WALK_SHARE = 0.75
"""The part of the tolerance that stopping the walk may use. The rest is for the quadrature."""


def flat_distribution(
    problem: TransportProblem, resolution: int, calls: int, boundary_weight: float, tolerance: float
) -> np.ndarray:
    """``estimate_distribution`` for a graph that is known to be flat."""
    catalysts = settling.catalyst_sizes(problem, boundary_weight)
    response = UnlabelledResponse(problem, boundary_weight)
    steps = min(settling.crossing_time(catalysts.max()), calls)
    reflections = _plane(problem, boundary_weight, response.first(steps))

    allowed = tolerance * calls
    while 4 * steps <= calls:
        scattering = Scattering(response.first(steps))
        unsettled, late = scattering.doubts(catalysts.sum(), resolution, calls)
        if late > _WALK_SHARE * allowed:
            break
        if unsettled + late <= _WALK_SHARE * allowed:
            for result, error in Quadrature(scattering, reflections, resolution).refinements(calls):
                if unsettled + late + error <= allowed:
                    return result
            break
        steps += steps // 2

    checks.require_memory(
        4 * calls * (8 * resolution + 400),
        f"The walk does not settle to a tolerance of {tolerance:g}, and simulating all {calls} "
        f"calls at resolution {resolution}",
        "Give transport.qubit a larger tolerance, or use method='heralded' or a larger epsilon.",
    )
    stages = Stages(np.kron(response.first(calls), np.eye(2)[:, :, None]), reflections)
    return readout.last_calls_total(stages.signals(resolution)) / calls


def _plane(problem: TransportProblem, boundary_weight: float, response: np.ndarray) -> Reflections:
    """The reflections of a stage. The unlabelled ``response`` tells how long to wait at t."""
    arrivals = np.cumsum(response[1, 0].cumsum() ** 2)
    steps = int(np.searchsorted(arrivals, min(arrivals[-1], 1))) + 1
    arrived = walker_state(problem, steps, boundary_weight, tolerance=0).boundary[1]
    psi_t, arrival = autodiff.as_complex(problem.psi_t), arrived.trace().real
    overlap = np.clip(np.vdot(psi_t, arrived @ psi_t).real / arrival, 0, 1) if arrival else 0
    return Reflections.about(np.array([1.0, 0.0]), np.sqrt([overlap, 1 - overlap]))

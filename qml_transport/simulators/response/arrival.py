"""What A_K(U_AB) delivers to t, for circuits that never look at the rest of the graph."""

import math

import numpy as np

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.errors import TooLargeError
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.response import cost, settling
from qml_transport.simulators.response.coarse import coarse_arrival
from qml_transport.simulators.response.recurrence import Recurrence, step_work
from qml_transport.simulators.response.reduction import of_arrival, reduced_modes
from qml_transport.simulators.response.unlabelled import UnlabelledResponse
from qml_transport.simulators.response.walk import Walk
from qml_transport.simulators.response.walker import constant_input, walker_state

_FAINTEST = 1e-250
"""An amplitude that is still far from losing digits to underflow."""


def arrived_density(
    problem: TransportProblem,
    calls: int,
    boundary_weight: float,
    tolerance: float,
    resolution: int = 1,
) -> Tensor:
    """The k x k density matrix on the boundary edge of t, whose trace is the chance of arrival.

    The arguments and the derivatives are those of ``walker_state``, but this is often far cheaper.
    With a ``resolution`` M, the tolerance is for amplitude estimation around the circuit.
    """
    topology, matrices, psi_s = problem.graph.topology, problem.graph.matrices, problem.psi_s
    work = calls * step_work(topology, problem.dimension)
    if any(map(autodiff.is_traced, (matrices, psi_s))) or not settling.may_save(work, tolerance):
        return walker_state(problem, calls, boundary_weight, 0).boundary[1]
    catalyst = settling.catalyst_sizes(problem, boundary_weight)[0]
    # Amplitude estimation magnifies the error of an angle M times. That of a probability it
    # magnifies more near 1, but no chance of arrival comes much nearer than catalyst / K.
    of_angle = tolerance / resolution
    allowed = of_angle / max(min(math.sqrt(calls / (1 + catalyst)), resolution) / 3, 1)
    reduction, rest = (calls, of_arrival, 0.7 * allowed), (0.3 - settling.LABELS_SHARE) * allowed
    largest = settling.largest_catalyst(problem, boundary_weight)
    if settling.is_flat_enough(problem, calls, largest, allowed):
        response = UnlabelledResponse(problem, boundary_weight)
        steps = settling.crossing_time(4 * catalyst * resolution, calls)
        if modes := response.reduce(*reduction, budget=steps * response.step_work / 2):
            chance = coarse_arrival(modes, np.ones(1), calls, rest)[0, 0]
        elif steps == calls:
            chance = np.mean(response.first(calls)[1, 0].cumsum() ** 2)
        else:
            return walker_state(problem, calls, boundary_weight, allowed).boundary[1]
        return chance * _arrived_state(problem, boundary_weight, calls)
    if settling.is_precise_enough(calls, of_angle):
        modes = reduced_modes(problem, boundary_weight, *reduction, budget=work / 4)
        if modes and modes.work(min(calls, 2**17)) < work:
            return coarse_arrival(modes, autodiff.as_complex(psi_s), calls, rest)
    elif work > cost.brief():
        raise TooLargeError(
            f"Simulating all {calls:,} calls would take about {cost.duration(work)}, and their "
            "rounding errors could exceed the tolerance. Give tighter bounds total_weight and "
            "resistance, or give transport.qubit a larger tolerance. With 0 it runs regardless."
        )
    return walker_state(problem, calls, boundary_weight, 0).boundary[1]


def arrived_overlap(problem: TransportProblem, boundary_weight: float, calls: int) -> float:
    """On a flat graph, the chance of psi_t for a walker that arrives, or 0 if none does."""
    psi_t = autodiff.as_complex(problem.psi_t)
    state = _arrived_state(problem, boundary_weight, calls)
    return float(np.clip(np.vdot(psi_t, state @ psi_t).real, 0, 1))


def _arrived_state(problem: TransportProblem, boundary_weight: float, calls: int) -> np.ndarray:
    """The density matrix of a walker that has reached t, or zeros if none does within K calls.

    On a flat graph all that ever arrives is in one state. So the labelled walk runs only until its
    front has reached t, and then as long again.
    """
    topology, psi_s = problem.graph.topology, autodiff.as_complex(problem.psi_s)
    nothing = np.zeros((len(psi_s),) * 2, dtype=complex)
    if topology.components[problem.terminals[0]] != topology.components[problem.terminals[1]]:
        return nothing  # Waiting would be in vain. The response itself says that none arrives.
    labels = autodiff.as_complex(problem.graph.matrices)
    walk = Walk(Recurrence(topology, labels, problem.terminals, boundary_weight, is_brief=True))
    outputs, stop = [], calls
    while walk.time < stop:
        steps = min(max(walk.time // 8, 4), stop - walk.time)
        walk.require_time(walk.time + steps)
        arriving = walk.feed(constant_input(psi_s, steps))[:, 1]
        if np.abs(arriving).max() > _FAINTEST:
            outputs.append(arriving)
            stop = min(stop, 2 * walk.time)
    if not outputs:
        return nothing
    arrived = np.concatenate(outputs)
    arrived /= np.abs(arrived).max()
    density = np.einsum("jx,jy->xy", arrived, arrived.conj())
    return density / density.trace().real

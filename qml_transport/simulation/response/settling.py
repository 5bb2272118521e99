"""When a run may stop early.

On a flat graph a constant input builds up the catalyst, after which every call does the same. So
J calls are simulated, the other K - J are counted as ideal, and J doubles until that stops changing
the result. Off flatness the ideal action jumps, and all K calls are simulated.
"""

import math

from qml_transport.graphs.problem import TransportProblem

SHORTEST_RUN = 4096
"""The least J. No run of up to twice as many calls is extrapolated."""

_CHEAP_WORK = 2 * 10**8
"""The products of two numbers that are not worth saving: a fraction of a second."""

_SAFETY = 2
"""What remains after J calls is taken to be this many times what changed since J / 2."""


def may_use_flatness(problem: TransportProblem, work: float, tolerance: float) -> bool:
    """Whether an untraced run may take shortcuts, if without them it costs ``work`` products."""
    return tolerance > 0 and work > _CHEAP_WORK and problem.graph.is_flat()


def has_settled(change: float, tolerance: float) -> bool:
    """Whether J is enough, if the result moved by ``change`` in total variation since J / 2."""
    return _SAFETY * change <= tolerance


def catalyst_size(problem: TransportProblem, boundary_weight: float) -> float:
    """The paper's bound C on the squared norm of a catalyst of U_AB, for a flat graph.

    A response can look settled long before it is: while the wave is on its way down a long path,
    or has barely begun to seep through a weak edge. No such lull outlasts the time to build up the
    catalyst, so C gives the least number of calls to simulate. It has no other use here.
    """
    potential = problem.graph.total_weight / boundary_weight
    resistance = problem.graph.effective_resistance(problem.s, problem.t)
    if math.isinf(resistance):
        return potential
    return (potential + 2 * boundary_weight * resistance) / 4


def crossing_time(catalyst: float) -> int:
    """The calls after which the walker has arrived with probability 1/4, if it ever will.

    This follows from the bound 4 C / K on the squared error of the conversion.
    """
    return math.ceil(4 * catalyst) + 1

"""When a run may stop early.

On a flat graph a constant input builds up a catalyst, after which every call does the same. Off
flatness the ideal action jumps, and all K calls are simulated.
"""

import math

import numpy as np

from qml_transport.problems.explicit import TransportProblem

_CHEAP_WORK = 10**8
"""The products of two numbers that are not worth saving: a fraction of a second."""


def may_use_flatness(problem: TransportProblem, work: float, tolerance: float) -> bool:
    """Whether an untraced run may take shortcuts, if without them it costs ``work`` products."""
    return tolerance > 0 and work > _CHEAP_WORK and problem.graph.is_flat()


def catalyst_sizes(problem: TransportProblem, boundary_weight: float) -> np.ndarray:
    """The squared norms of the smallest catalysts of U_AB on a flat graph, from s and from t.

    A response can look settled long before it is: while the wave is on its way down a long path,
    or has barely begun to seep through a weak edge. It has settled only once the graph holds this
    much. These numbers say how long to simulate, and never enter an outcome.
    """
    topology = problem.graph.topology
    weights = np.bincount(topology.components, topology.weighted_degrees)
    potentials = weights[topology.components[list(problem.terminals)]] / boundary_weight
    resistance = problem.graph.effective_resistance(problem.s, problem.t)
    if math.isinf(resistance):
        return potentials
    return (potentials + 2 * boundary_weight * resistance) / 4


def crossing_time(catalyst: float) -> int:
    """Calls after which the walker has arrived with probability over 1/4, if it ever will.

    This follows from the bound 4 C / K on the squared error of the conversion.
    """
    return math.ceil(6 * catalyst) + 16

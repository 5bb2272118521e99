"""When a run may take shortcuts, and how long its walk takes to settle.

On a flat graph a constant input builds up a catalyst, after which every call does the same. Labels
that are only nearly flat leak a little at every call, so what counts as flat depends on K.
"""

import math

import numpy as np

from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.explicit import TransportProblem

_CHEAP_WORK = 10**8
"""The products of two numbers that are not worth saving: a fraction of a second."""

_ROUNDING = 2.0**-52
"""No label is known better than this, and no shortcut is more accurate at each call."""

LABELS_SHARE = 0.1
"""The part of the tolerance that may go to the labels' misfit and to rounding."""


def may_save(work: float, tolerance: float) -> bool:
    """Whether an untraced run may take shortcuts, if without them it costs ``work`` products."""
    return tolerance > 0 and work > _CHEAP_WORK


def is_flat_enough(
    problem: TransportProblem, calls: int, catalyst: float, tolerance: float
) -> bool:
    """Whether a conversion's outcomes are those on flat labels, to a tenth of ``tolerance``.

    Args:
        problem: the instance.
        calls: K.
        catalyst: a bound on the squared norm of the transducer's catalyst, for any input.
        tolerance: the total variation that all shortcuts together may cost.
    """
    largest = max(problem.graph.flat_fit.largest_error(problem.terminals[0]), _ROUNDING)
    return Misfit(largest).variation(calls, catalyst) <= LABELS_SHARE * tolerance


def is_precise_enough(calls: int, tolerance: float) -> bool:
    """Whether floats determine the outcome of so many calls, for any labels."""
    return Misfit(_ROUNDING).drift(calls) <= LABELS_SHARE * tolerance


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


def largest_catalyst(problem: TransportProblem, boundary_weight: float) -> float:
    """A bound on the squared norm of the catalyst of U_AB, for any input."""
    return float(catalyst_sizes(problem, boundary_weight).sum())


def crossing_time(catalyst: float, calls: int) -> int:
    """Calls, up to K, after which the walker has arrived with probability over 1/4 if it ever will.

    This follows from the bound 4 C / K on the squared error of the conversion.
    """
    return math.ceil(min(6 * catalyst + 16, calls))

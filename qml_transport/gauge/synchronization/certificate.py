"""Lower bounds on the cost, by duality.

Take any Hermitian blocks Lambda, and S = L - Lambda. If S + shift D is positive semidefinite, then
every gauge costs at least tr(Lambda) - shift k tr(D). The multipliers of an iterate have its cost
as their trace, so the smallest such shift measures how far from optimal the iterate can be.

No eigenvalue is ever estimated. A shift counts only when a test has shown the matrix definite,
and a test that breaks down or runs out of steps shows nothing.

This is the certificate of Rosen, Carlone, Bandeira and Leonard, "SE-Sync: a certifiably correct
algorithm for synchronization over the special Euclidean group", 2019.
"""

from typing import NamedTuple

import numpy as np

from qml_transport.gauge.synchronization.iterates import Iterate
from qml_transport.gauge.synchronization.refinement import at_rest

GAP = 1e-7
"""The relative distance between cost and bound within which a gauge is certified."""

_BISECTIONS = 8


class Certificate(NamedTuple):
    """What the multipliers of a gauge show about each component."""

    tight: np.ndarray
    """Whether the gauge solves the relaxation, so that no search can find a better bound."""
    bounds: np.ndarray
    certified: np.ndarray


def certify(gauge: Iterate) -> Certificate:
    """Try to prove a gauge optimal."""
    objective, shifts = gauge.objective, _least_shifts(gauge)
    # A cost within rounding of 0 needs no test.
    tight = gauge.costs <= objective.group.size * shifts
    if not tight.all():
        tight |= objective.is_definite(gauge.multipliers, shifts, gauge.point)
    bounds = np.where(tight, _bounds(gauge, shifts), 0)
    gaps = gauge.costs - bounds
    # Rounding excuses a wider gap only while that is negligible even for the lightest edge.
    lightest = -objective.edges.max(-objective.weights)
    excused = tight & at_rest(gauge) & (gaps <= 1e-4 * lightest)
    return Certificate(tight, bounds, (gaps <= GAP * gauge.costs) | excused)


def searched_bounds(relaxed: Iterate, gauge: np.ndarray) -> np.ndarray:
    """In each component, about the best bound that the multipliers of any iterate give."""
    low = _least_shifts(relaxed)
    # This shift needs no test: it gives the bound 0.
    high = np.maximum(relaxed.costs / relaxed.objective.group.size, low)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        proved = relaxed.objective.is_definite(relaxed.multipliers, middle, gauge)
        low, high = np.where(proved, low, middle), np.where(proved, middle, high)
    return _bounds(relaxed, high)


def _least_shifts(current: Iterate) -> np.ndarray:
    objective = current.objective
    return np.maximum(GAP / 10 * current.costs / objective.group.size, objective.rounding)


def _bounds(current: Iterate, shifts: np.ndarray) -> np.ndarray:
    objective = current.objective
    return np.maximum(current.costs - objective.group.size * (shifts + objective.rounding), 0)

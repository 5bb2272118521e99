"""Lower bounds on the cost, by duality.

Take any Hermitian blocks Lambda, and S = L - Lambda. If S + shift D is positive semidefinite, then
every gauge costs at least tr(Lambda) - shift k tr(D). The multipliers of an iterate have its cost
as their trace, so the smallest such shift measures how far from optimal the iterate can be.

No eigenvalue is ever estimated. A shift counts only when a test has shown the matrix definite,
and a test that breaks down or runs out of steps shows nothing.
"""

import numpy as np

from qml_transport.gauge.synchronization import linear
from qml_transport.gauge.synchronization.components import product
from qml_transport.gauge.synchronization.objective import Iterate, Objective

GAP = 1e-7
"""The relative distance between cost and bound within which a gauge is certified."""

_OVERSIGHT = 1e-12
"""The chance that the iterative test passes a matrix that is not definite."""
_STEPS = 3000
_BISECTIONS = 10


def optimality_bounds(objective: Objective, current: Iterate) -> np.ndarray:
    """In each component, a bound next to the cost of a gauge, or 0 if that cannot be proved."""
    shifts = _least_shifts(objective, current)
    proved = is_definite(objective, current, shifts, deflate=True)
    # Deflation leaves out the rows and columns of S along the gauge, whose norm is the slope.
    shifts = shifts + 2 * current.slopes * objective.iterative
    return np.where(proved, _bounds(objective, current, shifts), 0)


def searched_bounds(objective: Objective, current: Iterate) -> np.ndarray:
    """In each component, about the best bound that the multipliers of any iterate give."""
    low = _least_shifts(objective, current)
    # This shift needs no test: it gives the bound 0.
    high = np.maximum(current.costs / objective.group.size, low)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        proved = is_definite(objective, current, middle)
        low, high = np.where(proved, low, middle), np.where(proved, middle, high)
    return _bounds(objective, current, high)


def closes_gap(objective: Objective, costs: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Whether each component's bound is as near its cost as a certificate needs.

    Rounding excuses a gap only while that is negligible even for the lightest edge.
    """
    lightest = np.minimum.reduceat(objective.weights, objective.edges.starts)
    excused = np.minimum(5 * objective.group.size * objective.rounding, 1e-4 * lightest)
    return costs - bounds <= np.maximum(GAP * costs, excused)


def _least_shifts(objective: Objective, current: Iterate) -> np.ndarray:
    return np.maximum(GAP / 5 * current.costs / objective.group.size, objective.rounding)


def _bounds(objective: Objective, current: Iterate, shifts: np.ndarray) -> np.ndarray:
    return np.maximum(current.costs - objective.group.size * (shifts + objective.rounding), 0)


def is_definite(
    objective: Objective, current: Iterate, shifts: np.ndarray, *, deflate: bool = False
) -> np.ndarray:
    """Whether S + shift D was shown positive definite, in each component.

    With ``deflate``, components that are not factorised are tested only on the vectors that are
    D-orthogonal to the columns of the gauge, where the matrix is far from singular.
    """
    k, vertices = objective.group.size, objective.vertices
    blocks = vertices.spread(shifts) * objective.degrees * np.eye(k) - current.multipliers
    proved = np.zeros(len(shifts), dtype=bool)
    if objective.iterative.any():
        proved |= _shrinks_a_random_vector(objective, blocks, current.point if deflate else None)
    if not objective.iterative.all():
        positive = np.zeros(len(blocks), dtype=bool)
        pivots = linear.positive_pivots(objective.factorised_part(blocks))
        positive[objective.factorised] = pivots.reshape(-1, k).all(axis=1)
        proved |= vertices.sum(~positive) == 0
    return proved


def _shrinks_a_random_vector(
    objective: Objective, blocks: np.ndarray, gauge: np.ndarray | None
) -> np.ndarray:
    """Test L + blocks by conjugate gradients, in the components that are not factorised.

    While every curvature is positive, the residual is p(A) x for a polynomial with p(0) = 1 and
    positive roots, which shrinks no eigenvector whose eigenvalue is 0 or less. So the residual of
    a normal vector x gets below delta only if x had less than delta along such an eigenvector,
    and the chance of that is below delta.
    """
    vertices, degrees = objective.vertices, objective.degrees
    weighted = None if gauge is None else degrees * gauge

    def operator(field: np.ndarray) -> np.ndarray:
        image = linear.apply(objective.laplacian, field) + product(blocks, field)
        if weighted is not None:
            image += vertices.mix(weighted, vertices.gram(weighted, field))
        return image

    probe = objective.group.gaussian(objective.task.rng, (*blocks.shape[:2], 1))
    tolerance = _OVERSIGHT / np.sqrt(vertices.inner(probe, probe))
    target = probe * np.sqrt(degrees) * vertices.spread(objective.iterative)
    krylov = linear.conjugate_gradients(
        operator, lambda field: field / degrees, target, vertices, tolerance, _STEPS
    )
    return krylov.solved & objective.iterative

"""Local descent: Riemannian Newton steps, or sign flips where the group is discrete."""

from collections.abc import Iterator

import numpy as np

from qml_transport.gauge.groups import Z2
from qml_transport.gauge.synchronization import linear
from qml_transport.gauge.synchronization.components import adjoint, orthonormal_rows, product
from qml_transport.gauge.synchronization.objective import Iterate, Objective, normal_part

ACCURACY = 5e-9
"""The slope, over the cost per column, at which a component has converged."""

_INNER_STEPS = 200
_HALVINGS = 25
_LONGEST_MOVE = 3.0
"""The retraction turns a row by the arc tangent of its step, so longer steps add nothing."""


def descend(
    objective: Objective, current: Iterate, accuracy: float = ACCURACY
) -> Iterator[Iterate]:
    """Yield ever better iterates, until each component has converged or cannot improve."""
    stuck = np.zeros(len(objective.chosen), dtype=bool)
    while (moving := ~stuck & ~at_rest(objective, current, accuracy)).any():
        if _is_signs(objective, current):
            current = objective.at(_flip_signs(objective, current))
        else:
            step = _newton_step(objective, current, moving, accuracy)
            current, failed = _line_search(objective, current, step, moving)
            stuck |= failed
        yield current


def at_rest(objective: Objective, current: Iterate, accuracy: float = ACCURACY) -> np.ndarray:
    """Whether each component is at a critical point, or for signs, gains by no single flip."""
    if _is_signs(objective, current):
        return objective.vertices.sum(_flip_gains(objective, current)) == 0
    return current.slopes <= _slope_goal(objective, current, accuracy)


def _slope_goal(objective: Objective, current: Iterate, accuracy: float) -> np.ndarray:
    return np.maximum(accuracy * current.costs / objective.group.size, objective.rounding)


def _newton_step(
    objective: Objective, current: Iterate, moving: np.ndarray, accuracy: float
) -> np.ndarray:
    """Solve the Newton equation, the more exactly the nearer the point is to a critical one."""
    point, vertices, degrees = current.point, objective.vertices, objective.degrees
    is_gauge = point.shape[1] == point.shape[2]
    weighted = degrees * point

    def tangent(field: np.ndarray) -> np.ndarray:
        return field - product(normal_part(point, field), point)

    def global_turn(frame: np.ndarray, field: np.ndarray) -> np.ndarray:
        overlaps = vertices.gram(frame, field)
        return (overlaps - adjoint(overlaps)) / 2

    # Turning a whole component costs nothing, so that direction is kept out of the equation.
    def hessian(field: np.ndarray) -> np.ndarray:
        image = linear.apply(objective.laplacian, field) - product(current.multipliers, field)
        image = tangent(image)
        return image - vertices.mix(weighted, global_turn(point, image)) if is_gauge else image

    def precondition(field: np.ndarray) -> np.ndarray:
        image = tangent(objective.precondition(field))
        return image - vertices.mix(point, global_turn(weighted, image)) if is_gauge else image

    slopes = np.maximum(current.slopes, objective.rounding)
    quadratic = slopes / np.sqrt(np.maximum(current.costs, slopes**2))
    sufficient = 0.1 * _slope_goal(objective, current, accuracy) / slopes
    tolerance = np.minimum(np.maximum(quadratic, sufficient), 0.1)
    downhill = -current.gradient * vertices.spread(moving)
    return linear.conjugate_gradients(
        hessian, precondition, downhill, vertices, tolerance, _INNER_STEPS
    ).solution


def _line_search(
    objective: Objective, current: Iterate, step: np.ndarray, moving: np.ndarray
) -> tuple[Iterate, np.ndarray]:
    """Halve each component's step until it gains enough. Also say where none did."""
    vertices = objective.vertices
    longest = np.maximum.reduceat(np.abs(step).ravel(), vertices.starts * step[0].size)
    lengths = _LONGEST_MOVE / np.maximum(longest, _LONGEST_MOVE)
    promised = -2 * vertices.inner(current.gradient, step)
    noise = objective.rounding * np.sqrt(current.costs)
    for _ in range(_HALVINGS):
        trial = objective.at(_retract(objective, current.point + vertices.spread(lengths) * step))
        gains = current.costs - trial.costs
        # The last steps gain less than the cost can resolve, but still flatten the slope.
        flatter = (gains >= -noise) & (trial.slopes < 0.9 * current.slopes)
        failed = moving & ~(gains > np.maximum(0.1 * lengths * promised, noise)) & ~flatter
        if not failed.any():
            return trial, failed
        lengths[failed] /= 2
    return objective.at(np.where(vertices.spread(failed), current.point, trial.point)), failed


def _retract(objective: Objective, field: np.ndarray) -> np.ndarray:
    is_gauge = field.shape[1] == field.shape[2]
    return orthonormal_rows(objective.group.linear_part(field) if is_gauge else field)


def _is_signs(objective: Objective, current: Iterate) -> bool:
    return objective.group == Z2 and current.point.shape[2] == 1


def _flip_gains(objective: Objective, current: Iterate) -> np.ndarray:
    """A quarter of the fall in cost from flipping each sign alone, or 0 if there is none."""
    gains = (current.multipliers - objective.degrees).ravel()
    return np.where(gains > 1e-12 * objective.degrees.ravel(), gains, 0)


def _flip_signs(objective: Objective, current: Iterate) -> np.ndarray:
    """Flip each sign that gains more than its neighbours would, so that the gains add up."""
    gains = _flip_gains(objective, current)
    flipped = gains > 0
    # Ties are broken at random, or a long row of them would take a round for each.
    priority = gains * objective.task.rng.uniform(1, 1.001, len(gains))
    sources, targets = objective.ends.T
    flipped[np.where(priority[sources] < priority[targets], sources, targets)] = False
    return np.where(flipped[:, None, None], -current.point, current.point)

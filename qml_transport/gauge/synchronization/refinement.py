"""Local descent: Riemannian Newton steps, and reflections where the group is not connected.

The Newton equation is solved by truncated conjugate gradients, as in Absil, Mahony and Sepulchre,
"Optimization algorithms on matrix manifolds", 2008.
"""

from collections.abc import Iterator

import numpy as np

from qml_transport.gauge.synchronization.components import adjoint, product
from qml_transport.gauge.synchronization.iterates import GaugeIterate, Iterate
from qml_transport.gauge.synchronization.linear import conjugate_gradients

ACCURACY = 1e-15
"""The share of its cost that a converged component could still gain by a Newton step."""

_INNER_STEPS = 200
_HALVINGS = 25
_LONGEST_MOVE = 3.0
"""A row turns by the arc tangent of its step, so longer steps add nothing."""


def descend(current: Iterate, accuracy: float = ACCURACY) -> Iterator[Iterate]:
    """Yield ever better iterates, until each component has converged or cannot improve."""
    stuck = np.zeros(len(current.costs), dtype=bool)
    while (moving := ~stuck & ~at_rest(current, accuracy)).any():
        if _may_reflect(current) and _reflections(current)[0].any():
            current = _reflect(current)
            stuck[:] = False
        else:
            current, failed = _line_search(current, _newton_step(current, moving, accuracy), moving)
            stuck |= failed
        yield current


def at_rest(current: Iterate, accuracy: float = ACCURACY) -> np.ndarray:
    """Whether each component is at a critical point, and gains by no single reflection."""
    resting = np.ones(len(current.costs), dtype=bool)
    if _may_reflect(current):
        resting &= current.objective.vertices.sum(_reflections(current)[0]) == 0
    if current.objective.group.dimension or not isinstance(current, GaugeIterate):
        resting &= current.decrements <= _goal(current, accuracy)
    return resting


def _goal(current: Iterate, accuracy: float) -> np.ndarray:
    return np.maximum(accuracy * current.costs, current.objective.rounding**2)


def _newton_step(current: Iterate, moving: np.ndarray, accuracy: float) -> np.ndarray:
    """Solve the Newton equation, the more exactly the nearer the point is to a critical one."""
    vertices, goal = current.objective.vertices, _goal(current, accuracy)
    return conjugate_gradients(
        current.hessian,
        current.precondition,
        -current.gradient * vertices.spread(moving),
        vertices,
        steps=_INNER_STEPS,
        absolute=goal / 10,
        relative=np.minimum(current.decrements / (current.costs + goal), 0.01),
    ).solution


def _line_search(
    current: Iterate, step: np.ndarray, moving: np.ndarray
) -> tuple[Iterate, np.ndarray]:
    """Halve each component's step until it gains enough. Also say where none did."""
    vertices = current.objective.vertices
    lengths = _LONGEST_MOVE / np.maximum(vertices.max(np.abs(step)), _LONGEST_MOVE)
    promised = -2 * vertices.inner(current.gradient, step)
    for _ in range(_HALVINGS):
        trial = current.moved(vertices.spread(lengths) * step)
        gains = current.costs - trial.costs
        failed = moving & ~(gains > np.maximum(0.1 * lengths * promised, current.noise))
        # The last steps gain less than the cost can resolve, but still flatten the slope.
        if (unresolved := failed & (np.abs(gains) <= current.noise)).any():
            failed &= ~(unresolved & (trial.decrements < 0.8 * current.decrements))
        if not failed.any():
            return trial, failed
        lengths[failed] /= 2
    return current.moved(vertices.spread(lengths * ~failed) * step), failed


def _may_reflect(current: Iterate) -> bool:
    return not current.objective.group.connected and isinstance(current, GaugeIterate)


def _reflections(current: Iterate) -> tuple[np.ndarray, np.ndarray]:
    """A quarter of the gain from the best reflection of each vertex alone, or 0, and its axis."""
    degrees, blocks = current.objective.degrees.ravel(), current.multipliers
    if blocks.shape[1] == 1:
        values, axes = blocks[:, 0], np.ones_like(blocks)
    else:
        values, axes = np.linalg.eigh(blocks)
    gains = values[:, -1] - degrees
    return np.where(gains > 1e-12 * degrees, gains, 0), axes[:, :, -1:]


def _reflect(current: Iterate) -> Iterate:
    """Reflect each vertex that gains more than its neighbours would, so that the gains add up."""
    objective, (gains, axes) = current.objective, _reflections(current)
    flipped = gains > 0
    # Ties are broken at random, or a long row of them would take a round for each.
    priority = gains * objective.task.rng.uniform(1, 1.001, len(gains))
    sources, targets = objective.ends.T
    flipped[np.where(priority[sources] < priority[targets], sources, targets)] = False
    along = product(axes, product(adjoint(axes), current.point))
    return GaugeIterate(objective, current.point - 2 * flipped[:, None, None] * along)

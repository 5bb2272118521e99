"""The spectral start: round the lowest eigenvectors of the connection Laplacian to the group."""

import numpy as np

from qml_transport.gauge.synchronization import linear
from qml_transport.gauge.synchronization.components import adjoint
from qml_transport.gauge.synchronization.objective import REGULARISATION, Objective

_ROUNDS = 20
_SETTLED = 1e-2
"""The relative fall in the Rayleigh quotient below which another round does not pay."""
_INNER_STEPS = 200


def spectral_start(objective: Objective) -> np.ndarray:
    """A gauge from the k lowest solutions of L x = lambda D x, found by inverse iteration."""
    k = objective.group.size
    vectors = objective.group.gaussian(objective.task.rng, (len(objective.degrees), k, k))
    quotients = np.full(len(objective.chosen), np.inf)
    for _ in range(_ROUNDS):
        vectors = _orthonormal_columns(objective, _inverse(objective, objective.degrees * vectors))
        previous, quotients = quotients, objective.costs(vectors)
        if (previous - quotients <= _SETTLED * quotients + objective.rounding).all():
            break
    return round_to_group(objective, vectors)


def _inverse(objective: Objective, field: np.ndarray) -> np.ndarray:
    if not objective.iterative.any():
        return objective.precondition(field)
    shift = REGULARISATION * objective.degrees
    return linear.conjugate_gradients(
        lambda x: linear.apply(objective.laplacian, x) + shift * x,
        objective.precondition,
        field,
        objective.vertices,
        tolerance=1e-2,
        steps=_INNER_STEPS,
    ).solution


def _orthonormal_columns(objective: Objective, field: np.ndarray) -> np.ndarray:
    values, axes = np.linalg.eigh(objective.vertices.gram(field, objective.degrees * field))
    # One step can make the columns dependent to machine precision; the next ones part them.
    values = np.maximum(values, np.finfo(float).eps * values[:, -1:])
    return objective.vertices.mix(field, axes / np.sqrt(values)[:, None] @ adjoint(axes))


def round_to_group(objective: Objective, field: np.ndarray) -> np.ndarray:
    """The gauge nearest to square blocks, once their common determinant has been turned to 1."""
    if objective.group.special:
        turn = np.sign(objective.vertices.sum(np.sign(np.linalg.det(field))))
        field = field.copy()
        field[:, :, -1:] *= objective.vertices.spread(np.where(turn == 0, 1, turn.conj()))
    return objective.group.project(field)

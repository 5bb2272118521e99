"""The semidefinite relaxation in Burer-Monteiro form, for components whose certificate failed.

Wider blocks can move round the obstacles that trap a gauge. If the relaxation is tight, rounding
its optimum gives the best gauge. If not, its multipliers still give a good lower bound.
See Burer and Monteiro, "A nonlinear programming algorithm for solving semidefinite programs via
low-rank factorization", 2003.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from qml_transport.gauge.synchronization.components import orthonormal_rows
from qml_transport.gauge.synchronization.iterates import GaugeIterate, Iterate, RelaxedIterate
from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.refinement import descend
from qml_transport.gauge.synchronization.spectral import round_to_group

_ACCURACY = 1e-7
_ITERATIONS = 60
_ROUNDINGS = 16


def relax(objective: Objective) -> Iterator[Iterate]:
    """Yield the iterates of a descent over wide blocks, from a random start."""
    k = objective.group.size
    width = k + (6 if objective.group.real else 3)
    field = objective.group.gaussian(objective.task.rng, (len(objective.degrees), k, width))
    start = RelaxedIterate(objective, orthonormal_rows(field))
    yield start
    yield from islice(descend(start, _ACCURACY), _ITERATIONS)


def round_relaxed(objective: Objective, point: np.ndarray) -> np.ndarray:
    """The best gauge from the k principal directions of a wide point, or from random ones."""
    group, vertices = objective.group, objective.vertices
    axes = np.linalg.eigh(vertices.gram(point, objective.degrees * point))[1]
    best = _along(objective, point, axes[:, :, -group.size :])
    for _ in range(_ROUNDINGS):
        directions = group.gaussian(objective.task.rng, (*axes.shape[:2], group.size))
        best = objective.better(best, _along(objective, point, np.linalg.qr(directions)[0]))
    return best


def _along(objective: Objective, point: np.ndarray, directions: np.ndarray) -> np.ndarray:
    gauge = round_to_group(objective, objective.vertices.mix(point, directions))
    if not objective.group.dimension:
        # Flips are cheap, and they change which rounding is best.
        for iterate in descend(GaugeIterate(objective, gauge)):
            gauge = iterate.point
    return gauge

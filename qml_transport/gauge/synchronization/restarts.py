"""New starts for components whose first descent could not be proved optimal."""

from collections.abc import Iterator

import numpy as np

from qml_transport.gauge.synchronization.annealing import annealed
from qml_transport.gauge.synchronization.iterates import GaugeIterate
from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.relaxation import round_relaxed

_SHAKES = (0.03, 0.3)


def restarts(part: Objective, relaxed: np.ndarray, stalled: np.ndarray) -> Iterator[np.ndarray]:
    """Gauges from a point of the relaxation, and from near the one at which the descent stalled."""
    yield round_relaxed(part, relaxed)
    if not part.group.dimension:
        yield annealed(part)
        return
    # Labels with a symmetry, such as real ones in U(k), hold a descent exactly on a saddle point.
    for angle in _SHAKES:
        step = part.task.rng.normal(0, angle, (len(stalled), part.group.dimension, 1))
        yield GaugeIterate(part, stalled).moved(step).point

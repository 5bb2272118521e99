"""``method="newton"``: choosing among the classical fits."""

from dataclasses import replace

import numpy as np

from qml_transport.gauge.groups import SO2, U1
from qml_transport.gauge.synchronization.newton import least_squares
from qml_transport.gauge.synchronization.robust.fit import set_outliers_aside
from qml_transport.gauge.synchronization.robust.signs import fit_signs
from qml_transport.gauge.synchronization.task import Solution, Task


def solve_classically(
    task: Task, robust: bool, threshold: float | None, prove: bool | None
) -> Solution:
    """Fit all the edges by least squares or, if ``robust``, only those that seem sound."""
    if task.group == SO2:
        # As phases, plane rotations are faster and have a tighter relaxation. A rotation has
        # sqrt(2) times the norm of its phase.
        phases = task.labels[:, :1, :1] + 1j * task.labels[:, 1:, :1]
        as_phases = replace(task.weighted(2 * task.topology.weights), labels=phases, group=U1)
        solution = solve_classically(as_phases, robust, threshold and threshold / np.sqrt(2), prove)
        cosines, sines = solution.gauge.real, solution.gauge.imag
        return replace(solution, gauge=np.block([[cosines, -sines], [sines, cosines]]))
    if not robust:
        return least_squares(task, prove)
    if not task.group.dimension:
        return fit_signs(task, least_squares, threshold)
    return set_outliers_aside(task, threshold)

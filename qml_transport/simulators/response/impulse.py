"""The impulse response of U_AB: ``h[:, :, j]`` maps an input to the output j calls later.

Its rows and columns are the 2k boundary states, those of s first. Each h[j] is Hermitian, since
U_AB^dagger is U_AB conjugated by the edge reflection, so the two have the same response.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.problems.explicit import TransportProblem
from qml_transport.progress import progress_bar
from qml_transport.simulators.response.packing import Packing
from qml_transport.simulators.response.recurrence import Recurrence, waves_shape
from qml_transport.simulators.response.rewinding import walk_gradients
from qml_transport.simulators.response.walk import Walk


def impulse_response(problem: TransportProblem, steps: int, boundary_weight: float) -> Tensor:
    """The response of the labelled walk, of shape (2k, 2k, steps), differentiable by the labels."""
    topology, size = problem.graph.topology, 2 * problem.dimension
    labelled = partial(
        Recurrence, topology, terminals=problem.terminals, boundary_weight=boundary_weight
    )
    # The last waves of each column are passed on to the backward pass.
    packing = Packing((size, size, steps), (size, *waves_shape(topology, problem.dimension)))

    def forward(matrices: np.ndarray) -> np.ndarray:
        recurrence, packed = labelled(matrices), np.empty(packing.shape, dtype=complex)
        response, waves = packing.unpack(packed)
        for column, impulse in _impulses(size, steps):
            walk = Walk(recurrence)
            response[:, column] = walk.feed(impulse).reshape(steps, size).T
            waves[column] = walk.waves
        return packed

    def backward(cotangent: np.ndarray, packed: np.ndarray, matrices: np.ndarray) -> list:
        (grad_response,), (response, waves) = packing.unpack(cotangent, 1), packing.unpack(packed)
        recurrence, grad_labels = labelled(matrices), np.zeros_like(matrices)
        for column, impulse in _impulses(size, steps):
            signals = (
                each[:, column].T.reshape(steps, 2, -1) for each in (response, grad_response)
            )
            grad_labels += walk_gradients(recurrence, waves[column], impulse, *signals)[0]
        return [grad_labels]

    inputs = [problem.graph.matrices]
    packed = autodiff.differentiable_call(forward, backward, inputs, packing.shape, has_labels=True)
    return packing.unpack(packed, 1)[0]


def _impulses(size: int, steps: int) -> Iterator[tuple[int, np.ndarray]]:
    with progress_bar("Impulse responses", size, "inputs") as bar:
        for column in range(size):
            impulse = np.zeros((steps, size))
            impulse[0, column] = 1
            yield column, impulse.reshape(steps, 2, -1)
            bar.update()

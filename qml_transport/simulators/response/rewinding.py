"""The gradient of a walk, found by running it backwards, so that no past state is kept.

D is Hermitian, so the gradient by the wave p obeys the recurrence of p itself, in reversed time.
"""

import numpy as np

from qml_transport.progress import progress_bar
from qml_transport.simulators.response.recurrence import Recurrence, tiled, untiled


def walk_gradients(
    recurrence: Recurrence,
    waves: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray,
    grad_outputs: np.ndarray,
    grad_private_state: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The gradients by the labels, for changes that keep them unitary, and by the inputs.

    Args:
        recurrence: the walk's coefficients.
        waves: its last two waves.
        inputs, outputs: the signals of all its steps.
        grad_outputs, grad_private_state: the gradients of a loss by the outputs and by the last
            private state, as ``autodiff.differentiable_call`` defines them.
    """
    from qml_transport.simulators.response import kernels  # Importing numba waits until here.

    steps, arcs, size = len(inputs), recurrence.arcs, recurrence.dimension
    absorbed = recurrence.new_signal(inputs - outputs)
    cotangents = np.zeros((steps + 2, 2, size), dtype=complex)
    cotangents[:steps] = grad_outputs
    adjoints, gradient = recurrence.new_waves(), np.zeros_like(recurrence.blocks)
    if grad_private_state is not None:
        grad_private_state = recurrence.in_own_order(grad_private_state)
        last, beyond = (steps - 1) & 1, steps & 1
        arriving = waves[last].take(arcs.head, axis=0)[:, None, :size]
        gradient += tiled((grad_private_state / recurrence.stars)[:, :, None] * arriving.conj())
        adjoints[last, :, :size] = 2 * recurrence.onto_vertices(
            recurrence.flipped(grad_private_state)
        )
        # The recurrence subtracts this one from the gradient by the wave before the last.
        adjoints[beyond, :, :size] = 2 * recurrence.onto_vertices(grad_private_state)

    arguments = waves.copy(), adjoints, gradient, absorbed, cotangents
    with progress_bar("Walking backwards", steps) as bar:
        for stop in range(steps, 0, -recurrence.burst):
            start = max(stop - recurrence.burst, 0)
            recurrence.run(kernels.rewind, *arguments, start, stop)
            bar.update(stop - start)

    grad_blocks = untiled(gradient) * recurrence.scales
    grad_labels = np.empty((len(grad_blocks) // 2, size, size), dtype=complex)
    along = np.flatnonzero(arcs.forward)
    grad_daggers = grad_blocks[along].conj().swapaxes(1, 2)
    grad_labels[arcs.edge[along]] = grad_blocks[arcs.reverse[along]] + grad_daggers
    return grad_labels, cotangents[:steps]

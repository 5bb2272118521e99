"""Corrects ``diff_method="adjoint"`` of probabilities on ``default.qubit``.

PennyLane 0.45 casts a circuit's trainable parameters to complex, and binds them back to its first
positions instead of their own. Values and gradients are then silently wrong wherever a constant
angle precedes a trainable one, as it does in every template here. No operation can see which
method it runs under, so the transform is replaced. Circuits that it got right stay as they were.
"""

from collections.abc import Callable

import pennylane as qp
from pennylane.devices import default_qubit
from pennylane.tape import QuantumScript

ORIGINAL = default_qubit.adjoint_state_measurements


@qp.transform
def adjoint_state_measurements(
    tape: QuantumScript, device_vjp: bool = False
) -> tuple[list[QuantumScript], Callable]:
    """PennyLane's transform of this name, with each parameter bound to its own position."""
    constant = tape.copy(trainable_params=[])
    [measured], postprocessing = ORIGINAL(constant, device_vjp=device_vjp)
    if measured is constant:
        return [tape], postprocessing
    values = [qp.math.cast(value, complex) for value in tape.get_parameters()]
    bound = measured.bind_new_parameters(values, tape.trainable_params)
    return [bound.copy(trainable_params=tape.trainable_params)], postprocessing


default_qubit.adjoint_state_measurements = adjoint_state_measurements

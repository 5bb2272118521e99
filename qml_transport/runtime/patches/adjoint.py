"""Corrects ``diff_method="adjoint"`` of probabilities on ``default.qubit``.

There PennyLane 0.45 gives silently wrong results in two cases, which the templates here run into:

- A constant angle precedes a trainable one. The trainable parameters are cast to complex, and bound
  back to the circuit's first positions instead of their own.
- The wires are first used out of order. The state then has them in order of use, and its Jacobian
  in order of number.

No operation can see which method it runs under, so the transform is replaced. Circuits that it got
right keep their results.
"""

from collections.abc import Callable

import pennylane as qp
from pennylane.devices import default_qubit
from pennylane.measurements import ExpectationMP
from pennylane.tape import QuantumScript

ORIGINAL = default_qubit.adjoint_state_measurements


@qp.transform
def adjoint_state_measurements(
    tape: QuantumScript, device_vjp: bool = False
) -> tuple[list[QuantumScript], Callable]:
    """PennyLane's transform of this name, on wires numbered by use and with parameters in place."""
    if all(isinstance(measurement, ExpectationMP) for measurement in tape.measurements):
        return ORIGINAL(tape, device_vjp=device_vjp)
    [ordered], _ = qp.map_wires(tape, {wire: place for place, wire in enumerate(tape.wires)})
    [measured], postprocessing = ORIGINAL(ordered.copy(trainable_params=[]), device_vjp=device_vjp)
    values = [qp.math.cast(value, complex) for value in tape.get_parameters()]
    bound = measured.bind_new_parameters(values, tape.trainable_params)
    return [bound.copy(trainable_params=tape.trainable_params)], postprocessing


default_qubit.adjoint_state_measurements = adjoint_state_measurements

"""Corrects ``diff_method="adjoint"`` on ``default.qubit``, for circuits with templates only.

PennyLane 0.45 gives silently wrong results in three cases, which decomposed templates run into:

- A constant angle precedes a trainable one, and the circuit measures probabilities. The trainable
  parameters are cast to complex, and bound back to the first positions instead of their own.
- The wires are first used out of order. The state then has them in order of use, and its Jacobian
  in order of number.
- A constant gate has several parameters, or prepares a state. The Jacobian then loses count of the
  parameters, or of the wires.

The device has decomposed the templates by then, so its decomposition marks the circuits that had
any. All others pass through PennyLane's own transforms.
"""

import functools
from collections.abc import Callable
from typing import Any

import pennylane as qp
from pennylane.devices import default_qubit
from pennylane.measurements import ExpectationMP, StateMP
from pennylane.operation import Operator, StatePrepBase
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qml_transport.runtime.patches.marking import HadTemplates, is_ours, marked
from qml_transport.simulators.memory import require_state

_decompose = default_qubit.decompose.tape_transform
_measure_state = default_qubit.adjoint_state_measurements.tape_transform


def _is_counted_right(operator: Operator) -> bool:
    is_simple = operator.num_params <= 1 and not isinstance(operator, StatePrepBase)
    runs = default_qubit.adjoint_ops(operator) and default_qubit.stopping_condition(operator)
    return runs and (is_simple or not operator.has_decomposition)


@qp.transform
@functools.wraps(_decompose)
def decompose(
    tape: QuantumScript, stopping_condition: Callable, *args: Any, **options: Any
) -> tuple[Any, Callable]:
    if stopping_condition is not default_qubit.adjoint_ops or not is_ours(tape):
        return _decompose(tape, stopping_condition, *args, **options)
    [gates], postprocessing = _decompose(tape, _is_counted_right, *args, **options)
    return [marked(gates)], postprocessing


@qp.transform
@functools.wraps(_measure_state)
def adjoint_state_measurements(
    tape: QuantumScript, device_vjp: bool = False
) -> tuple[Any, Callable]:
    if not isinstance(tape, HadTemplates):
        return _measure_state(tape, device_vjp)
    values = tape.get_parameters(trainable_only=False, operations_only=True)
    places = sorted(qp.math.get_trainable_indices(values))
    has_state = not all(isinstance(each, ExpectationMP) for each in tape.measurements)
    if places:
        # The method keeps a state for each gate that it differentiates, or for each observable.
        copies = 4 + (3 * len(places) if has_state else len(tape.measurements))
        remedy = "Use diff_method='backprop', which runs a template whole."
        require_state(len(tape.wires), "the adjoint method", remedy, copies=copies)
    if not has_state or any(each.diagonalizing_gates() for each in tape.measurements):
        return _measure_state(tape, device_vjp)
    numbers = tape.map_to_standard_wires().wires
    order = Wires([wire for _, wire in sorted(zip(numbers, tape.wires, strict=True))])
    bound = tape.bind_new_parameters([qp.math.cast(values[i], complex) for i in places], places)
    postprocessing = functools.partial(
        default_qubit.all_state_postprocessing, measurements=tape.measurements, wire_order=order
    )
    return [
        bound.copy(measurements=[StateMP(wires=order)], trainable_params=places)
    ], postprocessing


default_qubit.decompose = decompose
default_qubit.adjoint_state_measurements = adjoint_state_measurements

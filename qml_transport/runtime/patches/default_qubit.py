"""Makes stock ``default.qubit`` run templates by their kernel, and refuse those that cannot fit.

This is the only use of ``pennylane.devices.qubit``, which PennyLane documents as internal.
"""

import functools
import importlib
from numbers import Integral
from typing import Any

import pennylane as qp
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from qml_transport.autodiff import Tensor
from qml_transport.circuits.template import Template
from qml_transport.simulators.memory import require_state


def _has_kernel(operator: Operator) -> bool:
    if isinstance(operator, qp.ops.Pow) and not isinstance(operator.z, Integral):
        return False
    if isinstance(operator, qp.ops.Controlled | qp.ops.Adjoint | qp.ops.Pow):
        return _has_kernel(operator.base)
    if isinstance(operator, qp.ops.Prod):
        return any(map(_has_kernel, operator.operands))
    return isinstance(operator, Template)


def _register(kind: type) -> None:
    """Send operators of a kind to the kernel if they hold a template, and others on as before."""
    previous = apply_operation.dispatch(kind)

    @apply_operation.register(kind)
    def apply(
        operator: Operator, state: Tensor, is_state_batched: bool = False, *args: Any, **kwargs: Any
    ) -> Tensor:
        if not _has_kernel(operator):
            return previous(operator, state, is_state_batched, *args, **kwargs)
        from qml_transport.simulators import kernel  # Importing numba waits until here.

        return kernel.apply(operator, state, is_state_batched)


for _kind in (Template, qp.ops.Controlled, qp.ops.Adjoint, qp.ops.Pow, qp.ops.Prod):
    _register(_kind)

_simulate: Any = importlib.import_module("pennylane.devices.qubit.simulate")


@functools.wraps(_simulate.get_final_state)
def _final_state(circuit: QuantumScript, *args: Any, **kwargs: Any) -> Any:
    """The state is allocated before any operation is applied, so the kernel would be too late."""
    if any(map(_has_kernel, circuit.operations)):
        remedy = "Run an algorithm template on the device 'transport.qubit'."
        copies = 4 * (circuit.batch_size or 1)
        require_state(len(circuit.wires), "default.qubit", remedy, copies=copies)
    return _final_state.__wrapped__(circuit, *args, **kwargs)


_simulate.get_final_state = _final_state

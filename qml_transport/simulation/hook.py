"""Makes stock ``default.qubit`` run templates by their kernel.

This is the only use of ``apply_operation``, which PennyLane documents as internal.
"""

from typing import Any

import pennylane as qp
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator

from qml_transport.autodiff import Tensor
from qml_transport.templates.base import Template


def _has_kernel(operator: Operator) -> bool:
    if isinstance(operator, qp.ops.Pow) and not isinstance(operator.z, int):
        return False
    if isinstance(operator, qp.ops.Controlled | qp.ops.Adjoint | qp.ops.Pow):
        return _has_kernel(operator.base)
    if isinstance(operator, qp.ops.Prod):
        return operator.batch_size is None and any(map(_has_kernel, operator.operands))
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
        from qml_transport.simulation import kernel  # Importing numba waits until here.

        return kernel.apply(operator, state, is_state_batched)


for _kind in (Template, qp.ops.Controlled, qp.ops.Adjoint, qp.ops.Pow, qp.ops.Prod):
    _register(_kind)

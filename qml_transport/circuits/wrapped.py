"""Templates inside PennyLane's own operators, such as ``qp.ctrl`` and ``qp.pow``."""

from numbers import Integral

import pennylane as qp
from pennylane.operation import Operator

from qml_transport.circuits.template import Template


def holds_template(value: object) -> bool:
    """Whether an operator, or any in a list, is a template or is built from one."""
    if isinstance(value, Operator):
        parts = *getattr(value, "operands", ()), *value.hyperparameters.values()
        return isinstance(value, Template) or holds_template(parts)
    return isinstance(value, list | tuple) and any(map(holds_template, value))


def absorbed(operator: Operator) -> Template | None:
    """A controlled, inverted or repeated template as one template; None for anything else."""
    if isinstance(operator, Template):
        return operator
    if not isinstance(operator, qp.ops.SymbolicOp) or (base := absorbed(operator.base)) is None:
        return None
    with qp.QueuingManager.stop_recording():
        if isinstance(operator, qp.ops.Controlled):
            bits = map(int, operator.control_values)
            return base.modified(dict(zip(operator.control_wires, bits, strict=True)), False)
        if isinstance(operator, qp.ops.Pow) and isinstance(operator.z, Integral):
            return base.repeated(int(operator.z))
        return base.adjoint() if isinstance(operator, qp.ops.Adjoint) else None

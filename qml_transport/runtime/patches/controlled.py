"""Makes ``qp.ctrl(template)`` decompose to the template's own controlled circuit.

PennyLane asks an operator for that under one control only. Under more, it would control every
gate, also those that cancel, and devices would run another circuit than the one that is counted.
"""

import functools

from pennylane.operation import Operator
from pennylane.ops import Controlled

from qml_transport.circuits.wrapped import absorbed

_gate_by_gate = Controlled.decomposition


@functools.wraps(_gate_by_gate)
def _decomposition(operator: Controlled) -> list[Operator]:
    template = absorbed(operator)
    return _gate_by_gate(operator) if template is None else [template.queue()]


Controlled.decomposition = _decomposition

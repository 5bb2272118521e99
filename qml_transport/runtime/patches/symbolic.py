"""Makes ``qp.ctrl`` and ``qp.pow`` of a template decompose to one template.

PennyLane asks an operator for its controlled circuit under one control only. Under more, it would
control every gate, also those that cancel, and devices would run another circuit than the one that
is counted. It would also unroll the power of an inverse.
"""

import functools

from pennylane.operation import Operator
from pennylane.ops import Controlled, Pow

from qml_transport.circuits.wrapped import absorbed


def _patch(kind: type[Operator]) -> None:
    original = kind.decomposition

    @functools.wraps(original)
    def decomposition(operator: Operator) -> list[Operator]:
        template = absorbed(operator)
        return original(operator) if template is None else [template.queue()]

    kind.decomposition = decomposition


_patch(Controlled)
_patch(Pow)

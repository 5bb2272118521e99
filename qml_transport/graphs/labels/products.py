"""Joining gates into one operator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qml_transport.deferred import qp

if TYPE_CHECKING:
    from pennylane.operation import Operator

_WIDEST_PAULI_SUM = 4


def product(gates: Sequence[Operator]) -> Operator:
    """The operator that applies some gates in time order.

    ``qp.prod`` multiplies gates such as H out as a sum of Pauli words, of which n Hadamard gates
    have 2^n. A product on more than a few wires does without that sum.
    """
    if len(gates) <= 1:
        return gates[0] if gates else qp.Identity(0)
    if len({wire for gate in gates for wire in gate.wires}) <= _WIDEST_PAULI_SUM:
        return qp.prod(*reversed(gates))
    operator = qp.ops.Prod(*reversed(gates), _pauli_rep=qp.pauli.PauliSentence())
    operator._pauli_rep = None
    return operator

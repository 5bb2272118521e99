"""Rewriting an operator so that its arrays are safe to simulate, to replace and to trace."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qml_transport import autodiff
from qml_transport.deferred import is_operator, qp, unrecorded

if TYPE_CHECKING:
    from pennylane.operation import Operator


def in_double_precision(operator: Operator) -> Operator:
    """An operator whose matrix is unitary to double precision. K calls multiply its defect."""
    data = [autodiff.widened(value) for value in operator.data]
    if all(new is old for new, old in zip(data, operator.data, strict=True)):
        return operator
    with unrecorded():
        return qp.ops.functions.bind_new_parameters(operator, data)


def rebindable(operator: Operator) -> Operator:
    """An equal operator that lists all its arrays in ``data``, and leaves them as they are.

    In PennyLane 0.45, ``qp.evolve`` omits its Hamiltonian's coefficients and then cannot take new
    parameters. ``qp.exp`` multiplies an array by its base's factor in place, each time that it is
    asked whether it has a decomposition.
    """
    if not isinstance(operator, qp.ops.Prod | qp.ops.SymbolicOp):
        return operator
    with unrecorded():
        if isinstance(operator, qp.ops.Exp):
            return _exponential(operator)
        parts, metadata = operator._flatten()
        new = [rebindable(part) if is_operator(part) else part for part in parts]
        if all(a is b for a, b in zip(new, parts, strict=True)):
            return operator
        return operator._unflatten(new, metadata)


def _exponential(operator: Operator) -> Operator:
    arrays = operator.data[0], *operator.base.data
    if len(arrays) == 1 or all(isinstance(each, int | float | complex) for each in arrays):
        return operator
    base = operator.base
    if isinstance(base, qp.ops.LinearCombination) and len(base) == 1:
        [factor], [term] = base.terms()
    elif isinstance(base, qp.ops.SProd) or isinstance(base := base.simplify(), qp.ops.SProd):
        factor, term = base.scalar, base.base
    else:
        is_evolution = isinstance(operator, qp.ops.Evolution)
        return qp.exp(operator.base, operator.coeff) if is_evolution else operator
    return _exponential(type(operator)(term, operator.data[0] * factor))

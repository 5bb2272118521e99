"""Making an operator mean one unitary on every device.

Some devices use an operator's matrix, and others its decomposition. The two differ for a
fractional power, whose decomposition may take another root, and a randomised template such as
``QDrift`` decomposes differently each time. So such an operator is replaced, once: by its matrix
if it has one of a workable size, and otherwise by gates: those of the same root, or one draw.
"""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from qml_transport import autodiff
from qml_transport.deferred import qp, unrecorded
from qml_transport.errors import TransportError
from qml_transport.graphs.labels.dense import operator_matrix
from qml_transport.graphs.labels.products import product
from qml_transport.graphs.labels.rewriting import rebindable
from qml_transport.parameters import find_parameters, frozen

if TYPE_CHECKING:
    from pennylane.operation import Operator

LARGEST_COMPARED = 10
"""The most wires of an operator whose matrix is formed for a comparison."""

_EXACT = (
    "pennylane.ops.identity",
    "pennylane.ops.meta",
    "pennylane.ops.qubit.",
    "pennylane.ops.op_math.controlled_ops",
    "pennylane.templates.subroutines.select_pauli_rot",
    "qml_transport.",
)
"""The modules of the gates that equal their decompositions, global phase included."""


def pinned(operator: Operator, name: str) -> Operator:
    """An operator whose matrix and decomposition agree, which is the same object if they did."""
    if type(operator).__module__.startswith(_EXACT):
        return operator
    operator = rebindable(operator)
    with unrecorded():
        if isinstance(operator, qp.ops.Prod | qp.ops.ChangeOpBasis):
            factors = [pinned(factor, name) for factor in operator.operands]
            return operator if _same(factors, operator.operands) else product(factors[::-1])
        if isinstance(operator, qp.ops.Adjoint | qp.ops.Controlled) or _is_repetition(operator):
            return _with_base(operator, pinned(operator.base, name))
        if not operator.has_decomposition:
            return operator
        if operator.has_matrix and len(operator.wires) <= LARGEST_COMPARED:
            return _compared(operator, name)
        if _is_root(operator):
            return _wide_root(operator, name)
        gates = operator.decomposition()
        fixed = [pinned(gate, name) for gate in gates]
        if _is_repeatable(operator) and _same(fixed, gates):
            return operator
        return _product(fixed, operator)


def _wide_root(operator: Operator, name: str) -> Operator:
    """A fractional power as gates with the root that its matrix has, the principal one."""
    base = operator.base
    if isinstance(base, qp.ops.Controlled):
        return _with_base(base, pinned(qp.pow(base.base, operator.z), name))
    if isinstance(base, qp.MultiRZ | qp.PauliRot):
        angle = autodiff.concrete(base.data[0])
        if angle is not None and (abs(angle) < 2 * np.pi).all():
            return _as_gates(operator, name)
    raise _ambiguous(operator, name)


def _compared(operator: Operator, name: str) -> Operator:
    """The operator if its gates have its matrix, and otherwise that matrix."""
    parameters = find_parameters(operator)
    if any(autodiff.concrete(value) is None for value in parameters):
        # Under jax.jit there are no values to compare.
        if _is_root(operator):
            raise _ambiguous(operator, name)
        return operator if _is_repeatable(operator) else _as_gates(operator, name)
    plain, wires = frozen(operator), operator.wires or [0]
    matrix, gates = operator_matrix(plain, wires), _as_gates(operator, name)
    if np.allclose(operator_matrix(frozen(gates), wires), matrix, rtol=0, atol=1e-10):
        is_stable = _is_repeatable(operator) and not (parameters and _is_root(operator))
        return operator if is_stable else gates
    if parameters:
        raise _ambiguous(operator, name)
    return qp.QubitUnitary(matrix, wires)


def _ambiguous(operator: Operator, name: str) -> TransportError:
    return TransportError(
        f"The {operator.name} in {name} has a matrix and a decomposition that can differ, so "
        "devices would disagree. Write it as plain gates: for a fractional power, scale the angle."
    )


def _as_gates(operator: Operator, name: str) -> Operator:
    return _product([pinned(gate, name) for gate in operator.decomposition()], operator)


def _product(gates: Sequence[Operator], whole: Operator) -> Operator:
    """Gates in time order as one operator, which still covers the wires of the whole."""
    used = {wire for gate in gates for wire in gate.wires}
    idle = [qp.Identity(wire) for wire in whole.wires if wire not in used]
    return product([*gates, *idle[::-1]] or [qp.Identity(whole.wires)])


def _with_base(operator: Operator, base: Operator) -> Operator:
    if base is operator.base:
        return operator
    if isinstance(operator, qp.ops.Controlled):
        return qp.ctrl(base, operator.control_wires, operator.control_values)
    return qp.adjoint(base) if isinstance(operator, qp.ops.Adjoint) else qp.pow(base, operator.z)


def _is_repetition(operator: Operator) -> bool:
    return isinstance(operator, qp.ops.Pow) and isinstance(operator.z, Integral)


def _is_root(operator: Operator) -> bool:
    return isinstance(operator, qp.ops.Pow) and not _is_repetition(operator)


def _is_repeatable(operator: Operator) -> bool:
    """Whether the decomposition is known to be the same each time."""
    is_seeded = isinstance(operator.hyperparameters.get("seed", 0), Integral)
    return is_seeded and type(operator).__module__.startswith("pennylane.")


def _same(first: Sequence[Operator], second: Sequence[Operator]) -> bool:
    return all(a is b for a, b in zip(first, second, strict=True))

"""The matrix of an operator that holds products.

The factors are multiplied here, because PennyLane 0.45's own matrix of a product can be wrong. It
exchanges wires when a factor joins distant ones, as in ``H(0) @ T(1) @ CNOT([0, 2])``, and under
PyTorch it drops the imaginary part of a factor that follows a real one.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from operator import add, matmul
from typing import TYPE_CHECKING

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.deferred import qp, unrecorded

if TYPE_CHECKING:
    from pennylane.operation import Operator


def operator_matrix(operator: Operator, order: Sequence[Hashable] | None = None) -> Tensor:
    """The dense matrix of an operator on the wires ``order``, by default its own."""
    with unrecorded():
        return _matrix(operator, list(operator.wires if order is None else order))


def _matrix(operator: Operator, wires: list[Hashable]) -> Tensor:
    if isinstance(operator, qp.ops.Prod):
        return _combined(matmul, operator.operands, wires)
    if isinstance(operator, qp.ops.Sum):
        return _combined(add, operator.operands, wires)
    if isinstance(operator, qp.ops.SymbolicOp) and _hides_a_product(base := operator.base):
        operator = copy.copy(operator)
        whole = qp.QubitUnitary(_matrix(base, list(base.wires)), base.wires)
        operator.hyperparameters["base"] = whole
    if not operator.has_matrix and operator.has_decomposition:
        return _combined(matmul, operator.decomposition()[::-1] or [qp.Identity(wires)], wires)
    return autodiff.as_complex(operator.matrix(wire_order=wires or None))


def _combined(
    combine: Callable[[Tensor, Tensor], Tensor], parts: Sequence[Operator], wires: list[Hashable]
) -> Tensor:
    matrices = (_matrix(part, wires) for part in parts)
    return reduce(lambda left, right: combine(*autodiff.alike(left, right)), matrices)


def _hides_a_product(operator: Operator) -> bool:
    """Whether its matrix may come from a product of matrices. That of Pauli words does not."""
    is_compound = operator.arithmetic_depth or not operator.has_matrix
    return bool(is_compound and operator.wires) and operator.pauli_rep is None

"""Checking the unitaries on edges and vertices, given as matrices or PennyLane operators."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pennylane as qp
from autograd.tracer import isbox
from pennylane.operation import Channel, Operation, Operator, StatePrepBase
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.errors import TransportError

Label = Any
"""A k x k unitary matrix, a phase (k = 1) or a PennyLane operator."""

Labels = Any
"""A stack of matrices, or a tuple of operators on wires 0, 1, ..."""

Namer = Callable[[int], str]

ROUNDING = 2e-6
"""How far rounding to six decimals moves an entry of U^dagger U, over sqrt(k), with a margin."""

_LARGEST_CHECKED_OPERATOR = 8


def qubits_for(count: int) -> int:
    """The wires of a register that holds ``count`` values. No register is empty."""
    return max(1, (int(count) - 1).bit_length())


def checked_labels(
    labels: Sequence[Label], name: Namer, wires: Iterable[Hashable] | None = None
) -> tuple[Labels, int]:
    """Check unitaries, and return them in one form with their dimension k.

    Args:
        labels: the unitaries. If any is an operator, all become operators.
        name: names the unitary at a position, for errors.
        wires: the wires of the operators, most significant first.
    """
    if not isinstance(labels, list | tuple) or not any(isinstance(u, Operator) for u in labels):
        matrices = _unitary(_stacked(labels, name), name)
        return matrices, int(matrices.shape[-1])
    operators = [label for label in labels if isinstance(label, Operator)]
    for operator in operators:
        qp.QueuingManager.remove(operator)
    order = _wire_order(operators) if wires is None else Wires(list(wires))
    with qp.QueuingManager.stop_recording():
        placed = tuple(on_wires(label, order, name(i)) for i, label in enumerate(labels))
    return placed, 2 ** len(order)


def as_matrices(labels: Labels, dimension: int) -> Tensor:
    """The stack of matrices of checked labels."""
    if not isinstance(labels, tuple):
        return labels
    if not labels:
        return np.zeros((0, dimension, dimension))
    order = list(range(qubits_for(dimension)))
    with qp.QueuingManager.stop_recording():
        return autodiff.stack([operator_matrix(label, order) for label in labels])


def operator_matrix(operator: Operator, order: Sequence[Hashable]) -> Tensor:
    """The dense matrix of an operator on the wires ``order``."""
    matrix = qp.matrix(operator, wire_order=order)
    return matrix if autodiff.is_traced(matrix) else autodiff.as_complex(matrix)


def _wire_order(operators: Sequence[Operator]) -> Wires:
    used: list[Any] = list(dict.fromkeys(wire for op in operators for wire in op.wires)) or [0]
    return Wires(sorted(used) if all(isinstance(w, int | np.integer) for w in used) else used)


def on_wires(label: Label, order: Wires, name: str) -> Operator:
    """Check one unitary on the wires ``order``, and return it as an operator on 0, 1, ..."""
    if not isinstance(label, Operator):
        matrix = _unitary(_stacked([label], lambda _: name), lambda _: name)[0]
        if matrix.shape[-1] != 2 ** len(order):
            raise TransportError(
                f"Mixed sizes: {name} has size {matrix.shape[-1]}, but the operators act on "
                f"{len(order)} wires. Give every label size {2 ** len(order)}."
            )
        return qp.QubitUnitary(matrix, wires=range(len(order)))
    if outside := [wire for wire in label.wires if wire not in order]:
        raise TransportError(
            f"Wire {outside[0]!r} of {name} is not among the wires {order.tolist()}; "
            "move the operator there, or list more wires in label_wires."
        )
    check_operator(label, name)
    return label.map_wires({wire: order.index(wire) for wire in label.wires})


def check_operator(operator: Operator, name: str) -> None:
    """Refuse an operator that is not one unitary."""
    if operator.batch_size is not None:
        raise TransportError(f"The parameters of {name} are a batch; give one value for each.")
    values = [value for value in map(autodiff.concrete, operator.data) if value is not None]
    if not all(np.isfinite(value).all() for value in values):
        raise TransportError(f"The parameters of {name} hold NaN or infinity; give finite ones.")
    if isinstance(operator, qp.SpecialUnitary) and isbox(operator.data[0]):
        raise TransportError(
            f"Autograd cannot differentiate the SpecialUnitary of {name}; use JAX or PyTorch, "
            "rotation gates, or a Parametrisation."
        )
    if isinstance(operator, Channel | StatePrepBase):
        raise TransportError(f"The operator {operator.name} of {name} is not unitary; use a gate.")
    # Gates with real angles are unitary by construction; sums and matrices may not be.
    is_gate = isinstance(operator, Operation) and not operator.arithmetic_depth
    if is_gate and all(value.ndim == 0 and np.isrealobj(value) for value in values):
        return
    if operator.has_matrix and len(operator.wires) <= _LARGEST_CHECKED_OPERATOR:
        matrix = autodiff.concrete(operator.matrix())
        if matrix is not None:
            _unitarity_defect(matrix[None], lambda _: name)


def _stacked(labels: Any, name: Namer) -> Tensor:
    if isinstance(labels, list | tuple):
        items = [_as_array(label, name, i) for i, label in enumerate(labels)]
        items = [qp.math.reshape(item, (1, 1)) if item.ndim == 0 else item for item in items]
        for i, item in enumerate(items):
            if item.shape != items[0].shape:
                raise TransportError(
                    f"Mixed sizes: {name(0)} has shape {tuple(items[0].shape)} and {name(i)} has "
                    f"shape {tuple(item.shape)}. Give every label the same size."
                )
        labels = autodiff.stack(items) if items else np.zeros((0, 1, 1))
    labels = _as_array(labels, name, 0)
    if labels.ndim == 1:
        labels = qp.math.reshape(labels, (-1, 1, 1))
    if labels.ndim != 3 or not 0 < labels.shape[1] == labels.shape[2]:
        raise TransportError(
            f"The shape of {name(0)} is {tuple(labels.shape[1:])}; give a square matrix."
        )
    return labels


def _as_array(label: Any, name: Namer, position: int) -> Tensor:
    try:
        if autodiff.is_traced(label := autodiff.gathered(label)):
            return label
        array = np.asarray(autodiff.concrete(label))
    except ValueError:
        array = np.empty(0, dtype=object)
    if array.dtype.kind not in "biufc":
        raise TransportError(
            f"Cannot read {name(position)}, a {type(label).__name__}; give a matrix of numbers "
            "or a PennyLane operator such as qp.H(0)."
        )
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _unitarity_defect(matrices: np.ndarray, name: Namer) -> float:
    """The largest entry of any U^dagger U - I, which must be within rounding."""
    size = matrices.shape[-1]
    with np.errstate(invalid="ignore", over="ignore"):
        gram = autodiff.dagger(matrices) @ matrices
        defects = np.abs(gram - np.eye(size)).max(axis=(1, 2), initial=0)
    if (bad := np.flatnonzero(~(defects <= 2 * ROUNDING * np.sqrt(size)))).size:
        if not np.isfinite(matrices[bad[0]]).all():
            raise TransportError(f"There is NaN or infinity in {name(bad[0])}; give a unitary.")
        raise TransportError(
            f"Not unitary: {name(bad[0])} has U^dagger U off the identity by "
            f"{defects[bad[0]]:.2g}. Give at least six decimals, or project it with "
            "scipy.linalg.polar."
        )
    return float(defects.max(initial=0))


def _unitary(matrices: Tensor, name: Namer) -> Tensor:
    """Check nearly unitary matrices, and remove their rounding errors."""
    values = autodiff.concrete(matrices)
    defect = 0.0 if values is None else _unitarity_defect(values, name)
    if autodiff.is_traced(matrices):
        # The step also removes any non-unitary direction from the gradient.
        return _polish(autodiff.as_complex(matrices))
    # Matrices that are unitary to machine precision stay as they are, bit for bit.
    matrices = _polish(_polish(matrices)) if defect > 1e-13 else matrices.copy()
    matrices.setflags(write=False)
    return matrices


def _polish(matrices: Tensor) -> Tensor:
    """One Newton-Schulz step towards the nearest unitary, which squares the distance to it."""
    return 1.5 * matrices - 0.5 * matrices @ (autodiff.dagger(matrices) @ matrices)

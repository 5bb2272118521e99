"""PennyLane operators in JSON, as trees of named gates. A file can build only what is listed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qml_transport.deferred import is_operator, qp
from qml_transport.errors import TransportError
from qml_transport.files import limits
from qml_transport.files.gates import GATES, name_among
from qml_transport.files.json_values import Json, decode_array, encode_array, fields, values_of
from qml_transport.files.text import shown
from qml_transport.graphs.labels import operator_matrix

if TYPE_CHECKING:
    from pennylane.operation import Operator


# Each of these is made from its parameters and its wires.
_LEAVES = [*GATES, "MultiRZ", "QFT", "QubitUnitary", "DiagonalQubitUnitary", "SpecialUnitary"]

# Each of these is made from its operands and then its parameters.
_ARITHMETIC: dict[str, Any] = {
    "Prod": lambda *factors: qp.ops.Prod(*factors),
    "Sum": lambda *terms: qp.ops.Sum(*terms),
    "Adjoint": lambda base: qp.adjoint(base),
    "Pow": lambda base, exponent: qp.pow(base, exponent),
    "SProd": lambda base, scalar: qp.s_prod(scalar, base),
    "Exp": lambda base, coefficient: qp.exp(base, coefficient),
    "Evolution": lambda generator, time: qp.evolve(generator, time),
}

_LARGEST_SAVED_MATRIX = 8
"""In qubits, for an operator that was not given as a matrix."""


def encode_operator(operator: Operator, depth: int = 0) -> Json:
    """An operator as JSON. One without a name here is saved as its gates, or as its matrix."""
    limits.at_most(limits.MAX_NESTING, depth, "The nesting of an operator")
    if name := name_among(_LEAVES, operator):
        return _record(name, parameters=operator.data, wires=operator.wires)
    if type(operator) is qp.PauliRot:
        word = operator.hyperparameters["pauli_word"]
        return _record("PauliRot", parameters=operator.data, wires=operator.wires) | {"word": word}
    if isinstance(operator, qp.ops.Controlled):
        return _record("Controlled", wires=operator.control_wires) | {
            "control_values": [bool(value) for value in operator.control_values],
            "operands": [encode_operator(operator.base, depth + 1)],
        }
    if parts := _arithmetic_parts(operator):
        name, operands, parameters = parts
        encoded = [encode_operator(operand, depth + 1) for operand in operands]
        return _record(name, parameters=parameters) | {"operands": encoded}
    return encode_operator(_substitute(operator), depth + 1)


def _record(name: str, parameters: Any = (), wires: Any = ()) -> Json:
    record = {
        "name": name,
        "parameters": [encode_array(values_of(value)) for value in parameters],
        "wires": [int(wire) for wire in wires],
    }
    return {key: value for key, value in record.items() if value}


def _arithmetic_parts(operator: Operator) -> tuple[str, Any, list] | None:
    match operator:
        case qp.ops.Prod():
            return "Prod", operator.operands, []
        case qp.ops.Sum():
            return "Sum", operator.operands, []
        case qp.ops.Adjoint():
            return "Adjoint", [operator.base], []
        case qp.ops.Pow():
            return "Pow", [operator.base], [operator.z]
        case qp.ops.SProd():
            return "SProd", [operator.base], [operator.scalar]
        case qp.ops.Evolution():
            return "Evolution", [operator.base], [operator.param]
        case qp.ops.Exp():
            return "Exp", [operator.base], [operator.coeff]
    return None


def _substitute(operator: Operator) -> Operator:
    """The same unitary as a product of gates or, failing that, as a small matrix."""
    wires = operator.wires
    small = operator.has_matrix and len(wires) <= _LARGEST_SAVED_MATRIX
    matrix = values_of(operator_matrix(operator, wires)) if small else None
    if operator.has_decomposition:
        gates = operator.decomposition() or [qp.Identity(wires)]
        if all(is_operator(gate) and wires.contains_wires(gate.wires) for gate in gates):
            product = qp.prod(*reversed(gates))
            # A decomposition may drop a global phase, which matters in a label.
            if matrix is None or _has_matrix(product, wires, matrix):
                return product
    if matrix is None:
        raise TransportError(
            f"Cannot save the operator {operator.name}: it has neither a decomposition on its own "
            f"wires nor a matrix on at most {_LARGEST_SAVED_MATRIX}. Build it from standard gates."
        )
    return qp.QubitUnitary(matrix, wires=wires)


def _has_matrix(operator: Operator, wires: Any, matrix: np.ndarray) -> bool:
    return bool(np.abs(values_of(operator_matrix(operator, wires)) - matrix).max() < 1e-12)


def decode_operator(record: Json, depth: int = 0) -> Operator:
    """The inverse of :func:`encode_operator`."""
    limits.at_most(limits.MAX_NESTING, depth, "The nesting of an operator")
    name, parameters, wires, operands, word, control_values = fields(
        record, "name", parameters=[], wires=[], operands=[], word=None, control_values=None
    )
    if not all(isinstance(value, list) for value in (parameters, wires, operands)):
        raise TransportError('"parameters", "wires" and "operands" must be lists.')
    if not all(type(wire) is int for wire in wires):
        raise TransportError(f"Wires must be whole numbers; got {shown(wires)}.")
    arrays = [decode_array(value) for value in parameters]
    if not all(np.isfinite(array).all() for array in arrays):
        raise TransportError("The parameters hold NaN or infinity; give finite ones.")
    values = [array if array.ndim else array.item() for array in arrays]
    parts = [decode_operator(operand, depth + 1) for operand in operands]
    try:
        if name in _LEAVES and not parts:
            return getattr(qp, name)(*values, wires=wires)
        if name in _ARITHMETIC and parts and not wires:
            return _ARITHMETIC[name](*parts, *values)
        if name == "PauliRot" and not parts:
            return qp.PauliRot(*values, pauli_word=word, wires=wires)
        if name == "Controlled" and not values:
            return qp.ctrl(*parts, control=wires, control_values=control_values)
    # PennyLane has no common class for the errors that its constructors raise.
    except Exception as error:
        raise TransportError(f"Cannot build the operator {shown(name)}: {error}") from None
    raise TransportError(f"Unknown operator {shown(name)}, or parts that it does not take.")

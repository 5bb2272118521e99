"""An operator as a list of the gates that ``lightning.qubit`` applies, with no wide matrix."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.deferred import qp, unrecorded
from qml_transport.errors import TooLargeError, TransportError
from qml_transport.graphs.labels.dense import operator_matrix
from qml_transport.graphs.labels.matrices import MatrixLabels

if TYPE_CHECKING:
    from pennylane.operation import Operator

MATRIX = "matrix"

ROTATIONS = {"X": "RX", "Y": "RY", "Z": "RZ", "XX": "IsingXX", "YY": "IsingYY", "ZZ": "IsingZZ"}
"""The rotations about a Pauli word that have a kernel of their own."""

_WORDS = {name: word for word, name in ROTATIONS.items()}
_FIXED = {"PauliX", "PauliY", "PauliZ", "Hadamard", "S", "SX", "T", "SWAP"}
_ONE_ANGLE = {"PhaseShift", "IsingXY", "SingleExcitation", "DoubleExcitation"}
_WIDEST_DENSE_GATE = 10


class Gate(NamedTuple):
    """One gate, applied where some wires hold given bits, as it is or inverted."""

    name: str
    """PennyLane's name, a Pauli word P for the rotation exp(-i value P / 2), or ``MATRIX``."""
    wires: tuple[int, ...]
    value: Tensor
    """The angle or the matrix, which may be traced, or None for a gate that has neither."""
    condition: Mapping[int, int]
    inverse: bool

    @property
    def is_rotation(self) -> bool:
        """Whether the name is a Pauli word. The empty word is a global phase."""
        return set(self.name) <= set("XYZ")


def gates_of(operator: Operator) -> list[Gate]:
    """The gates of an operator on the wires 0, 1, ..., in time order.

    Raises:
        TooLargeError: if a wide part of it is defined only by its matrix.
    """
    with unrecorded():
        return list(_gates(operator, {}, False))


def _gates(operator: Operator, condition: Mapping[int, int], inverse: bool) -> Iterator[Gate]:
    def gate(name: str, value: Tensor = None) -> Gate:
        return Gate(name, tuple(operator.wires), value, condition, inverse)

    if isinstance(operator, qp.ops.Controlled):
        bits = dict(zip(operator.control_wires, map(int, operator.control_values), strict=True))
        yield from _gates(operator.base, {**condition, **bits}, inverse)
    elif isinstance(operator, qp.ops.Adjoint):
        yield from _gates(operator.base, condition, not inverse)
    elif isinstance(operator, qp.ops.Pow) and isinstance(operator.z, Integral):
        power = int(operator.z)
        once = list(_gates(operator.base, condition, inverse != (power < 0)))
        count = len(once) * abs(power)
        checks.require_memory(32 * count, f"Listing {count} gates", "Use a smaller power.")
        yield from once * abs(power)
    elif (rotations := _rotations(operator)) is not None:
        for letters, angle in rotations:
            word, angle = "".join(letters.values()), _real(angle, operator)
            yield Gate(word, tuple(letters), angle, condition, inverse)
    elif operator.name in _FIXED | _ONE_ANGLE and type(operator) is getattr(qp, operator.name):
        yield gate(operator.name, *(_real(angle, operator) for angle in operator.data))
    elif (parts := _parts(operator)) is not None:
        for part in reversed(parts) if inverse else parts:
            yield from _gates(part, condition, inverse)
    else:
        yield gate(MATRIX, _matrix(operator))


def _rotations(operator: Operator) -> list[tuple[dict[int, str], Tensor]] | None:
    """Commuting Pauli words and angles whose rotations make up the operator, if there are any."""
    if isinstance(operator, qp.ops.Exp):
        return _exponents(operator)
    if type(operator) is qp.GlobalPhase:
        return [({}, 2 * operator.data[0])]
    if type(operator) is qp.PauliRot:
        word = operator.hyperparameters["pauli_word"]
    elif type(operator) is qp.MultiRZ:
        word = "Z" * len(operator.wires)
    elif operator.name in _WORDS and type(operator) is getattr(qp, operator.name):
        word = _WORDS[operator.name]
    else:
        return None
    letters = zip(operator.wires, word, strict=True)
    return [({wire: letter for wire, letter in letters if letter != "I"}, operator.data[0])]


def _exponents(operator: Operator) -> list[tuple[dict[int, str], Tensor]] | None:
    terms = operator.base.pauli_rep
    if terms is None or not all(a.commutes_with(b) for a, b in itertools.combinations(terms, 2)):
        return None
    return [(dict(word), 2j * operator.coeff * weight) for word, weight in terms.items()]


def _real(angle: Tensor, operator: Operator) -> Tensor:
    if "complex" not in str(getattr(angle, "dtype", type(angle))):
        return angle
    if (value := autodiff.concrete(angle)) is not None and abs(value.imag) > 1e-9:
        raise TransportError(
            f"{operator} is not unitary; give a real angle, or an anti-Hermitian exponent."
        )
    return qp.math.real(angle)


def _parts(operator: Operator) -> list[Operator] | None:
    """The factors of an operator in time order, or None if its matrix serves better."""
    if isinstance(operator, qp.Identity | qp.Barrier):
        return []
    if isinstance(operator, qp.ops.Prod | qp.ops.ChangeOpBasis):
        # A product is unitary if its factors are, but small factors need not be.
        if len(operator.wires) > 2 or not any(map(_is_scaled, operator.operands)):
            return list(reversed(operator.operands))
    elif isinstance(operator, qp.ops.SProd):
        scalar = autodiff.concrete(operator.scalar)
        if scalar is None or abs(abs(scalar) - 1) < 1e-6:
            return [operator.base, qp.GlobalPhase(-qp.math.angle(operator.scalar))]
    elif not isinstance(operator, qp.QubitUnitary | qp.Rot) and operator.has_decomposition:
        return list(operator.decomposition())
    return None


def _is_scaled(operator: Operator) -> bool:
    return isinstance(operator, qp.ops.SProd | qp.ops.Sum)


def _matrix(operator: Operator) -> Tensor:
    if len(operator.wires) > _WIDEST_DENSE_GATE and not isinstance(operator, qp.QubitUnitary):
        raise TooLargeError(
            f"{operator.name} on {len(operator.wires)} wires has no gates, and its matrix is too "
            "large to form. Write it as gates; for a time evolution, use qp.TrotterProduct."
        )
    if isinstance(operator, qp.Rot):
        angles = (_real(angle, operator) for angle in operator.data)
        return operator_matrix(qp.Rot(*angles, operator.wires))
    matrix = operator_matrix(operator)
    return MatrixLabels.checked([matrix], lambda _: f"the gate {operator.name}").matrices[0]

"""A unitary whose first column is a given state, and which is smooth in that state.

It is a complex Householder reflection. A sign keeps its denominator away from zero.
"""

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.circuits import synthesis
from qml_transport.circuits.steps import Inverse, Register, Step, Where, Within, holds, negate
from qml_transport.circuits.tables import Multiplexer
from qml_transport.graphs.labels import operator_matrix, qubits_for
from qml_transport.graphs.states import State

_WIDEST_DENSE_STATE = 2


def preparation_unitary(state: State, dimension: int) -> Tensor:
    """The matrix of O_s or O_t on the whole internal register."""
    qubits = qubits_for(dimension)
    if isinstance(state, Operator):
        return operator_matrix(state, range(qubits))
    sign, normal = _householder(state, 2**qubits)
    outer = normal[:, None] * qp.math.conj(normal)[None, :]
    return outer / qp.math.conj(normal[0]) - sign * autodiff.as_complex(np.eye(2**qubits), state)


def preparation(vector: Tensor, register: Register) -> Step:
    """The steps of :func:`preparation_unitary` for a vector of amplitudes."""
    if autodiff.is_traced(vector) or len(register) <= _WIDEST_DENSE_STATE:
        unitary = preparation_unitary(vector, len(vector))
        return Multiplexer(unitary[None], np.zeros(1, dtype=int), [], register)
    # As a phase on one vector, the same unitary takes O(k) gates and no k x k matrix.
    sign, normal = _householder(vector, 2 ** len(register))
    eigenvalue = 1 - sign * np.vdot(normal, normal) / normal[0].conj()
    prepare = [
        synthesis.amplitudes(np.abs(normal) ** 2, [], register),
        synthesis.diagonal(np.angle(normal), register),
    ]
    phase = Where(holds(register), qp.GlobalPhase(-np.angle(eigenvalue)))
    return [negate() if sign > 0 else [], Within(Inverse(prepare), phase)]


def apply_preparation(vector: np.ndarray, state: np.ndarray, inverse: bool = False) -> np.ndarray:
    """:func:`preparation_unitary` of a vector, or its inverse, times a state, with no matrix."""
    sign, normal = _householder(vector, len(state))
    pivot = normal[0] if inverse else normal[0].conjugate()
    return np.vdot(normal, state) / pivot * normal - sign * state


def _householder(vector: Tensor, size: int) -> tuple[Tensor, Tensor]:
    """The sign c of the real part of the first amplitude, and psi + c|0> padded to ``size``."""
    vector, padding, first = autodiff.alike(
        vector, np.zeros(size - len(vector)), np.eye(1, size)[0]
    )
    sign = 2 * (qp.math.real(vector[0]) >= 0) - 1
    return sign, qp.math.concatenate([vector, padding]) + sign * first

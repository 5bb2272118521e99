"""Checking the boundary states."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.deferred import is_operator, qp, unrecorded
from qml_transport.errors import TransportError
from qml_transport.graphs.labels import ROUNDING, Label, is_wide_register, qubits_for
from qml_transport.graphs.labels.dense import operator_matrix
from qml_transport.graphs.labels.gate_lists import gates_of
from qml_transport.graphs.labels.lightning import Simulator, require_states
from qml_transport.graphs.labels.operators import on_wires
from qml_transport.graphs.labels.products import product
from qml_transport.parameters import Batch, require_single

State: TypeAlias = Tensor
"""A unit vector, or an operator on wires 0, 1, ... that prepares it from the zero state.

Either may be a batch."""

_WIDEST_BASIS_VECTOR = 12
"""On more wires, a basis state stays X gates."""


def checked_state(
    state: Label | None, dimension: int, name: str, wires: Sequence[Hashable] | None = None
) -> State:
    """Check a state of the internal register, whose ``wires`` are 0, 1, ... by default.

    None stands for the first basis state.
    """
    order = list(range(qubits_for(dimension)) if wires is None else wires)
    if is_operator(state):
        qp.QueuingManager.remove(state)
        if dimension != 2 ** len(order):
            raise TransportError(
                f"{name} is an operator, but k = {dimension} is not the size of a register of "
                f"qubits; give {dimension} amplitudes."
            )
        if not isinstance(state, qp.operation.StatePrepBase):
            with unrecorded():
                return on_wires(state, order, name)
        if not set(state.wires) <= set(order):
            raise TransportError(f"{name} must act within the wires {order}.")
        if isinstance(state, qp.BasisState) and len(order) > _WIDEST_BASIS_VECTOR:
            with unrecorded():
                return on_wires(
                    product([qp.Identity(order[0]), *state.decomposition()]), order, name
                )
        require_states(3, dimension, f"Writing {name} out", "Give it as gates.")
        vectors = qp.math.reshape(state.state_vector(qp.wires.Wires(order)), (-1, dimension))
        if state.batch_size is not None:
            return Batch(autodiff.stack([_unit_vector(each, dimension, name) for each in vectors]))
        state = vectors[0]
    if state is None:
        with unrecorded():
            return qp.Identity(0)
    return _unit_vector(state, dimension, name)


def _unit_vector(state: Any, dimension: int, name: str) -> Tensor:
    try:
        vector = autodiff.as_complex(autodiff.gathered(state))
    except (TypeError, ValueError):
        raise TransportError(f"{name} must be a list of {dimension} amplitudes.") from None
    if tuple(vector.shape) != (dimension,):
        raise TransportError(
            f"{name} has shape {tuple(vector.shape)}, but the labels have size {dimension}; "
            f"give a vector of {dimension} amplitudes."
        )
    if (values := autodiff.concrete(vector)) is not None:
        norm = np.linalg.norm(values)
        if not abs(norm - 1) <= min(ROUNDING * np.sqrt(dimension), 1e-3):
            raise TransportError(
                f"{name} has norm {norm:.7g}; give a unit vector, to at least six decimals."
            )
    return vector / qp.math.sqrt(qp.math.sum(qp.math.real(vector * qp.math.conj(vector))))


def state_vector(state: State, dimension: int) -> Tensor:
    """The k amplitudes of a checked state."""
    require_single(state, "Forming a boundary state's amplitudes")
    if not is_operator(state):
        return state
    wires = range(qubits_for(dimension))
    if not is_wide_register(dimension):
        return operator_matrix(state, wires)[:dimension, 0]
    if not any(map(autodiff.is_traced, state.data)):
        return Simulator(len(wires)).prepared(gates_of(state))
    with unrecorded():
        tape = qp.tape.QuantumScript([qp.Identity(wires), *_factors(state)], [qp.state()])
        return qp.execute([tape], qp.device("default.qubit"), diff_method="backprop")[0]


def _factors(operator: Any) -> list[Any]:
    """An operator as simple gates, so that the device forms no matrix of a product."""
    if operator.has_decomposition and (operator.arithmetic_depth or not operator.has_matrix):
        return [gate for part in operator.decomposition() for gate in _factors(part)]
    return [operator]

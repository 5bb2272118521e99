"""Probabilities that are summed over the branches of a state, one vector at a time.

After A_K(U_AB) the state has a branch for each output of each call, and one for each arc. A branch
has a place: 0 and 1 are the boundary edges of s and t, and the arcs follow.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from qml_transport.circuits.preparation import apply_preparation
from qml_transport.graphs.labels import qubits_for
from qml_transport.simulators.wide.gate_gradients import Gradients
from qml_transport.simulators.wide.instance import Instance
from qml_transport.simulators.wide.walk import add
from qml_transport.templates.walk import TARGET


class Readout(ABC):
    """What is measured."""

    shape: tuple[int, ...]
    sees_arcs: bool

    @abstractmethod
    def add(self, values: np.ndarray, instance: Instance, place: int, state: np.ndarray) -> None:
        """Add a branch's share to the probabilities."""

    @abstractmethod
    def gradient(
        self, grad_values: np.ndarray, gradients: Gradients, place: int, state: np.ndarray
    ) -> np.ndarray:
        """The gradient by a branch. That by psi_t or O_t is added to ``gradients``."""


class Arrival(Readout):
    """P(arrived), and P(arrived and psi_t)."""

    shape, sees_arcs = (2,), False

    def add(self, values: np.ndarray, instance: Instance, place: int, state: np.ndarray) -> None:
        if place == TARGET:
            values += np.vdot(state, state).real, abs(np.vdot(instance.states[TARGET], state)) ** 2

    def gradient(
        self, grad_values: np.ndarray, gradients: Gradients, place: int, state: np.ndarray
    ) -> np.ndarray:
        if place != TARGET:
            return np.zeros(len(state), dtype=complex)
        psi_t, grad_state = gradients.instance.states[TARGET], 2 * grad_values[0] * state
        grad_amplitude = 2 * grad_values[1] * np.vdot(psi_t, state)
        add(grad_state, grad_amplitude, psi_t)
        gradients.add_state(TARGET, grad_amplitude.conjugate(), state)
        return grad_state


class Table(Readout):
    """The probability of each group of places with each basis state of some internal wires.

    Args:
        rows: the group of each place.
        wires: the positions of the measured wires in ``internal``.
        vector: a state whose preparation is undone, if any, before the instance's O_t is.
    """

    sees_arcs = True

    def __init__(self, rows: np.ndarray, wires: Sequence[int], vector: np.ndarray | None) -> None:
        self._rows, self._wires, self._vector = rows, list(wires), vector
        self.shape = int(rows.max()) + 1, 2 ** len(wires)

    def add(self, values: np.ndarray, instance: Instance, place: int, state: np.ndarray) -> None:
        moduli = self._measured_first(np.abs(self._final(instance, state)) ** 2)
        values[self._rows[place]] += moduli.reshape(self.shape[1], -1).sum(axis=1)

    def gradient(
        self, grad_values: np.ndarray, gradients: Gradients, place: int, state: np.ndarray
    ) -> np.ndarray:
        instance = gradients.instance
        final = self._final(instance, state)
        grad_state = 2 * final
        axes = self._measured_first(grad_state)
        shape = (2,) * len(self._wires) + (1,) * (axes.ndim - len(self._wires))
        axes *= grad_values[self._rows[place]].reshape(shape)
        gradients.carry(instance.oracle(TARGET), False, final, grad_state, factor=-1)
        return grad_state if self._vector is None else apply_preparation(self._vector, grad_state)

    def _final(self, instance: Instance, state: np.ndarray) -> np.ndarray:
        if self._vector is not None:
            state = apply_preparation(self._vector, state, inverse=True)
        return instance.simulator.applied(instance.circuits[instance.oracle(TARGET)], state, True)

    def _measured_first(self, vector: np.ndarray) -> np.ndarray:
        """A view with an axis for each wire, the measured ones first."""
        axes = vector.reshape((2,) * qubits_for(len(vector)))
        return np.moveaxis(axes, self._wires, range(len(self._wires)))

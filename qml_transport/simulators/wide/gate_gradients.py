"""Gradients by the gates of a circuit, by the adjoint method (Jones and Gacon, arXiv:2009.02823).

A state and the gradient of a loss by that state go through a circuit together, and are measured at
each trainable gate.
"""

import numpy as np

from qml_transport.autodiff import dagger
from qml_transport.graphs.labels.gate_lists import MATRIX
from qml_transport.simulators.wide.instance import Instance, Position
from qml_transport.simulators.wide.segments import segments
from qml_transport.simulators.wide.walk import add


class Gradients:
    """Sums the gradients by an instance's inputs, as states are carried through its circuits."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._sums: dict[Position, np.ndarray | float] = dict.fromkeys(instance.trainable, 0.0)
        self._grad_states = np.zeros((2, instance.problem.dimension), dtype=complex)
        trainable: list[set[int]] = [set() for _ in instance.circuits]
        for number, place in instance.trainable:
            trainable[number].add(place)
        self._segments = [
            list(segments(gates, places, instance.simulator))
            for gates, places in zip(instance.circuits, trainable, strict=True)
        ]

    def carry(
        self, number: int, inverse: bool, state: np.ndarray, gradient: np.ndarray, factor: float = 1
    ) -> None:
        """Apply a circuit or its inverse to a state and a gradient, in place.

        This adds ``factor`` times the gradient that one forward use of the circuit has.
        """
        for segment in self._segments[number][:: -1 if inverse else 1]:
            for place, share in segment.carry(state, gradient, inverse):
                self._sums[number, place] += factor * share

    def add_state(self, terminal: int, factor: complex, state: np.ndarray) -> None:
        """Add a multiple of a state to the gradient by psi_s or psi_t."""
        add(self._grad_states[terminal], factor, state)

    def result(self) -> list[np.ndarray]:
        """The gradients, in the layout of ``Instance.inputs``. Call this once, at the end."""
        for terminal, grad_state in enumerate(self._grad_states):
            number = self.instance.oracle(terminal)
            if any(circuit == number for circuit, _ in self._sums):
                self.carry(number, True, self.instance.states[terminal].copy(), grad_state)
        gradients = dict(self._sums)
        for (number, place), total in self._sums.items():
            if (gate := self.instance.circuits[number][place]).name == MATRIX:
                # Only changes that keep the matrix unitary count.
                total = total + np.zeros_like(gate.value)
                skew = (total - dagger(total)) / 2
                gradients[number, place] = -gate.value @ skew if gate.inverse else skew @ gate.value
        return [
            np.asarray(each, complex) for each in self.instance.packed(gradients, self._grad_states)
        ]

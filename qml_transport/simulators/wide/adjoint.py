"""Gradients by the gates of a circuit, by the adjoint method (Jones and Gacon, arXiv:2009.02823).

Let a state x and the gradient g of a loss by that state go through a circuit together. Where they
pass a gate exp(i a G), the loss has the derivative Re <g|i G|x> by the angle a. The gates are
sorted into layers whose trainable ones commute, so the states are read only once a layer.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
import pennylane as qp

from qml_transport.autodiff import dagger
from qml_transport.graphs.labels import qubits_for
from qml_transport.graphs.labels.gates import MATRIX, Gate
from qml_transport.graphs.labels.lightning import Simulator
from qml_transport.simulators.wide.instance import Instance, Position
from qml_transport.simulators.wide.paulis import Word, imaginary_parts
from qml_transport.simulators.wide.walk import add


class _Term(NamedTuple):
    """Im <g|word|x> times ``weight`` is a part of the gradient by a gate's angle or generator."""

    position: Position
    word: Word
    weight: float | np.ndarray


class _Layer(NamedTuple):
    """Some gates, and what is measured after them: words, and trainable matrices on many wires."""

    gates: list[Gate]
    terms: list[_Term]
    matrices: list[Position]


class Gradients:
    """Sums the gradients by an instance's inputs, as states are carried through its circuits."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self._num_wires = instance, qubits_for(instance.problem.dimension)
        self._simulators = instance.simulator, Simulator(self._num_wires)
        self._sums: dict[Position, np.ndarray | float] = dict.fromkeys(instance.trainable, 0.0)
        self._grad_states = np.zeros((2, instance.problem.dimension), dtype=complex)
        self._layers = [self._layered(number) for number in range(len(instance.circuits))]

    def carry(
        self,
        number: int,
        inverse: bool,
        state: np.ndarray,
        gradient: np.ndarray | None = None,
        factor: float = 1,
    ) -> None:
        """Apply a circuit or its inverse to a state and a gradient, in place.

        This adds ``factor`` times the gradient that one forward use of the circuit has. Without a
        ``gradient``, i times the state itself stands for it, at half the cost.
        """
        vectors = [state] if gradient is None else [state, gradient]
        pairs = list(zip(self._simulators, vectors, strict=False))
        for simulator, vector in pairs:
            simulator.load(vector)
        layers = self._layers[number]
        for step, layer in enumerate(reversed(layers) if inverse else layers):
            measured = layer.terms or layer.matrices
            for simulator, vector in pairs:
                if not inverse:
                    simulator.run(layer.gates)
                if measured and (step or not inverse):
                    simulator.read(vector)
                if inverse:
                    simulator.run(layer.gates, inverse=True)
            if measured:
                self._measure(layer, state, gradient, factor)
        for simulator, vector in pairs:
            simulator.read(vector)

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

    def _measure(
        self, layer: _Layer, ket: np.ndarray, gradient: np.ndarray | None, factor: float
    ) -> None:
        bra, turns = (ket, 1) if gradient is None else (gradient, 0)
        if layer.terms:
            words = list(dict.fromkeys(term.word for term in layer.terms))
            values = dict(zip(words, imaginary_parts(words, bra, ket, -turns), strict=True))
            for position, word, weight in layer.terms:
                self._sums[position] += factor * values[word] * weight
        for number, place in layer.matrices:
            gate = self.instance.circuits[number][place]
            left, right = (self._rows(gate, vector) for vector in (bra, ket))
            self._sums[number, place] += factor * 1j**turns * (left @ dagger(right))

    def _rows(self, gate: Gate, vector: np.ndarray) -> np.ndarray:
        """The amplitudes that meet a gate's condition, in a row for each state of its wires."""
        wires = [*gate.condition, *gate.wires]
        moved = np.moveaxis(vector.reshape((2,) * self._num_wires), wires, range(len(wires)))
        return moved[tuple(gate.condition.values())].reshape(2 ** len(gate.wires), -1)

    def _layered(self, number: int) -> list[_Layer]:
        """Put each gate into the first layer in which it disturbs no measurement."""
        layers: defaultdict[int, _Layer] = defaultdict(lambda: _Layer([], [], []))
        depths: defaultdict[int, int] = defaultdict(int)
        # The words that are measured on each wire in its last layer, or None for a wide matrix.
        measured: defaultdict[int, list[Word | None]] = defaultdict(list)
        for place, gate in enumerate(self.instance.circuits[number]):
            position, wires = (number, place), [*gate.wires, *gate.condition]
            terms = self._terms(position, gate) if position in self._sums else []
            words: list[Word | None] = [term.word for term in terms]
            depth = max((depths[wire] for wire in wires), default=0)
            others = [other for wire in wires if depths[wire] == depth for other in measured[wire]]
            depth += not all(
                words and other and all(word.commutes_with(other) for word in words)
                for other in others
            )
            layers[depth].gates.append(gate)
            layers[depth].terms.extend(terms)
            if position in self._sums and not terms:
                layers[depth].matrices.append(position)
                words = [None]
            for wire in wires:
                measured[wire] = (measured[wire] if depths[wire] == depth else []) + words
                depths[wire] = depth
        return [layers[depth] for depth in sorted(layers)]

    def _terms(self, position: Position, gate: Gate) -> list[_Term]:
        """The words that give a gate's gradient. A matrix on several wires has too many."""
        weights: dict[str, float | np.ndarray] = {}
        if gate.name != MATRIX:
            generator = {gate.name: -0.5} if gate.is_rotation else _generator(gate.name)
            weights = {word: c if gate.inverse else -c for word, c in generator.items()}
        elif len(gate.wires) == 1:
            paulis = qp.I, qp.X, qp.Y, qp.Z
            weights = {p: -0.5j * op.compute_matrix() for p, op in zip("IXYZ", paulis, strict=True)}
        return [
            _Term(
                position,
                Word.of(dict(zip(gate.wires, word, strict=True)), gate.condition, self._num_wires),
                weight,
            )
            for word, weight in weights.items()
        ]


@cache
def _generator(name: str) -> dict[str, float]:
    """The Pauli words of G, for the gate exp(i a G) of some name."""
    kind = getattr(qp, name)
    wires = list(range(kind.num_wires))
    with qp.QueuingManager.stop_recording():
        terms = qp.pauli_decompose(qp.matrix(kind(0.0, wires).generator(), wires), pauli=True)
    return {"".join(word[wire] for wire in wires): float(c.real) for word, c in terms.items()}

"""Changes of basis in which flipping one wire, the pivot, also applies a label.

Each is a circuit B for which B^dagger X B applies U as the pivot goes one way, and U^dagger as it
goes back. Since B is undone, it needs no controls from outside, and it may end with any gates that
commute with X on the pivot.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from scipy import linalg

from qml_transport.autodiff import Tensor
from qml_transport.circuits import parities, synthesis
from qml_transport.circuits.leaves import Described
from qml_transport.circuits.lowering import lower, untraced
from qml_transport.circuits.selection import padded
from qml_transport.circuits.steps import Register, Repeat, Step, Where, Within, moved
from qml_transport.graphs.labels import Labels

_WIDEST_SYNTHESISED_OPERATOR = 2
_MOST_LAYERS = 12


class Rows(NamedTuple):
    """What happens at each value of a select register."""

    labels: np.ndarray
    """The position of the label."""
    starts: np.ndarray
    """The bit that the pivot holds before a step that applies the label, and not its inverse."""
    signs: np.ndarray
    """A factor of 1 or -1 on the label."""


class LabelBasis(ABC):
    """The change of basis for some labels on the register ``target``."""

    cnots_per_row: int | None
    """About what each value of a select register costs, or None if there can be no select."""

    def __init__(self, labels: Labels, target: Register) -> None:
        self.labels, self.target = labels, list(target)

    @abstractmethod
    def gates(self, rows: Rows, select: Register, pivot: Hashable) -> Step:
        """B, for the label in the row that ``select`` holds."""


def label_basis(labels: Labels, target: Register) -> LabelBasis:
    """The cheapest kind of basis that keeps the labels' gradients and forms no wide matrix."""
    if labels.operators is None:
        return Eigenbasis(labels, target)
    if not labels.parameters and len(target) <= _WIDEST_SYNTHESISED_OPERATOR:
        return Eigenbasis(labels, target)
    if len(target) == 1:
        words = [list(lower(label, {}, False)) for label in labels.operators]
        if not any(isinstance(gate, Repeat | Described) for word in words for gate in word):
            return Layered(labels, target, words)
    return Controlled(labels, target)


class Eigenbasis(LabelBasis):
    """Go to the label's eigenbasis, up to phases, and turn the pivot about Z by its eigenphase."""

    def __init__(self, labels: Labels, target: Register) -> None:
        super().__init__(labels, target)
        self.cnots_per_row = 1 + 4 ** len(target) // 2

    def gates(self, rows: Rows, select: Register, pivot: Hashable) -> Step:
        matrices = padded(untraced(self.labels.matrices)[rows.labels], 2 ** len(self.target))
        matrices = matrices * rows.signs[:, None, None].astype(complex)
        vectors = _eigenvectors(matrices)
        inverses = vectors.conj().swapaxes(1, 2)
        phases = _phases(np.einsum("eij,ejk,eki->ei", inverses, matrices, vectors))
        angles = np.where(rows.starts[:, None], phases, -phases).ravel().tolist()
        return [
            synthesis.unitaries_up_to_phases(inverses, select, self.target)[0],
            parities.unclosed("Z", angles, [*select, *self.target], pivot).gates,
        ]


def _eigenvectors(matrices: np.ndarray) -> np.ndarray:
    """Eigenvectors as columns. Labels that commute get the same ones, which then need no select."""
    identity = np.eye(matrices.shape[-1])
    mixture = np.tensordot(np.sqrt(2 + np.arange(len(matrices))), matrices, 1)
    for common in (identity, linalg.schur(mixture, "complex")[1]):
        if np.abs(common.conj().T @ matrices @ common * (1 - identity)).max() < parities.NEGLIGIBLE:
            return np.broadcast_to(common.astype(complex), matrices.shape)
    return np.array([linalg.schur(matrix, "complex")[1] for matrix in matrices])


def _phases(eigenvalues: np.ndarray) -> np.ndarray:
    """Eigenphases that sum to zero if the determinant is 1, so that fewer parities carry them."""
    phases = np.angle(eigenvalues)
    phases[:, 0] -= 2 * np.pi * np.floor(phases.sum(axis=1) / (2 * np.pi) + 0.25)
    return phases


class Controlled(LabelBasis):
    """Apply the label's own gates, controlled by the pivot alone."""

    cnots_per_row: int | None = None

    def gates(self, rows: Rows, select: Register, pivot: Hashable) -> Step:
        [label], [start], [sign] = (column.tolist() for column in rows)
        operator = moved(self.labels.items[label], self.target)
        return [Where({pivot: start}, operator), qp.Z(pivot) if sign < 0 else []]


class Layered(Controlled):
    """Labels on one wire as shared layers of Y and Z rotations, linear in the labels' angles."""

    def __init__(self, labels: Labels, target: Register, words: list[list[Operator]]) -> None:
        super().__init__(labels, target)
        self.words = [_as_rotations(word) for word in words]
        self.cnots_per_row = 1 + 2 * len(self.layers) if len(self.layers) <= _MOST_LAYERS else None

    @cached_property
    def layers(self) -> list[tuple[str, list[Tensor]]]:
        """The axis of each layer, and each label's angle in it."""
        layers, left = [], [list(reversed(turns)) for turns, _ in self.words]
        while any(left):
            axis = max(left, key=len)[-1][0]
            angles = [turns.pop()[1] if turns and turns[-1][0] == axis else 0.0 for turns in left]
            layers.append((axis, angles))
        return layers

    def gates(self, rows: Rows, select: Register, pivot: Hashable) -> Step:
        if not len(select):
            return super().gates(rows, select, pivot)
        listed = list(zip(*(column.tolist() for column in rows), strict=True))
        steps, [target] = [], self.target
        for axis, angles in self.layers[:-1]:
            table = [angles[i] if bit == start else 0.0 for i, start, _ in listed for bit in (0, 1)]
            steps.append(parities.multiplexed(axis, table, [*select, pivot], target))
        for axis, angles in self.layers[-1:]:
            # The last layer may as well turn each end of an edge by half, in opposite senses.
            halves = [(0.5 - start) * angles[i] for i, start, _ in listed]
            turns = parities.unclosed(axis, halves, select, target).gates
            steps.append(Within(qp.CNOT([pivot, target]), turns))
        phases = [
            (2 * start - 1) * (self.words[i][1] + np.pi * (sign < 0)) for i, start, sign in listed
        ]
        return [steps, parities.unclosed("Z", phases, select, pivot).gates]


_FIXED_GATES: dict[str, tuple[Sequence[tuple[str, float]], float]] = {
    "PauliZ": ([("Z", np.pi)], np.pi / 2),
    "PauliX": ([("Z", np.pi), ("Y", np.pi)], np.pi / 2),
    "Hadamard": ([("Z", np.pi), ("Y", np.pi / 2)], np.pi / 2),
}


def _as_rotations(gates: list[Operator]) -> tuple[list[tuple[str, Tensor]], Tensor]:
    """Standard gates on one wire as rotations about alternating axes, and a phase."""
    turns: list[tuple[str, Tensor]] = []
    phase: Tensor = 0.0
    own: Sequence[tuple[str, Tensor]]
    for gate in gates:
        if gate.name == "GlobalPhase":
            own, shift = (), -gate.data[0]
        elif gate.name == "PhaseShift":
            own, shift = [("Z", gate.data[0])], gate.data[0] / 2
        else:
            own, shift = _FIXED_GATES.get(gate.name) or ([(gate.name[-1], gate.data[0])], 0.0)
        phase = phase + shift
        for axis, angle in own:
            before = turns.pop()[1] if turns and turns[-1][0] == axis else 0.0
            turns.append((axis, before + angle))
    return turns, phase

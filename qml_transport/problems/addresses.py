"""Running an oracle on addresses alone, while noting what it does to one further register.

In most oracles the address picks the gates on a *carried* register (``internal`` for O_G, ``index``
for O_w), and that register never acts back on the other wires. One run for each address then tells
all that the oracle does, however large the carried register is.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qml_transport import autodiff
from qml_transport.circuits.leaves import Described, Leaf, bit_places, matching_states, spread
from qml_transport.circuits.sparse_state import SparseStates, unrolled
from qml_transport.circuits.steps import Condition, Loop, Register, Repeat, Step, flatten

TOLERANCE = 1e-5
"""The amplitude by which an oracle may miss its definition, as rounded matrices do."""

_WIDEST_SPLIT = 3


class Entangling(Exception):
    """The carried register acts on the other wires, or its gates are picked by a superposition."""


class Choice(NamedTuple):
    """Gates on the carried register, of which the other wires pick one or none.

    Attributes:
        condition: what the other wires must hold.
        select, values: option i is picked where the register ``select`` holds ``values[i]``.
        options: a stack of matrices on ``wires``, or one operator.
        wires, controls: positions in the carried register, and the bits that others must hold.
    """

    condition: Condition
    select: Register
    values: np.ndarray
    options: np.ndarray | Sequence[Operator]
    wires: list[int]
    controls: Condition

    def gate(self, option: int) -> Operator:
        """One option as an operator on the positions of the carried register."""
        gate = self.options[option]
        if not isinstance(gate, Operator):
            gate = qp.QubitUnitary(gate, self.wires) if self.wires else _phase(gate.item())
        if not self.controls:
            return gate
        return qp.ops.Controlled(gate, list(self.controls), list(self.controls.values()))

    def apply(self, states: np.ndarray, picked: np.ndarray) -> None:
        """Apply the picked matrices in place, to states of shape (basis states, runs, columns)."""
        order = range(len(states).bit_length() - 1)
        bases = matching_states({**self.controls, **dict.fromkeys(self.wires, 0)}, order)
        rows = (
            spread(np.arange(2 ** len(self.wires)), bit_places(self.wires, order))[:, None] | bases
        )
        if len(self.options) == 1:
            states[rows] = np.tensordot(self.options[0], states[rows], 1)
        else:
            matrices = np.asarray(self.options)[picked]
            states[rows] = np.einsum("rab,bxrc->axrc", matrices, states[rows])


def _phase(factor: complex) -> Operator:
    return qp.GlobalPhase(-np.angle(factor))


def separated(circuit: Step, carried: Register, *, whole: bool) -> list[Leaf | Choice]:
    """A circuit as gates on the other wires, and choices of gates on the carried ones.

    With ``whole``, operators within the carried register stay operators, traced or not.

    Raises:
        Entangling: if a gate is neither.
    """
    positions = {wire: position for position, wire in enumerate(carried)}

    def visit(step: Step, condition: Condition, inverse: bool) -> Iterator[Leaf | Choice]:
        for item, where, undo in flatten(step, condition, inverse, control_all=True):
            if isinstance(item, Repeat):
                yield from list(visit(item.body, where, undo)) * item.times
                continue
            if isinstance(item, Loop):
                yield from visit(item.unrolled(), where, undo)
                continue
            inside = sum(wire in positions for wire in item.wires) if whole else 0
            traced = whole and any(map(autodiff.is_traced, item.data))
            if inside == len(item.wires) and (inside or traced):
                gate = (qp.adjoint(item) if undo else item).map_wires(positions)
                outer, controls = _divided(where, positions)
                yield Choice(outer, [], np.zeros(1, dtype=int), [gate], [], controls)
            elif inside and item.has_decomposition and (traced or len(item.wires) > _WIDEST_SPLIT):
                parts = item.steps() if isinstance(item, Described) else item.decomposition()
                yield from visit(parts, where, undo)
            else:
                yield from (_split(leaf, positions) for leaf in unrolled(item, where, undo))

    with qp.QueuingManager.stop_recording():
        return list(visit(circuit, {}, False))


def _divided(condition: Condition, positions: dict) -> tuple[Condition, Condition]:
    outer = {wire: bit for wire, bit in condition.items() if wire not in positions}
    return outer, {positions[wire]: bit for wire, bit in condition.items() if wire in positions}


def _split(leaf: Leaf, positions: dict) -> Leaf | Choice:
    """A matrix that touches the carried register, as a block for each value of its other wires."""
    outer, controls = _divided(leaf.condition, positions)
    inner = [wire for wire in leaf.wires if wire in positions]
    if not inner and not controls:
        return leaf
    select = [wire for wire in leaf.wires if wire not in positions]

    def gathered(states: np.ndarray, wires: Register) -> np.ndarray:
        bits = states[:, None] & bit_places(wires, leaf.wires) > 0
        return bits @ bit_places(wires, wires)

    rows, columns, entries = leaf.entries
    entries = autodiff.plain(entries, "Running a black box on basis states")
    if leaf.inverse:
        rows, columns, entries = columns, rows, entries.conj()
    if (gathered(rows, select) != gathered(columns, select)).any():
        raise Entangling
    values, option = np.unique(gathered(rows, select), return_inverse=True)
    blocks = np.tile(np.eye(2 ** len(inner), dtype=complex), (len(values), 1, 1))
    blocks[option, gathered(rows, inner)] = 0
    blocks[option, gathered(rows, inner), gathered(columns, inner)] = entries
    return Choice(outer, select, values, blocks, [positions[wire] for wire in inner], controls)


def route(
    gates: Sequence[Leaf | Choice],
    states: SparseStates,
    note: Callable[[int, np.ndarray, np.ndarray], None],
) -> None:
    """Run the gates on the other wires, and call ``note(gate, runs, options)`` at each choice.

    Raises:
        Entangling: if a run is in a superposition of picks.
    """
    count = len(states.amplitudes)
    for number, gate in enumerate(gates):
        if isinstance(gate, Leaf):
            states.apply_leaf(gate)
            continue
        if not len(gate.values) or not (met := states.meets(gate.condition)).any():
            continue
        runs, picks = states.runs, np.zeros(len(met), dtype=int)
        if gate.select:
            held = states.read(gate.select)
            picks = np.searchsorted(gate.values, held).clip(max=len(gate.values) - 1)
            met &= gate.values[picks] == held
        if len(runs) > count:
            large = np.abs(states.amplitudes) > TOLERANCE
            runs, picks = np.unique([runs[large], np.where(met, picks, -1)[large]], axis=1)
            if len(runs) > count:
                raise Entangling
            met = picks >= 0
        note(number, runs[met], picks[met])

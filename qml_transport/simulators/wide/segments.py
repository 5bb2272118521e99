"""A circuit cut into runs of gates, through which a state and its gradient go together.

With both vectors taken just after a gate exp(i a G), the loss has the derivative Re <g|i G|x> by
the angle a. For a matrix, |g><x| is summed over the other wires.
"""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterator, Sequence

import numpy as np
import pennylane as qp

from qml_transport.autodiff import dagger
from qml_transport.graphs.labels.gate_lists import MATRIX, Gate
from qml_transport.graphs.labels.lightning import Simulator
from qml_transport.simulators.wide import tiles

_LEVELS = {
    "SWAP": (1, 2),
    "IsingXY": (1, 2),
    "SingleExcitation": (1, 2),
    "DoubleExcitation": (3, 12),
}
"""The only two basis states on which each named gate of several wires acts."""

Share = tuple[int, np.ndarray | float]
"""The place of a trainable gate in its circuit, and a part of the gradient by it."""


class Segment(ABC):
    """Some gates in time order, by their places in a circuit."""

    @abstractmethod
    def carry(self, state: np.ndarray, gradient: np.ndarray, inverse: bool) -> list[Share]:
        """Apply the gates or undo them, in place, and measure the trainable ones."""


def segments(
    gates: Sequence[Gate], trainable: Container[int], simulator: Simulator
) -> Iterator[Segment]:
    """Cut a circuit greedily. A gate joins an earlier segment if no gate between shares a wire."""
    room = min(tiles.TILE_WIRES, simulator.num_wires - tiles.LANE_WIRES)
    # Leaving room for the last wires lets a tile be read from memory in longer stretches.
    last = set(range(simulator.num_wires)[-tiles.LANE_WIRES :])
    waiting = [(place, gate, _wires(gate)) for place, gate in enumerate(gates)]

    def fits_a_tile(gate: Gate, wires: set[int]) -> bool:
        return len(wires) <= room and (gate.name != MATRIX or len(gate.wires) == 1)

    while waiting:
        is_tiled, left = fits_a_tile(*waiting[0][1:]), []
        taken: dict[int, Gate] = {}
        used: set[int] = set()
        blocked: set[int] = set()
        for place, gate, wires in waiting:
            is_full = is_tiled and bool(taken) and len(used | wires | last) > room
            if is_full or wires & blocked or fits_a_tile(gate, wires) != is_tiled:
                left.append((place, gate, wires))
                blocked |= wires
                continue
            taken[place] = gate
            used |= wires
            if place in trainable and not is_tiled:
                blocked |= wires  # It is measured at the end of its segment.
        if is_tiled:
            yield _Tiled(taken, trainable, used, room, simulator.num_wires)
        else:
            yield _Whole(taken, trainable, simulator)
        waiting = left


def _wires(gate: Gate) -> set[int]:
    """A gate's wires and controls. A phase borrows a wire, so that its amplitudes form pairs."""
    spare = min(set(range(len(gate.condition) + 1)) - set(gate.condition))
    return {*(gate.wires or [spare]), *gate.condition}


def _shifts(gate: Gate) -> tuple[Gate, Gate, float]:
    """Two gates and a factor, such that the factor times their difference is i G."""
    shift = np.pi / 2 if gate.name == "PhaseShift" else np.pi
    return gate._replace(value=shift), gate._replace(value=-shift), np.pi / 4 / shift


class _Whole(Segment):
    """Matrices and wide gates, which ``lightning.qubit`` applies to the whole vectors."""

    def __init__(
        self, gates: dict[int, Gate], trainable: Container[int], simulator: Simulator
    ) -> None:
        self._gates, self._simulator = list(gates.values()), simulator
        self._measured = {place: gate for place, gate in gates.items() if place in trainable}

    def carry(self, state: np.ndarray, gradient: np.ndarray, inverse: bool) -> list[Share]:
        before = list(self._shares(state, gradient)) if inverse else None
        for vector in (state, gradient):
            self._simulator.applied(self._gates, vector, inverse, out=vector)
        return list(self._shares(state, gradient)) if before is None else before

    def _shares(self, state: np.ndarray, gradient: np.ndarray) -> Iterator[Share]:
        for place, gate in self._measured.items():
            if gate.name == MATRIX:
                yield place, self._rows(gate, gradient) @ dagger(self._rows(gate, state))
                continue
            *shifted, factor = _shifts(gate)
            up, down = (np.vdot(gradient, self._simulator.applied([g], state)) for g in shifted)
            yield place, factor * (up - down).real

    def _rows(self, gate: Gate, vector: np.ndarray) -> np.ndarray:
        """The amplitudes that meet a gate's condition, in a row for each state of its wires."""
        wires = [*gate.condition, *gate.wires]
        axes = vector.reshape((2,) * self._simulator.num_wires)
        moved = np.moveaxis(axes, wires, range(len(wires)))
        return moved[tuple(gate.condition.values())].reshape(2 ** len(gate.wires), -1)


class _Tiled(Segment):
    """Gates on a few wires, each of which is one or two 2 x 2 matrices on pairs of amplitudes."""

    def __init__(
        self,
        gates: dict[int, Gate],
        trainable: Container[int],
        used: set[int],
        room: int,
        num_wires: int,
    ) -> None:
        # The last wires are the least significant, so taking them keeps a tile close together.
        idle = [wire for wire in reversed(range(num_wires)) if wire not in used]
        lanes, others = idle[: tiles.LANE_WIRES], idle[tiles.LANE_WIRES :]
        inside = sorted([*used, *others[: room - len(used)]], reverse=True)
        self._corners = _indices(others[room - len(used) :], num_wires)
        self._offsets = _indices(lanes + inside, num_wires)
        bits = {wire: 1 << position for position, wire in enumerate(inside)}
        rows, matrices, start = [], [], 0
        steps: list[tuple[int, int, int, bool]] = []
        self._measured: list[tuple[int, int, np.ndarray | None]] = []
        for place, gate in gates.items():
            for first, flips, parity in _pairs(gate, bits):
                if place in trainable:
                    self._measured.append((place, len(steps), _generator(gate, parity)))
                rows.append(first)
                steps.append((start, start := start + len(first), flips, place in trainable))
                matrices.append(_block(gate, parity))
        self._rows, self._steps = np.concatenate(rows), np.array(steps)
        self._matrices = np.array(matrices, dtype=complex)

    def carry(self, state: np.ndarray, gradient: np.ndarray, inverse: bool) -> list[Share]:
        layout, blocks = (state, gradient, self._corners, self._offsets, self._rows), self._matrices
        if inverse:
            after = tiles.sweep(*layout, self._steps[::-1].copy(), dagger(blocks)[::-1].copy())[
                ::-1
            ]
        else:
            after = blocks @ tiles.sweep(*layout, self._steps, blocks) @ dagger(blocks)
        return [
            (place, after[step] if turn is None else np.vdot(after[step], turn).real)
            for place, step, turn in self._measured
        ]


def _indices(wires: list[int], num_wires: int) -> np.ndarray:
    """The basis states that are zero outside some wires, of which the first changes fastest."""
    indices = np.zeros(1, dtype=np.uint64)
    for wire in wires:
        indices = np.concatenate([indices, indices + np.uint64(1 << num_wires - 1 - wire)])
    return indices


def _pairs(gate: Gate, bits: dict[int, int]) -> Iterator[tuple[np.ndarray, int, int]]:
    """The first rows of a gate's pairs, the bits that lead to the second, and their parity.

    The parity is that of a first row on the wires where a Pauli word has a Y or a Z.
    """
    wires = gate.wires or tuple(_wires(gate) - set(gate.condition))
    if gate.is_rotation:
        letters = dict(zip(wires, gate.name or "I", strict=True))
        flipped = [wire for wire in wires if letters[wire] in "XY"] or [wires[0]]
        held, signed = {flipped[0]: 0}, [wire for wire in wires if letters[wire] in "YZ"]
    else:
        level = _LEVELS.get(gate.name, (0, 1))[0]
        held = {wire: level >> position & 1 for position, wire in enumerate(reversed(wires))}
        flipped, signed = list(wires), []
    held |= gate.condition
    rows = np.arange(2 ** len(bits), dtype=np.uint16)
    rows = rows[
        rows & sum(map(bits.__getitem__, held)) == sum(bits[w] * b for w, b in held.items())
    ]
    parities = np.bitwise_count(rows & sum(bits[wire] for wire in signed)) & 1
    for parity in range(parities.max() + 1):
        yield rows[parities == parity], sum(bits[wire] for wire in flipped), parity


def _block(gate: Gate, parity: int) -> np.ndarray:
    """What a gate does to a pair of amplitudes."""
    if gate.name == MATRIX:
        block = gate.value
    elif gate.is_rotation:
        if set(gate.name) & set("XY"):
            phase = 1j ** gate.name.count("Y")
            word = np.array([[0, phase.conjugate()], [phase, 0]])
        else:
            word = np.diag([1, -1 if gate.name else 1])
        half = float(gate.value) / 2
        block = np.cos(half) * np.eye(2) - 1j * np.sin(half) * (-1) ** parity * word
    else:
        levels = _LEVELS.get(gate.name, (0, 1))
        angles = [] if gate.value is None else [float(gate.value)]
        block = getattr(qp, gate.name).compute_matrix(*angles)[np.ix_(levels, levels)]
    return dagger(block) if gate.inverse else block


def _generator(gate: Gate, parity: int) -> np.ndarray | None:
    """i G on a pair of amplitudes, or None for a gate that is a matrix."""
    if gate.name == MATRIX:
        return None
    up, down, factor = _shifts(gate)
    return factor * (_block(up, parity) - _block(down, parity))

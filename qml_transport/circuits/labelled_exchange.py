"""Exchanging pairs of basis states, with a label applied on the way: the circuit of O_G.

Its gates bring the two states of a pair to differ in one bit, change the basis so that flipping
that bit applies the label, flip it, and uncompute. Only the flip takes any controls from outside.
That is done for all pairs at once if they fill enough of the register, and else pair by pair.
"""

from collections.abc import Hashable
from functools import partial

import numpy as np
import pennylane as qp

from qml_transport.circuits import routing
from qml_transport.circuits.label_bases import LabelBasis, Rows, label_basis
from qml_transport.circuits.selection import select
from qml_transport.circuits.steps import Optimised, Register, Step, Where, Within, holds
from qml_transport.circuits.synthesis import controlled_x_cnots
from qml_transport.circuits.tables import Exchange, adjacent
from qml_transport.graphs.labels import Labels

_WIDEST_ROUTE = 12


def labelled_exchange(
    pairs: np.ndarray, labels: Labels, register: Register, target: Register
) -> Step:
    """Take ``pairs[i, 0]`` to ``pairs[i, 1]`` with label i, and back with its inverse."""
    # The label acts before a step forwards, and its inverse after a step backwards.
    definition = Within(select(labels, pairs[:, 0], register, target), Exchange(pairs, register))
    return Optimised(definition, partial(_cheapest, pairs, labels, list(register), target))


def _cheapest(
    pairs: np.ndarray, labels: Labels, register: Register, target: Register, controls: int
) -> Step:
    if not len(pairs):
        return []
    basis, size = label_basis(labels, target), len(register)
    if (per_row := basis.cnots_per_row) is not None and size <= _WIDEST_ROUTE:
        distances = int(np.bitwise_count(pairs[:, 0] ^ pairs[:, 1]).sum())
        flips = len(pairs) * controlled_x_cnots(size - 1 + controls)
        budget = flips + 2 * distances + 2 * len(pairs) * max(per_row - 3, 0)
        # Pairs that fill little of the register may still span few of its bits.
        if len(pairs) * size * 8 >= 2**size:
            route = routing.route(tuple(map(tuple, pairs.tolist())), size)
            together = _Together(route, pairs, register, target[0])
            if together.cnots(per_row, controls) < budget:
                return together.gates(basis)
    return one_by_one(pairs, basis, register)


def one_by_one(pairs: np.ndarray, basis: LabelBasis, register: Register) -> Step:
    """One multi-controlled X for each pair. Elsewhere, compute and uncompute cancel."""
    steps = []
    for i, (start, end) in enumerate(pairs.tolist()):
        cnots, pivot, condition = adjacent(register, start, end)
        row = Rows(np.array([i]), np.array([holds(register, start)[pivot]]), np.ones(1))
        steps.append(Within([cnots, basis.gates(row, [], pivot)], Where(condition, qp.X(pivot))))
    return steps


class _Together:
    """All pairs at once. Once routed, the wires beside the pivot hold a number for each pair."""

    def __init__(
        self, route: routing.Route, pairs: np.ndarray, register: Register, borrowed: Hashable
    ) -> None:
        self.route, self.borrowed = route, borrowed
        self.routing, routed, signs = route.gates(register, pairs)
        self.pivot = register[len(register) - route.pivot.bit_length()]
        self.others = [wire for wire in register if wire != self.pivot]
        starts, low = routed[:, 0], route.pivot - 1
        self.numbers = starts >> 1 & ~low | starts & low
        self.rows = Rows(np.arange(len(pairs)), (starts & route.pivot != 0) * 1, signs.prod(axis=1))
        self.select, self.table = _fewest_wires(self.numbers, self.others)
        self.varying = int(np.bitwise_or.reduce(self.numbers ^ self.numbers[0]))
        self.test = None
        if len(pairs) < 1 << self.varying.bit_count():
            # The bit above the numbers stands for the borrowed wire.
            top, used = 1 << len(self.others), set(self.numbers.tolist())
            equations = [([number], number in used) for number in range(top)]
            self.test = routing.fitted(top, top - 1, equations)

    def cnots(self, per_row: int, controls: int) -> int:
        if self.test is None:
            flip = controlled_x_cnots(controls + len(self.others) - self.varying.bit_count())
        else:
            flip = 2 * (self.test.cnots + controlled_x_cnots(controls + 1))
        return 2 * (self.route.cnots + per_row * len(self.table) - 2) + flip

    def gates(self, basis: LabelBasis) -> Step:
        rows = Rows(*(column[self.table] for column in self.rows))
        return Within([self.routing, basis.gates(rows, self.select, self.pivot)], self._flip())

    def _flip(self) -> Step:
        """Flip the pivot where the other wires hold the number of a pair."""
        if self.test is None:
            varies, first = holds(self.others, self.varying), int(self.numbers[0])
            shared = {w: bit for w, bit in holds(self.others, first).items() if not varies[w]}
            return Where(shared, qp.X(self.pivot))
        # Whatever the borrowed wire holds, the two flips cancel unless the test has toggled it.
        toggle, _ = self.test.gates([self.borrowed, *self.others], np.zeros(0, dtype=int))
        flip = qp.CNOT([self.borrowed, self.pivot])
        return [Within(toggle, flip), flip]


def _fewest_wires(numbers: np.ndarray, wires: Register) -> tuple[list[Hashable], np.ndarray]:
    """Few wires that tell the numbers apart, and which number each of their values stands for.

    A value that no number has gets position 0, since its change of basis is undone unused.
    """
    kept = list(wires)
    for wire in wires:
        low = (1 << len(kept) - 1 - kept.index(wire)) - 1
        shorter = numbers >> 1 & ~low | numbers & low
        if len(np.unique(shorter)) == len(numbers):
            numbers = shorter
            kept.remove(wire)
    table = np.zeros(2 ** len(kept), dtype=int)
    table[numbers] = np.arange(len(numbers))
    return kept, table

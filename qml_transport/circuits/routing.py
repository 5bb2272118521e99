"""A permutation of basis states that makes the two states of each given pair differ in one bit.

It toggles each bit once, by a function of the others. The first toggle makes every pair differ in
its bit, the pivot. Each later one makes every pair agree in its bit, which is always possible, as
in a Benes network: the conditions link the function's values in paths and even cycles.

The conditions are linear over GF(2). Of their solutions, one is taken that is linear in as many
bits as possible, since such a bit costs one CNOT, while s other bits cost 2^s - 1.
"""

import itertools
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pennylane as qp

from qml_transport.circuits import parities
from qml_transport.circuits.steps import Register, Step

Pairs = tuple[tuple[int, int], ...]

Equation = tuple[Sequence[int], int]
"""Some states, and the sum modulo 2 that a function must have over them."""

_WIDEST_FULL_SEARCH = 5
_WIDEST_PIVOT_SEARCH = 8


class Toggle(NamedTuple):
    """Flip the bit ``target`` by a function of the bits ``support``, plus the parity ``linear``.

    All three are bit masks. ``ones`` holds the values of ``state & support`` that flip it.
    """

    target: int
    support: int
    ones: frozenset[int]
    linear: int

    @property
    def cnots(self) -> int:
        return (1 << self.support.bit_count()) - 1 + self.linear.bit_count()

    def __call__(self, state: int) -> int:
        flips = (state & self.support in self.ones) + (state & self.linear).bit_count()
        return state ^ self.target * (flips % 2)

    def gates(self, register: Register, states: np.ndarray) -> tuple[Step, np.ndarray]:
        """Gates that toggle up to a sign, and where among ``states`` that sign is negative.

        The function is a multiplexed RY(pi), and leaving out its last CZ changes only signs.
        """
        places = [1 << bit for bit in reversed(range(len(register)))]
        target = register[places.index(self.target)]
        used = [place for place in places if place & self.support]
        rows = [sum(row) for row in itertools.product(*((0, place) for place in used))]
        select = [register[places.index(place)] for place in used]
        angles = [np.pi * (row in self.ones) for row in rows]
        turn, parity = parities.unclosed("Y", angles, select, target, qp.CZ)
        turned, was_one = np.isin(states & self.support, list(self.ones)), states & self.target != 0
        odd = np.bitwise_count(states & rows[parity]) % 2 == 1
        negative = (turned & was_one) ^ (odd & (turned ^ was_one))
        return [turn, parities.add_parity(self.linear, register, target)], negative


class Route(NamedTuple):
    """Toggles after which the states of each pair differ in the bit ``pivot`` alone."""

    toggles: tuple[Toggle, ...]
    pivot: int

    @property
    def cnots(self) -> int:
        return sum(toggle.cnots for toggle in self.toggles)

    def gates(self, register: Register, states: np.ndarray) -> tuple[Step, np.ndarray, np.ndarray]:
        """The gates, where they take ``states``, and the sign that each picks up."""
        steps, signs = [], np.ones(states.shape)
        for toggle in self.toggles:
            gates, negative = toggle.gates(register, states)
            steps.append(gates)
            signs[negative] *= -1
            states = np.reshape([toggle(state) for state in states.ravel().tolist()], states.shape)
        return steps, states, signs


@lru_cache(maxsize=64)
def route(pairs: Pairs, size: int) -> Route:
    """The cheapest route for disjoint pairs of states of ``size`` bits, over some bit orders."""
    bits = [1 << bit for bit in range(size)]
    orders: Iterable[Sequence[int]] = [bits]
    if size <= _WIDEST_FULL_SEARCH:
        orders = itertools.permutations(bits)
    elif size <= _WIDEST_PIVOT_SEARCH:
        orders = (bits[i:] + bits[:i] for i in range(size))
    return min((_route(pairs, order) for order in orders), key=lambda found: found.cnots)


def _route(pairs: Pairs, order: Sequence[int]) -> Route:
    pivot, everything = order[0], sum(order)
    toggles = []
    for bit in order:
        equations = [(pair, bool((pair[0] ^ pair[1]) & bit) ^ (bit == pivot)) for pair in pairs]
        toggles.append(toggle := fitted(bit, everything ^ bit, equations))
        pairs = tuple((toggle(first), toggle(second)) for first, second in pairs)
    # A bit that is an affine function of the others can be cleared, and then selects nothing.
    for bit in order[1:]:
        values = [([first], bool(first & bit)) for first, _ in pairs]
        clear = _solved(bit, 0, everything ^ bit ^ pivot, values)
        if clear is not None and clear.linear:
            toggles.append(clear)
            pairs = tuple((clear(first), clear(second)) for first, second in pairs)
    return Route(tuple(toggles), pivot)


def fitted(target: int, controls: int, equations: Sequence[Equation]) -> Toggle:
    """A cheap toggle by the bits ``controls`` that meets solvable equations."""
    best = _solved(target, controls, 0, equations)
    assert best is not None
    for bit in (1 << bit for bit in range(controls.bit_length()) if controls >> bit & 1):
        support = best.support ^ bit
        best = _solved(target, support, controls ^ support, equations) or best
    return best


def _solved(target: int, support: int, linear: int, equations: Sequence[Equation]) -> Toggle | None:
    """Gaussian elimination, with an integer for a row.

    Bit 0 of a row is its right-hand side. The linear coefficients follow, and then the table.
    """
    first_entry = 1 + linear.bit_length()
    columns: dict[int, int] = {}
    pivots: dict[int, int] = {}
    for states, total in equations:
        row = int(total)
        for state in states:
            column = columns.setdefault(state & support, first_entry + len(columns))
            row ^= 1 << column | (state & linear) << 1
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row == 1:
            return None
        if row:
            pivots[row.bit_length()] = row
    solution = 1
    for length, row in sorted(pivots.items()):
        solution |= (row & solution).bit_count() % 2 << length - 1
    ones = frozenset(value for value, column in columns.items() if solution >> column & 1)
    return Toggle(target, support, ones, solution >> 1 & linear)

"""Compiled loops that apply sparse gates to state vectors, forwards and backwards."""

from typing import NamedTuple

import numpy as np

from qml_transport.simulators.compiling import compiled

_PAIR_ENTRIES = 4
"""A buffer holds the amplitudes that a gate mixes, or else the 2 x 2 matrix of a pair."""


class Gates(NamedTuple):
    """A run of gates, as flat arrays.

    Gate g acts on the basis states with ``state & mask[g] == pattern[g]``, each displaced by the
    ``offsets`` in ``offset_start[g]:offset_start[g + 1]``. Its matrix between those offsets has
    the entries in ``entry_start[g]:entry_start[g + 1]``.
    """

    mask: np.ndarray
    pattern: np.ndarray
    offset_start: np.ndarray
    offsets: np.ndarray
    entry_start: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    traced: np.ndarray


@compiled
def _apply_to_pairs(
    state: np.ndarray, free: int, first: int, second: int, matrix: np.ndarray
) -> None:
    """Most gates mix two amplitudes, and their matrix can stay in registers."""
    a, b, c, d = matrix[0], matrix[1], matrix[2], matrix[3]
    subset = 0
    while True:
        i, j = np.uint64(subset + first), np.uint64(subset + second)
        x, y = state[i], state[j]
        # A phase has i = j, so the amplitude at i is written last.
        state[j] = c * x + d * y
        state[i] = a * x + b * y
        # This steps through the subsets of the free bits, and ends back at 0.
        subset = (subset - free) & free
        if not subset:
            return


@compiled
def _apply(
    state: np.ndarray,
    free: int,
    pattern: int,
    offsets: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    buffer: np.ndarray,
) -> None:
    if 0 < len(offsets) <= 2:
        buffer[:_PAIR_ENTRIES] = 0
        for e in range(len(values)):
            buffer[2 * rows[e] + columns[e]] += values[e]
        _apply_to_pairs(state, free, pattern + offsets[0], pattern + offsets[-1], buffer)
        return
    subset = 0
    while True:
        base, occupied = subset | pattern, False
        for i in range(len(offsets)):
            buffer[i] = state[np.uint64(base + offsets[i])]
            occupied |= buffer[i] != 0
        # Work wires and unused values of registers leave most amplitudes at zero.
        if occupied:
            for offset in offsets:
                state[np.uint64(base + offset)] = 0
            for e in range(len(values)):
                state[np.uint64(base + offsets[rows[e]])] += values[e] * buffer[columns[e]]
        subset = (subset - free) & free
        if not subset:
            return


@compiled
def _correlate(
    cotangent: np.ndarray,
    state: np.ndarray,
    free: int,
    pattern: int,
    offsets: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    gradient: np.ndarray,
) -> None:
    subset = 0
    while True:
        base = subset | pattern
        for e in range(len(gradient)):
            after, before = base + offsets[rows[e]], base + offsets[columns[e]]
            gradient[e] += cotangent[after] * np.conj(state[before])
        subset = (subset - free) & free
        if not subset:
            return


@compiled
def forward(state: np.ndarray, gates: Gates, values: np.ndarray, mask: int, pattern: int) -> None:
    """Apply the gates in place, where ``index & mask == pattern``."""
    buffer = np.empty(max(len(gates.offsets), _PAIR_ENTRIES), dtype=np.complex128)
    for g in range(len(gates.mask)):
        free, fixed = (len(state) - 1) & ~(mask | gates.mask[g]), pattern | gates.pattern[g]
        offsets = gates.offsets[gates.offset_start[g] : gates.offset_start[g + 1]]
        own = slice(gates.entry_start[g], gates.entry_start[g + 1])
        _apply(
            state, free, fixed, offsets, gates.rows[own], gates.columns[own], values[own], buffer
        )


@compiled
def backward(
    state: np.ndarray,
    cotangent: np.ndarray,
    gates: Gates,
    conjugates: np.ndarray,
    gradient: np.ndarray,
    mask: int,
    pattern: int,
) -> None:
    """Undo the gates on a state and its cotangent, and add to the gradient by their entries."""
    buffer = np.empty(max(len(gates.offsets), _PAIR_ENTRIES), dtype=np.complex128)
    for g in range(len(gates.mask) - 1, -1, -1):
        free, fixed = (len(state) - 1) & ~(mask | gates.mask[g]), pattern | gates.pattern[g]
        offsets = gates.offsets[gates.offset_start[g] : gates.offset_start[g + 1]]
        own = slice(gates.entry_start[g], gates.entry_start[g + 1])
        rows, columns = gates.rows[own], gates.columns[own]
        _apply(state, free, fixed, offsets, columns, rows, conjugates[own], buffer)
        if gates.traced[g]:
            _correlate(cotangent, state, free, fixed, offsets, rows, columns, gradient[own])
        _apply(cotangent, free, fixed, offsets, columns, rows, conjugates[own], buffer)


@compiled
def swap(state: np.ndarray, mask: int, pattern: int, offset: int) -> None:
    """Swap each amplitude with ``index & mask == pattern`` and the one ``offset`` further on."""
    free, subset = (len(state) - 1) & ~mask, 0
    while True:
        here = subset | pattern
        state[here], state[here + offset] = state[here + offset], state[here]
        subset = (subset - free) & free
        if not subset:
            return

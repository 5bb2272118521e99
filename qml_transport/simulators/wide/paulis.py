"""Matrix elements of Pauli words between two states, many in one pass over the amplitudes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qml_transport.simulators.compiling import compiled

_BLOCK_QUBITS = 10
"""The amplitudes are taken in blocks of this many qubits, which stay in the cache."""


class Word(NamedTuple):
    """A Pauli word under a condition, as bit masks of a basis state's number."""

    flips: int
    """The wires with an X or a Y."""
    signs: int
    """The wires with a Y or a Z."""
    controls: int
    bits: int
    """The controls that must hold 1."""

    @classmethod
    def of(cls, letters: Mapping[int, str], condition: Mapping[int, int], num_wires: int) -> "Word":
        """The word with some letters by wire. Wire 0 is the most significant."""

        def mask(values: Mapping, *wanted: object) -> int:
            return sum(1 << num_wires - 1 - w for w, value in values.items() if value in wanted)

        flips, signs = mask(letters, "X", "Y"), mask(letters, "Y", "Z")
        return cls(flips, signs, mask(condition, 0, 1), mask(condition, 1))

    def commutes_with(self, other: "Word") -> bool:
        """Whether the two surely commute."""
        clashes = (self.flips & other.signs).bit_count() + (self.signs & other.flips).bit_count()
        return not (clashes % 2 or self.flips & other.controls or self.controls & other.flips)


def imaginary_parts(
    words: Sequence[Word], bra: np.ndarray, ket: np.ndarray, turns: int
) -> np.ndarray:
    """The imaginary part of i^turns <bra|P|ket>, for each word P."""
    flips, signs, controls, bits = np.array(words, dtype=np.int64).T
    size = min(len(ket), 2**_BLOCK_QUBITS)

    def factors(states: np.ndarray, mask: int) -> np.ndarray:
        met = states & controls[:, None] == bits[:, None] & mask
        return met * (1.0 - 2 * (np.bitwise_count(states & signs[:, None]) & 1))

    # A word takes |x> to i^y (-1)^(signs . x) |x + flips>, where it has y letters Y.
    powers = np.bitwise_count(flips & signs).astype(int) + turns
    within, across = (
        factors(np.arange(size), size - 1),
        factors(np.arange(0, len(ket), size), -size),
    )
    return (1.0 - (powers & 2)) * _sums(bra, ket, flips, powers % 2 == 1, within, across)


@compiled
def _sums(
    bra: np.ndarray,
    ket: np.ndarray,
    flips: np.ndarray,
    real: np.ndarray,
    within: np.ndarray,
    across: np.ndarray,
) -> np.ndarray:
    """The real or imaginary part of the sum of conj(bra[x + flips]) ket[x], with factors."""
    size, totals = within.shape[1], np.zeros(len(flips))
    for block in range(across.shape[1]):
        right = ket[block * size : (block + 1) * size]
        for word in range(len(flips)):
            if across[word, block] == 0:
                continue
            start, flip = (block * size) ^ (flips[word] & -size), np.uint64(flips[word] & size - 1)
            left, factors, total = bra[start : start + size], within[word], 0.0
            if real[word]:
                for x in range(np.uint64(size)):
                    a, b = left[np.uint64(x) ^ flip], right[x]
                    total += factors[x] * (a.real * b.real + a.imag * b.imag)
            else:
                for x in range(np.uint64(size)):
                    a, b = left[np.uint64(x) ^ flip], right[x]
                    total += factors[x] * (a.real * b.imag - a.imag * b.real)
            totals[word] += across[word, block] * total
    return totals

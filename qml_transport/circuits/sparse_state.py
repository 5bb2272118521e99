"""A simulator that stores nonzero amplitudes only, for wide circuits that are nearly classical."""

import itertools
from collections.abc import Iterator

import numpy as np
import pennylane as qp

from qml_transport import autodiff
from qml_transport.circuits.leaves import Leaf, leaves
from qml_transport.circuits.steps import Condition, Register, Repeat, Step
from qml_transport.errors import TooLargeError

_WORD = 64
_NEGLIGIBLE = 1e-14
_MOST_TERMS = 2**23


class SparseStates:
    """Many runs of one circuit at once, each from a basis state.

    A term is a run, a basis state and its amplitude. The bits of a term are packed into words.

    Args:
        wires: all wires of the circuit.
        register: the wires that start with ``values``, one for each run. The rest start at zero.

    Attributes:
        amplitudes: the amplitude of each term.
        peak: the most terms that there have been.
    """

    def __init__(self, wires: Register, register: Register, values: np.ndarray) -> None:
        self._run = [(SparseStates, bit) for bit in range(len(values).bit_length())]
        from_last = reversed([*wires, *self._run])
        self._places = {wire: divmod(i, _WORD) for i, wire in enumerate(from_last)}
        words = -(-len(self._places) // _WORD)
        self._words = np.zeros((words, len(values)), dtype=np.uint64)
        self.amplitudes = np.ones(len(values), dtype=complex)
        self.peak = len(values)
        self._xor(self._words, self._run, np.arange(len(values)))
        self._xor(self._words, register, np.asarray(values))

    @property
    def runs(self) -> np.ndarray:
        """The run to which each term belongs."""
        return self.read(self._run)

    def read(self, register: Register) -> np.ndarray:
        """The number that a register of at most 63 wires holds in each term."""
        values = np.zeros(len(self.amplitudes), dtype=np.uint64)
        for word, shift, place, mask in self._fields(register):
            values |= (self._words[word] >> shift & mask) << place
        return values.view(np.int64)

    def meets(self, condition: Condition) -> np.ndarray:
        """Whether each term meets the condition."""
        tests: dict[int, tuple[int, int]] = {}
        for wire, bit in condition.items():
            word, shift = self._places[wire]
            mask, pattern = tests.get(word, (0, 0))
            tests[word] = mask | 1 << shift, pattern | bit << shift
        met = np.ones(len(self.amplitudes), dtype=bool)
        for word, (mask, pattern) in tests.items():
            met &= self._words[word] & np.uint64(mask) == np.uint64(pattern)
        return met

    def apply(self, circuit: Step) -> None:
        """Run operators, or any description, on every state."""
        with qp.QueuingManager.stop_recording():
            for leaf in unrolled(circuit, {}, False):
                self.apply_leaf(leaf)

    def _fields(self, register: Register) -> Iterator[tuple[int, int, int, int]]:
        """The word, shift, place in the register's number and mask of each run of adjacent bits."""
        bits = [(*self._places[wire], place) for place, wire in enumerate(reversed(list(register)))]
        for _, run in itertools.groupby(bits, lambda bit: (bit[0], bit[1] - bit[2])):
            first, *others = run
            yield *first, 2 ** (1 + len(others)) - 1

    def _xor(self, words: np.ndarray, register: Register, values: np.ndarray) -> None:
        for word, shift, place, mask in self._fields(register):
            words[word] ^= (values.astype(np.uint64) >> place & mask) << shift

    def apply_leaf(self, leaf: Leaf) -> None:
        """Run one sparse matrix on every state."""
        rows, columns, values = leaf.entries
        values = autodiff.plain(values, "Running a black box on basis states")
        if leaf.inverse:
            rows, columns, values = columns, rows, values.conj()
        met = self.meets(leaf.condition)
        if not met.any():
            return
        if len(leaf.wires) == 1 and (rows != columns).all() and values.tolist() == [1, 1]:
            word, shift = self._places[leaf.wires[0]]
            self._words[word] ^= met * np.uint64(1 << shift)
            return
        order = np.argsort(columns)
        rows, columns, values = rows[order], columns[order], values[order]
        held = self.read(leaf.wires)
        first, end = (np.searchsorted(columns, held, side) for side in ("left", "right"))
        changed = met & (end > first)
        counts = (end - first)[changed]
        if counts.sum() > _MOST_TERMS:
            raise TooLargeError(
                f"The circuit spreads its inputs over more than {_MOST_TERMS} basis states, too "
                "many to write it out. Build it from permutation gates, or give the graph itself."
            )
        # A changed term becomes one term for each entry in its column.
        term = np.repeat(np.flatnonzero(changed), counts)
        entry = first[term] + np.arange(len(term)) - np.repeat(counts.cumsum() - counts, counts)
        words, amplitudes = self._words[:, term], self.amplitudes[term] * values[entry]
        self._xor(words, leaf.wires, rows[entry] ^ columns[entry])
        if len(term) > len(counts):
            words, amplitudes = _merged(words, amplitudes)
        self._words = np.concatenate([self._words[:, ~changed], words], axis=1)
        self.amplitudes = np.concatenate([self.amplitudes[~changed], amplitudes])
        self.peak = max(self.peak, len(self.amplitudes))


def _merged(words: np.ndarray, amplitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add up equal terms, and drop those that cancel."""
    order = np.lexsort(words)
    words = words[:, order]
    starts = np.flatnonzero(np.concatenate([[True], (words[:, 1:] != words[:, :-1]).any(axis=0)]))
    sums = np.add.reduceat(amplitudes[order], starts)
    kept = np.abs(sums) > _NEGLIGIBLE
    return words[:, starts[kept]], sums[kept]


def unrolled(step: Step, condition: Condition, inverse: bool) -> Iterator[Leaf]:
    """The leaves of a description in time order, with its repetitions written out."""
    for leaf in leaves(step, condition, inverse):
        if isinstance(leaf, Leaf):
            yield leaf
        elif isinstance(leaf.step, Repeat):
            once = list(unrolled(leaf.step.body, leaf.condition, leaf.inverse))
            for _ in range(leaf.step.times):
                yield from once
        else:
            yield from unrolled(leaf.step.unrolled(), leaf.condition, leaf.inverse)

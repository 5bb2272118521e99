"""Applying a whole template to a state vector.

The description is compiled once to sparse gates. A conversion touches one counter value in each
call, so its K calls together cost about as much as one pass over the state per gate. The backward
pass undoes the gates one by one, and so keeps two states however large K is.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.circuits.leaves import Leaf, bit_places, leaves, spread
from qml_transport.circuits.loops import Powers, Stream
from qml_transport.circuits.steps import Condition, Placed, Register, Repeat, Step
from qml_transport.parameters import batch_item
from qml_transport.simulators import gate_loops


class Bits(NamedTuple):
    """The basis states with ``index & mask == pattern``."""

    mask: int = 0
    pattern: int = 0

    def __and__(self, other: "Bits") -> "Bits":
        return Bits(self.mask | other.mask, self.pattern | other.pattern)


@dataclass
class Pass:
    """The arrays of one run. Backwards, a cotangent travels with the state."""

    state: np.ndarray
    values: np.ndarray
    cotangent: np.ndarray | None = None
    gradient: np.ndarray | None = None

    def in_order(self, items: Sequence) -> Iterator:
        return iter(items) if self.cotangent is None else reversed(items)

    def swap(self, bits: Bits, offset: int) -> None:
        for vector in (self.state, self.cotangent):
            if vector is not None:
                gate_loops.swap(vector, *bits, offset)


@dataclass
class GateRun:
    gates: gate_loops.Gates
    own: slice

    def run(self, on: Pass, bits: Bits) -> None:
        values = on.values[self.own]
        if on.cotangent is None or on.gradient is None:
            gate_loops.forward(on.state, self.gates, values, *bits)
        else:
            gradient = on.gradient[self.own]
            gate_loops.backward(on.state, on.cotangent, self.gates, values, gradient, *bits)


@dataclass
class Block:
    parts: list
    times: int = 1

    def run(self, on: Pass, bits: Bits) -> None:
        for _ in range(self.times):
            for part in on.in_order(self.parts):
                part.run(on, bits)


@dataclass
class StreamRun:
    """Each public slice in turn is swapped into counter value 0, where the private state is."""

    body: Block
    counter: Bits
    public: Bits
    slices: list[int]

    def run(self, on: Pass, bits: Bits) -> None:
        at_zero = bits & self.counter
        public = at_zero & self.public
        for offset in on.in_order(self.slices):
            on.swap(public, offset)
            self.body.run(on, at_zero)
            on.swap(public, offset)


@dataclass
class PowersRun:
    """If all values of the exponent hold the same state, each power follows from the last."""

    body: Block
    general: Block
    mask: int
    slices: np.ndarray

    def run(self, on: Pass, bits: Bits) -> None:
        index = np.arange(len(on.state))
        first = index[index & (bits.mask | self.mask) == bits.pattern]
        same = (np.array_equal(on.state[first], on.state[first + at]) for at in self.slices)
        if on.cotangent is not None or not all(same):
            self.general.run(on, bits)
            return
        for previous, offset in itertools.pairwise(self.slices.tolist()):
            on.state[first + offset] = on.state[first + previous]
            self.body.run(on, bits & Bits(self.mask, offset))


class Program:
    """A description compiled for states on the wires ``order``."""

    def __init__(self, step: Step, order: Register) -> None:
        self._order = order
        self._values: list[Tensor] = []
        self._size = 0
        with qp.QueuingManager.stop_recording():
            self._root = self._compile(step, {}, False)

    def _compile(self, step: Step, condition: Condition, inverse: bool) -> Block:
        parts: list = []
        items = leaves(step, condition, inverse)
        for are_leaves, group in itertools.groupby(items, lambda item: isinstance(item, Leaf)):
            run: list = list(group)
            parts += [self._gate_run(run)] if are_leaves else map(self._loop, run)
        return Block(parts)

    def _loop(self, placed: Placed) -> Block | StreamRun | PowersRun:
        loop, condition, inverse = placed
        body = self._compile(loop.body, condition, inverse)
        if isinstance(loop, Repeat):
            return Block(body.parts, loop.times)
        if isinstance(loop, Stream):
            places = bit_places(loop.counter, self._order)
            slices = spread(np.arange(loop.calls), places).tolist()
            public = self._bits({**condition, **loop.public})
            return StreamRun(body, Bits(int(places.sum())), public, slices[:: -1 if inverse else 1])
        assert isinstance(loop, Powers)
        places = bit_places(loop.exponent, self._order)
        general = self._compile(loop.unrolled(), condition, inverse)
        slices = spread(np.arange(2 ** len(places)), places)
        return PowersRun(body, general, int(places.sum()), slices)

    def _bits(self, condition: Condition) -> Bits:
        places = bit_places(list(condition), self._order)
        return Bits(int(places.sum()), int(places @ np.array(list(condition.values()), dtype=int)))

    def _gate_run(self, run: list[Leaf]) -> GateRun:
        bits, offsets, rows, columns = [], [], [], []
        for (row, column, values), wires, condition, inverse in run:
            if inverse:
                row, column, values = column, row, qp.math.conj(values)
            used = np.unique(row)
            bits.append(self._bits({**condition, **dict.fromkeys(wires, 0)}))
            offsets.append(spread(used, bit_places(wires, self._order)))
            rows.append(np.searchsorted(used, row))
            columns.append(np.searchsorted(used, column))
            self._values.append(values)
        gates = gate_loops.Gates(
            np.array([each.mask for each in bits]),
            np.array([each.pattern for each in bits]),
            np.cumsum([0, *map(len, offsets)]),
            np.concatenate(offsets),
            np.cumsum([0, *map(len, rows)]),
            np.concatenate(rows),
            np.concatenate(columns),
            np.array([autodiff.is_traced(leaf.entries.values) for leaf in run]),
        )
        start, self._size = self._size, self._size + len(gates.rows)
        return GateRun(gates, slice(start, self._size))

    def __call__(self, states: Tensor) -> Tensor:
        """Apply the program to each row of ``states``, differentiably."""
        traced = [i for i, values in enumerate(self._values) if autodiff.is_traced(values)]
        starts = np.cumsum([0, *map(len, self._values)])
        # The callbacks outlive any trace, so they must not hold on to traced arrays.
        constants = np.zeros(self._size, dtype=complex)
        spans = [slice(starts[i], starts[i + 1]) for i in traced]
        for i in set(range(len(self._values))) - set(traced):
            constants[starts[i] : starts[i + 1]] = self._values[i]
        root = self._root

        def all_values(given: Sequence[np.ndarray]) -> np.ndarray:
            values = constants.copy()
            for span, part in zip(spans, given, strict=True):
                values[span] = part
            return values

        def forward(before: np.ndarray, *given: np.ndarray) -> np.ndarray:
            after, values = np.array(before, order="C"), all_values(given)
            for state in after:
                root.run(Pass(state, values), Bits())
            return after

        def backward(
            cotangents: np.ndarray, after: np.ndarray, _: np.ndarray, *given: np.ndarray
        ) -> list[np.ndarray]:
            cotangents, gradient = np.array(cotangents, order="C"), np.zeros_like(constants)
            conjugates = all_values(given).conj()
            for state, cotangent in zip(after, cotangents, strict=True):
                root.run(Pass(state.copy(), conjugates, cotangent, gradient), Bits())
            return [cotangents, *(gradient[span] for span in spans)]

        inputs = [states, *(self._values[i] for i in traced)]
        return autodiff.differentiable_call(forward, backward, inputs, tuple(states.shape))


def apply(operator: Operator, state: Tensor, batched: bool) -> Tensor:
    """Apply an operator on integer wires to a state with one axis for each wire.

    A batch of states has a further first axis, and so has the result of a batch of operators.
    """
    if operator.batch_size is None:
        shape = tuple(state.shape)
        num_wires = len(shape) - batched
        program = Program(operator, list(range(num_wires)))
        result = qp.math.reshape(program(qp.math.reshape(state, (-1, 2**num_wires))), shape)
    else:
        states = state if batched else [state] * operator.batch_size
        items = (batch_item(operator, b) for b in range(operator.batch_size))
        result = autodiff.stack([apply(item, states[b], False) for b, item in enumerate(items)])
    # Without a gradient, as under torch.no_grad(), the result must still be of the state's kind.
    return result if autodiff.is_traced(result) else qp.math.convert_like(result, state)

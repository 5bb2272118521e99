"""The patterns of repetition that the kernel runs faster than their unrolled forms."""

from dataclasses import dataclass

from qml_transport.circuits import arithmetic
from qml_transport.circuits.steps import (
    Condition,
    Inverse,
    Loop,
    Register,
    Repeat,
    Step,
    Where,
    holds,
)


@dataclass(frozen=True)
class Stream(Loop):
    """Feed the public part of each counter value through ``body``, with one private state."""

    counter: Register
    calls: int
    public: Condition
    body: Step

    def unrolled(self) -> Step:
        decrement = Inverse(arithmetic.increment(self.counter))
        call = [Where(holds(self.counter), self.body), Where(self.public, decrement)]
        # For a power of two the counter has come full circle, and there is nothing to add.
        restore = Where(self.public, arithmetic.add(self.counter, self.calls))
        return [Repeat(self.calls, call), restore]


@dataclass(frozen=True)
class Powers(Loop):
    """Apply ``body`` t times where ``exponent`` holds t."""

    exponent: Register
    body: Step

    def unrolled(self) -> Step:
        bits = enumerate(reversed(list(self.exponent)))
        return [Repeat(2**bit, Where({wire: 1}, self.body)) for bit, wire in bits]

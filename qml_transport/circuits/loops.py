"""The patterns of repetition that the kernel runs faster than their unrolled forms."""

from dataclasses import dataclass

from qml_transport.circuits import arithmetic
from qml_transport.circuits.steps import (
    Condition,
    Inverse,
    Loop,
    Register,
    Repeat,
    Repeatable,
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
        at_zero = holds(self.counter)
        decrement = Where(self.public, Inverse(arithmetic.increment(self.counter)))
        calls = None
        if isinstance(self.body, Repeatable):
            calls = self.body.looped(self.calls, at_zero, decrement)
        # For a power of two the counter has come full circle, and there is nothing to add.
        restore = Where(self.public, arithmetic.add(self.counter, self.calls))
        return [calls or Repeat(self.calls, [Where(at_zero, self.body), decrement]), restore]


@dataclass(frozen=True)
class Powers(Loop):
    """Apply ``body`` t times where ``exponent`` holds t."""

    exponent: Register
    body: Step

    def unrolled(self) -> Step:
        bits = enumerate(reversed(list(self.exponent)))
        return [Repeat(2**bit, Where({wire: 1}, self.body)) for bit, wire in bits]

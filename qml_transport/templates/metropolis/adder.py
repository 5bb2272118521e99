"""Addition by the ripple-carry circuit of Cuccaro, Draper, Kutin and Moulton (quant-ph/0410184).

A template on a long register consists of two on its halves. Counting its gates then visits only a
logarithmic number of different templates.
"""

from collections.abc import Hashable

import pennylane as qp

from qml_transport.circuits.steps import Register, Step
from qml_transport.circuits.template import Template


class Adder(Template):
    """Add ``source`` and ``carry`` to ``target``, modulo its size, by rippling the carry."""

    symbol = "Add"

    def __init__(self, source: Register, target: Register, carry: Hashable) -> None:
        sizes = {"source": len(source), "target": len(target), "carry": 1}
        super().__init__(sizes, [*source, *target, carry])

    def circuit(self) -> Step:
        source, target, [carry] = self.registers.values()
        return [Ripple(source, target, carry, rising) for rising in (True, False)]


class Ripple(Template):
    """One sweep of an addition.

    Rising, it leaves on each source wire the carry into the next place. Falling, it restores the
    source and writes the sum.
    """

    symbol = "Ripple"
    rising: bool

    def __init__(self, source: Register, target: Register, carry: Hashable, rising: bool) -> None:
        sizes = {"source": len(source), "target": len(target), "carry": 1}
        super().__init__(sizes, [*source, *target, carry], rising=rising)

    def circuit(self) -> Step:
        source, target, [c] = self.registers.values()
        if half := len(source) // 2:
            low = Ripple(source[half:], target[half:], c, self.rising)
            high = Ripple(source[:half], target[:half], source[half], self.rising)
            return [low, high] if self.rising else [high, low]
        [a], [b] = source, target
        if self.rising:
            return [qp.CNOT([a, b]), qp.CNOT([a, c]), qp.Toffoli([c, b, a])]
        return [qp.Toffoli([c, b, a]), qp.CNOT([a, c]), qp.CNOT([c, b])]


class FanOut(Template):
    """XOR one wire into every wire of a register."""

    symbol = "FanOut"

    def __init__(self, source: Hashable, target: Register) -> None:
        super().__init__({"source": 1, "target": len(target)}, [source, *target])

    def circuit(self) -> Step:
        [source], target = self.registers.values()
        if half := len(target) // 2:
            return [FanOut(source, target[:half]), FanOut(source, target[half:])]
        return qp.CNOT([source, *target])

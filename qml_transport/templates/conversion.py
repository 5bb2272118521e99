"""From a transducer to an algorithm (Theorem 2.11)."""

from collections.abc import Hashable, Iterable

from qml_transport.circuits import arithmetic
from qml_transport.circuits.loops import Stream
from qml_transport.circuits.registers import counter_size, with_fresh
from qml_transport.circuits.steps import (
    Step,
    Within,
    moved,
    to_positions,
)
from qml_transport.circuits.template import Template
from qml_transport.templates.transducer import Transducer, checked_transducer


class Conversion(Template):
    r"""The algorithm :math:`A_K(S)`, which performs a transducer's action with K calls to it.

    A counter in uniform superposition cuts the input into K slices, which pass through S in turn
    and share one private state. From a public state with transduction complexity W and a counter
    at zero, the squared error of the output is at most 4W/K.

    Args:
        transducer: S.
        calls: K, any positive integer.
        counter_wires: ``ceil(log2(K))`` further wires, and at least one; unused integers by
            default.

    >>> walk = qt.WalkTransducer(qt.examples.karate())
    >>> qt.Conversion(walk, calls=8).registers["counter"]
    Wires([13, 14, 15])
    """

    symbol = "A_K"
    is_inlined = True
    transducer: Transducer
    calls: int

    def __init__(
        self, transducer: Transducer, calls: int, counter_wires: Iterable[Hashable] | None = None
    ) -> None:
        transducer = checked_transducer(transducer)
        sizes = {"counter": counter_size(calls), "system": len(transducer.wires)}
        wires = with_fresh(sizes, {"counter": counter_wires, "system": transducer.wires})
        inner = to_positions(transducer, transducer.wires)
        super().__init__(sizes, wires, transducer=inner, calls=int(calls))

    def circuit(self) -> Step:
        counter, system = self.registers.values()
        transducer = moved(self.transducer, system)
        stream = Stream(counter, self.calls, transducer.public, transducer)
        return Within(arithmetic.uniform(counter, self.calls), stream)

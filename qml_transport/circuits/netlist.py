"""A decomposition into elementary gates, held as a tree in which nothing is written twice.

Its gate counts and its depth are exact, and take a time that does not grow with the repetitions.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from functools import cached_property, lru_cache

import pennylane as qp
from pennylane.operation import Operator
from scipy.cluster.hierarchy import DisjointSet

from qml_transport.circuits.elementary import ELEMENTARY_GATES, expanded
from qml_transport.circuits.steps import Register, Repeat
from qml_transport.circuits.template import Definition, Template
from qml_transport.parameters import is_trainable

_ANGLE_TOLERANCE = 1e-12


Part = tuple["Netlist | str", tuple[int, ...]]


class Netlist:
    """Parts in time order, applied ``times`` times to the wires 0, ..., ``width`` - 1.

    Each part stands with the wires that it acts on. It is a netlist, or the kind of one gate:
    ``"two_qubit"``, ``"t"``, ``"rotation"``, or ``"other"`` for one that only adds to the depth.
    """

    def __init__(self, width: int, parts: list[Part], times: int = 1) -> None:
        self.width, self.parts, self.times = width, parts, times

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of gates of each kind."""
        total: Counter[str] = Counter()
        for part, uses in Counter(part for part, _ in self.parts).items():
            for kind, number in ({part: 1} if isinstance(part, str) else part.counts).items():
                total[kind] += self.times * uses * number
        del total["other"]
        return total

    def depth(self) -> int:
        """The most gates on any path through the circuit."""
        return max(self._advanced([0] * self.width), default=0)

    def _advanced(self, layers: list[int]) -> list[int]:
        """The layer that each wire has reached after the circuit, given that before it.

        Delaying a whole group of wires delays its result alike. So once the lags within every
        group recur, the repetitions are periodic and whole periods can be skipped.
        """
        if self.times == 1:
            return self._advanced_once(layers)
        seen: dict[tuple[int, ...], tuple[int, list[int]]] = {}
        left = self.times
        while left:
            lags = tuple(now - layers[i] for now, i in zip(layers, self._groups, strict=True))
            if lags in seen:
                left_then, then = seen[lags]
                periods, left = divmod(left, left_then - left)
                layers = [b + periods * (b - a) for a, b in zip(then, layers, strict=True)]
                seen.clear()
            else:
                seen[lags] = left, layers
                layers, left = self._advanced_once(layers), left - 1
        return layers

    def _advanced_once(self, layers: list[int]) -> list[int]:
        layers = list(layers)
        for part, wires in self.parts:
            before = [layers[wire] for wire in wires]
            after = (
                [max(before) + 1] * len(wires) if isinstance(part, str) else part._advanced(before)
            )
            for wire, layer in zip(wires, after, strict=True):
                layers[wire] = layer
        return layers

    @cached_property
    def _groups(self) -> list[int]:
        """For each wire, one that stands for all the wires that gates join it to."""
        groups = DisjointSet(range(self.width))
        for part, wires in set(self.parts) if self.times else ():
            leaders = [0] * len(wires) if isinstance(part, str) else part._groups
            for wire, leader in zip(wires, leaders, strict=True):
                groups.merge(wire, wires[leader])
        return [groups[wire] for wire in range(self.width)]


class Netlists:
    """Builds netlists that share their templates. An oracle that is not opened is one gate."""

    def __init__(self, open_oracles: bool = True) -> None:
        self._open_oracles = open_oracles
        self._known: dict[Definition, Netlist] = {}

    def of(self, items: Iterable[Operator | Repeat], order: Register, times: int = 1) -> Netlist:
        """The netlist of a lowered description on the wires ``order``."""
        position = {wire: i for i, wire in enumerate(order)}
        parts: list[Part] = []
        for item in items:
            if isinstance(item, Repeat):
                parts.append((self.of(item.body, order, item.times), tuple(position.values())))
            else:
                placed = self._parts(item)
                parts += [(part, tuple(map(position.__getitem__, on))) for part, on in placed]
        return Netlist(len(position), parts, times)

    def _parts(self, operator: Operator) -> list[tuple[Netlist | str, Iterable[Hashable]]]:
        if isinstance(operator, Template):
            return [(self._template(operator), operator.wires)]
        if isinstance(operator, qp.GlobalPhase):
            return []
        if operator.name in ELEMENTARY_GATES:
            return [(_kind(operator), operator.wires)]
        controls = zip(operator.control_wires, operator.control_values, strict=True)
        flips: list = [("other", [wire]) for wire, bit in controls if not bit]
        inner = _controlled_x(len(operator.wires), len(operator.work_wires))
        return [*flips, (inner, [*operator.wires, *operator.work_wires]), *flips]

    def _template(self, template: Template) -> Netlist | str:
        if template.is_query and not self._open_oracles:
            return "other"
        definition = template.resource_params["definition"]
        if definition not in self._known:
            self._known[definition] = self.of(template.unfolded(), template.wires)
        return self._known[definition]


class _ControlledX(Netlist):
    """An X with controls, followed by the wires that it may borrow. It is expanded on demand."""

    def __init__(self, size: int, borrowed: int) -> None:
        self.size, self.width, self.times = size, size + borrowed, 1

    @cached_property
    def parts(self) -> list[Part]:  # type: ignore[override]
        own, borrowed = range(self.size), range(self.size, self.width)
        with qp.QueuingManager.stop_recording():
            gate = qp.MultiControlledX(own, work_wires=borrowed, work_wire_type="borrowed")
        kept = ELEMENTARY_GATES | {"Toffoli"} if self.size > 3 else ELEMENTARY_GATES
        return Netlists().of(expanded(gate, kept), range(self.width)).parts

    @cached_property
    def counts(self) -> Counter[str]:
        if self.size <= 3 or self.width == self.size:
            return super().counts
        toffolis = 4 * (self.size - 3)
        return Counter({kind: toffolis * n for kind, n in _controlled_x(3, 0).counts.items()})


_controlled_x = lru_cache(maxsize=1024)(_ControlledX)


def _kind(gate: Operator) -> str:
    if len(gate.wires) == 2:
        return "two_qubit"
    if not gate.data:
        return "t" if gate.name in ("T", "Adjoint(T)") else "other"
    if is_trainable(gate.data[0]) or qp.math.ndim(gate.data[0]):
        return "rotation"
    eighths = float(gate.data[0]) / (math.pi / 4)
    if abs(eighths - round(eighths)) > _ANGLE_TOLERANCE:
        return "rotation"
    return "t" if round(eighths) % 2 else "other"

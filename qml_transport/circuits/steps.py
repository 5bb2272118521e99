"""The language in which a template describes its circuit.

One description gives the decomposition, the matrix, the resource counts and the simulation
kernel. It is a list of steps in time order: operators, and the constructs below.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qml_transport.deferred import Gate
from qml_transport.errors import TransportError

Register = Sequence[Hashable]
"""Wires that hold a number, most significant first."""

Condition = Mapping[Hashable, int]
"""The bit that each of some wires must hold."""


def holds(register: Register, value: int = 0) -> dict[Hashable, int]:
    """The condition that a register holds a value."""
    return {wire: (value >> shift) & 1 for shift, wire in enumerate(reversed(list(register)))}


@dataclass(frozen=True)
class Where:
    """Apply ``body`` where the condition holds."""

    condition: Condition
    body: Step


@dataclass(frozen=True)
class Within:
    """Apply ``compute``, then ``body``, then uncompute. Only the body needs controls."""

    compute: Step
    body: Step


@dataclass(frozen=True)
class Inverse:
    """Undo ``body``."""

    body: Step


Body = TypeVar("Body", bound="Step", covariant=True)


@dataclass(frozen=True)
class Repeat(Generic[Body]):
    """Apply ``body`` a number of times."""

    times: int
    body: Body


class Loop(ABC):
    """A pattern of repetition that the kernel can run faster than its unrolled form."""

    body: Step

    @abstractmethod
    def unrolled(self) -> Step:
        """The same unitary, written with :class:`Repeat`."""


@dataclass(frozen=True)
class Optimised:
    """A step that simulators run as it is defined, and that has cheaper gates.

    ``gates`` must give the very same unitary. It is called only when gates are needed, with the
    number of controls that they will get.
    """

    definition: Step
    gates: Callable[[int], Step]


class Repeatable(ABC):
    """An operator whose repetitions take fewer gates than as many copies of it."""

    @abstractmethod
    def looped(self, times: int, condition: Condition, between: Step) -> Step | None:
        """The unitary ``Repeat(times, [Where(condition, self), between])``, or None for that.

        ``between`` may act only on the public space of a transducer, and on none of its wires.
        """


Step: TypeAlias = (
    Gate | Where | Within | Inverse | Repeat["Step"] | Loop | Optimised | Sequence["Step"]
)
"""An operator, a construct of this module, or a list of steps."""


def negate(condition: Condition | None = None) -> Step:
    """Multiply by -1 where the condition holds. It matters even everywhere, under a control."""
    return Where(condition or {}, qp.GlobalPhase(np.pi))


def reflect_about(condition: Condition) -> Step:
    """The reflection 2 Pi - I about the states that meet the condition."""
    return [negate(), negate(condition)]


def xor(register: Register, value: int) -> Step:
    """XOR a constant into a register."""
    return [qp.X(wire) for wire, bit in holds(register, value).items() if bit]


def moved(operator: Operator, wires: Register) -> Operator:
    """An operator on the wires 0, 1, ..., moved to ``wires``."""
    return operator.map_wires({position: wires[position] for position in operator.wires})


def to_positions(operator: Operator, wires: Iterable[Hashable]) -> Operator:
    """The inverse of :func:`moved`. The operator leaves any circuit that is being recorded."""
    qp.QueuingManager.remove(operator)
    with qp.QueuingManager.stop_recording():
        return operator.map_wires({wire: position for position, wire in enumerate(wires)})


class Placed(NamedTuple):
    """An operator or a repetition, with the controls and the direction that it inherits."""

    step: Operator | Repeat | Loop
    condition: Condition
    inverse: bool


def flatten(
    step: Step, condition: Condition, inverse: bool, *, control_all: bool = False
) -> Iterator[Placed]:
    """Push controls and inversion down to the operators and repetitions of a description.

    ``control_all`` is for simulators. The compute and uncompute steps of a :class:`Within` then get
    the controls too, which lets them skip the amplitudes outside the condition, and an
    :class:`Optimised` step stands for its definition. That changes only the cost.
    """

    def visit(step: Step, condition: Condition, inverse: bool) -> Iterator[Placed]:
        match step := _as_construct(step):
            case list() | tuple():
                for item in reversed(step) if inverse else step:
                    yield from visit(item, condition, inverse)
            case Where():
                if all(condition.get(w, bit) == bit for w, bit in step.condition.items()):
                    yield from visit(step.body, {**condition, **step.condition}, inverse)
            case Within():
                outer = condition if control_all else {}
                yield from visit(step.compute, outer, False)
                yield from visit(step.body, condition, inverse)
                yield from visit(step.compute, outer, True)
            case Inverse():
                yield from visit(step.body, condition, not inverse)
            case Optimised() if control_all:
                yield from visit(step.definition, condition, inverse)
            case Optimised():
                with qp.QueuingManager.stop_recording():
                    gates = step.gates(len(condition))
                yield from visit(gates, condition, inverse)
            case qp.Identity() | qp.Barrier():
                pass
            case Operator() if shared := [wire for wire in step.wires if wire in condition]:
                raise TransportError(
                    f"{step.name} acts on wire {shared[0]!r}, which also controls it; "
                    "the wires overlap, so move it to others."
                )
            case _:
                yield Placed(step, condition, inverse)

    return visit(step, condition, inverse)


def _as_construct(step: Step) -> Step:
    """PennyLane's symbolic operators in this language; anything else unchanged."""
    match step:
        case qp.ops.Controlled():
            bits = map(int, step.control_values)
            return Where(dict(zip(step.control_wires, bits, strict=True)), step.base)
        case qp.ops.Adjoint():
            return Inverse(step.base)
        case qp.ops.Pow() if isinstance(step.z, int | np.integer):
            return Repeat(abs(int(step.z)), step.base if step.z > 0 else Inverse(step.base))
        case qp.ops.Prod() | qp.ops.ChangeOpBasis():
            return list(reversed(step.operands))
        case qp.SWAP():
            return Within(qp.CNOT(step.wires), qp.CNOT(step.wires[::-1]))
    return step

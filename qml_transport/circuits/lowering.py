"""Lowering a description to standard gates.

The gates are X, H, Z, CZ, CNOT, Toffoli, MultiControlledX, RY, RZ, PhaseShift and GlobalPhase.
No gate with an angle is controlled, because every differentiation method and every device gets
plain rotations right, and several get controlled ones wrong at the identity.
"""

from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache
from itertools import islice

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.circuits import parities, synthesis
from qml_transport.circuits.leaves import Described
from qml_transport.circuits.steps import (
    Condition,
    Loop,
    Repeat,
    Repeatable,
    Step,
    Where,
    Within,
    flatten,
    holds,
)
from qml_transport.errors import TransportError
from qml_transport.graphs.labels import operator_matrix
from qml_transport.parameters import is_trainable

_GIVEN_BY_MATRIX = (qp.QubitUnitary, qp.SpecialUnitary, qp.DiagonalQubitUnitary, qp.BlockEncode)


def lower(step: Step, condition: Condition, inverse: bool) -> Iterator[Operator | Repeat]:
    """The standard gates and inner templates of a description, with repetitions kept whole."""
    for item, where, undo in flatten(step, condition, inverse):
        if isinstance(item, Repeat):
            yield from _lower_repeat(item, where, undo)
        elif isinstance(item, Loop):
            yield from lower(item.unrolled(), where, undo)
        elif isinstance(item, Described):
            yield item.modified(where, undo)
        elif (gate := _native(item, where, undo)) is not None:
            yield gate
        elif isinstance(item, qp.GlobalPhase):
            yield from lower(_phase(item.data[0], where), {}, undo)
        else:
            yield from lower(_rewrite(item, where), where, undo)


def _lower_repeat(
    repeat: Repeat, condition: Condition, inverse: bool
) -> Iterator[Operator | Repeat]:
    match list(islice(flatten(repeat.body, condition, inverse), 2)):
        case [(Repeatable() as only, where, undo)] if lean := only.looped(repeat.times, {}, []):
            yield from lower(lean, where, undo)
        case _ if repeat.times:
            yield Repeat(repeat.times, list(lower(repeat.body, condition, inverse)))


def unrolled(lowered: list[Operator | Repeat]) -> Iterator[Operator]:
    """The operators of a lowered description, one by one."""
    for item in lowered:
        if isinstance(item, Repeat):
            for _ in range(item.times):
                yield from unrolled(item.body)
        else:
            yield item


def tallied(lowered: list[Operator | Repeat], times: int = 1) -> Iterator[tuple[Operator, int]]:
    """The operators of a lowered description, each with its number of repetitions."""
    for item in lowered:
        if isinstance(item, Repeat):
            yield from tallied(item.body, times * item.times)
        else:
            yield item, times


def borrowing(operator: Operator, wires: Iterable[Hashable]) -> Operator:
    """A multi-controlled X that may borrow those of ``wires`` that it leaves idle.

    With c controls it then takes O(c) Toffoli gates where a device lacks it, and not O(c^2) gates.
    """
    if not isinstance(operator, qp.MultiControlledX) or len(operator.wires) < 4:
        return operator
    idle = [wire for wire in wires if wire not in operator.wires][: len(operator.wires) - 3]
    return qp.MultiControlledX(operator.wires, operator.control_values, idle, "borrowed")


def untraced(matrix: Tensor) -> np.ndarray:
    """The value of a matrix that is about to become gates, which would lose its gradient."""
    if autodiff.is_traced(matrix):
        raise TransportError(
            "A traced matrix or state cannot be decomposed into gates without losing its gradient. "
            "Use diff_method='backprop' on default.qubit or transport.qubit, or give trainable "
            "labels and states as rotation gates such as qp.RY."
        )
    return np.asarray(autodiff.concrete(matrix))


def _native(operator: Operator, condition: Condition, inverse: bool) -> Operator | None:
    """The one standard gate for an operator under a condition, if there is one."""
    bits = list(condition.values())
    wires = [*condition, *operator.wires]
    match operator, bits:
        case qp.X() | qp.Z() | qp.H(), []:
            return type(operator)(wires)
        case qp.X(), _:
            return _controlled_x(tuple(wires), tuple(bits))
        case qp.Z(), [1]:
            return qp.CZ(wires)
        case qp.RY() | qp.RZ() | qp.PhaseShift() | qp.GlobalPhase(), []:
            return type(operator)(-operator.data[0] if inverse else operator.data[0], wires=wires)
    return None


@lru_cache(maxsize=4096)
def _controlled_x(wires: tuple[Hashable, ...], bits: tuple[int, ...]) -> Operator:
    """Building these takes most of the time of lowering, and few of them differ."""
    if bits in ((1,), (1, 1)):
        return qp.CNOT(wires) if bits == (1,) else qp.Toffoli(wires)
    return qp.MultiControlledX(wires, control_values=list(bits))


def _rewrite(operator: Operator, condition: Condition) -> Step:
    """Simpler steps that equal the operator. They are placed under the same condition."""
    wires = operator.wires
    match operator:
        case qp.Z():
            return Within(qp.H(wires), qp.X(wires))
        case qp.H():
            return Within(qp.RY(np.pi / 4, wires), qp.X(wires))
        case qp.RX():
            return Within(qp.H(wires), qp.RZ(operator.data[0], wires))
        case qp.RY() | qp.RZ():
            return _halved(type(operator)(operator.data[0] / 2, wires), wires[0])
        case qp.PhaseShift():
            return Where({wires[0]: 1}, qp.GlobalPhase(-operator.data[0]))
        case qp.SelectPauliRot() if (rows := _few_rows(operator)) is not None:
            rotation, angles = (
                getattr(qp, "R" + operator.hyperparameters["rot_axis"]),
                operator.data[0],
            )
            return [Where(holds(wires[:-1], x), rotation(angles[x], wires[-1])) for x in rows]
        case qp.SelectPauliRot() if _is_constant_table(operator):
            axis, angles = operator.hyperparameters["rot_axis"], np.asarray(operator.data[0])
            if not condition:
                return parities.multiplexed(axis, angles.tolist(), wires[:-1], wires[-1])
            half = parities.unclosed(axis, (angles / 2).tolist(), wires[:-1], wires[-1])
            return _halved(half.gates, wires[-1])
        case qp.SelectPauliRot() if condition and operator.hyperparameters["rot_axis"] != "X":
            half = qp.ops.functions.bind_new_parameters(operator, [operator.data[0] / 2])
            return _halved(half, wires[-1])
    if operator.has_decomposition and not isinstance(operator, _GIVEN_BY_MATRIX):
        return operator.decomposition()
    if not operator.has_matrix:
        raise TransportError(f"{operator.name} has neither gates nor a matrix; use a unitary gate.")
    return synthesis.unitaries(untraced(operator_matrix(operator))[None], [], wires)


def _few_rows(multiplexed: qp.SelectPauliRot) -> list[int] | None:
    """The rows with an angle that is not zero, if they are constant and few."""
    if is_trainable(multiplexed.data[0]):
        return None
    rows = np.flatnonzero(autodiff.concrete(multiplexed.data[0]) != 0).tolist()
    return rows if synthesis.is_sparse(len(rows), multiplexed.wires[:-1]) else None


def _is_constant_table(multiplexed: qp.SelectPauliRot) -> bool:
    """Whether a multiplexed rotation is about Y or Z, by one table of constant angles."""
    angles, axis = multiplexed.data[0], multiplexed.hyperparameters["rot_axis"]
    return axis != "X" and not is_trainable(angles) and qp.math.ndim(angles) == 1


def _halved(half: Step, target: Hashable) -> Step:
    """Twice a Y or Z rotation, such that only two X gates need controls: X reverses it."""
    return [Within(half, qp.X(target)), qp.X(target)]


def _phase(angle: Tensor, condition: Condition) -> Step:
    """Multiply by ``exp(-i angle)`` where the condition holds, by gates on its last wire."""
    *others, wire = sorted(condition, key=condition.__getitem__)
    rest = {other: condition[other] for other in others}
    if not is_trainable(angle) and abs(angle) == np.pi:
        body: Step = Where(rest, qp.Z(wire))
    elif rest:
        body = Where(rest, [qp.RZ(-angle, wire), qp.GlobalPhase(angle / 2)])
    else:
        body = qp.PhaseShift(-angle, wire)
    return body if condition[wire] else Within(qp.X(wire), body)

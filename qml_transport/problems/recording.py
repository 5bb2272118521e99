"""Taking the gates of a user's oracle, given as an operator or a quantum function."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import pennylane as qp
from pennylane.operation import Operator, StatePrepBase
from pennylane.wires import Wires

from qml_transport.errors import TransportError
from qml_transport.graphs.labels import checked_operator

OracleLike: TypeAlias = Operator | Callable[..., Any]


def recorded(name: str, oracle: OracleLike, registers: Mapping[str, Wires]) -> tuple[Operator, ...]:
    """The gates of an oracle on the wires of its registers.

    A function is called once, on the registers. An operator's wires 0, 1, ... are theirs in order.
    """
    wires = Wires.all_wires(list(registers.values()))
    if isinstance(oracle, Operator):
        qp.QueuingManager.remove(oracle)
        given, allowed = [oracle], Wires(range(len(wires)))
    else:
        given, allowed = _called(name, oracle, registers), wires
    with qp.QueuingManager.stop_recording():
        gates = [gate for operator in given for gate in _as_gates(operator)]
        for gate in gates:
            if outside := [wire for wire in gate.wires if wire not in allowed]:
                raise TransportError(
                    f"{name} acts on wire {outside[0]!r}, outside its wires {allowed.tolist()}; "
                    f"move the gate into the registers {', '.join(registers)}."
                )
        wire_map = dict(zip(allowed, wires, strict=True))
        return tuple(checked_operator(gate, name).map_wires(wire_map) for gate in gates)


def _called(name: str, function: Any, registers: Mapping[str, Wires]) -> list[Operator]:
    if not callable(function) or isinstance(function, qp.QNode):
        raise TransportError(
            f"{name} must be a PennyLane operator or a quantum function; "
            f"got a {type(function).__name__}."
        )
    try:
        inspect.signature(function).bind(*registers)
    except TypeError:
        raise TransportError(
            f"{name} must take the registers ({', '.join(registers)}) as its arguments."
        ) from None
    script = qp.tape.make_qscript(function)(*registers.values())
    if script.measurements or any(isinstance(op, qp.ops.MidMeasure) for op in script.operations):
        raise TransportError(f"{name} measures, so it is not unitary; apply gates only.")
    return list(script.operations)


def _as_gates(operator: Operator) -> list[Operator]:
    """An oracle is also undone and controlled, so a state preparation must become gates."""
    return operator.decomposition() if isinstance(operator, StatePrepBase) else [operator]

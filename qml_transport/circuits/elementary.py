"""Elementary gates: CNOT, CZ and gates on one wire."""

from collections.abc import Iterator

import pennylane as qp
from pennylane.operation import Operator

ELEMENTARY_GATES = frozenset(
    {"CNOT", "CZ", "PauliX", "PauliZ", "Hadamard", "T", "Adjoint(T)"}
    | {"RY", "RZ", "PhaseShift", "GlobalPhase"}
)


def expanded(gate: Operator, kept: frozenset[str] = ELEMENTARY_GATES) -> Iterator[Operator]:
    """A standard gate as gates of the names in ``kept``, by PennyLane's own decompositions.

    A Toffoli gate takes 6 CNOTs and 7 T gates. An X with c controls takes 4(c - 2) Toffoli gates
    if it may borrow a wire.
    """
    if gate.name in kept:
        yield gate
        return
    with qp.QueuingManager.stop_recording():
        parts = gate.decomposition()
    for part in parts:
        yield from expanded(part, kept)

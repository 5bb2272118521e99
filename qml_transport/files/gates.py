"""The gates that files name, and labels typed as text, such as ``RZ(pi/2) @ H``.

Text is matched against a table and a small grammar. It is never run.
"""

from __future__ import annotations

import re
from collections.abc import Container
from typing import TYPE_CHECKING, NamedTuple

from qml_transport.deferred import qp
from qml_transport.errors import TransportError
from qml_transport.files import limits
from qml_transport.files.json_values import values_of
from qml_transport.files.numerals import parse_angle
from qml_transport.files.text import shown

if TYPE_CHECKING:
    from pennylane.operation import Operator


# Saved files depend on these names. If PennyLane renames a gate, its name here must stay.
GATES = [
    name
    for family in (
        "Identity GlobalPhase Hadamard PauliX PauliY PauliZ S T SX",
        "RX RY RZ PhaseShift Rot U1 U2 U3",
        "CNOT CY CZ CH SWAP ISWAP SISWAP ECR CRX CRY CRZ CRot ControlledPhaseShift",
        "IsingXX IsingYY IsingZZ IsingXY PSWAP Toffoli CCZ CSWAP",
    )
    for name in family.split()
]
_SHORT_NAMES = {"Identity": "I", "Hadamard": "H", "PauliX": "X", "PauliY": "Y", "PauliZ": "Z"}
_OTHER_NAMES = {"ID": "Identity", "P": "PhaseShift", "CX": "CNOT", "CCX": "Toffoli"}
_SPELLINGS = (
    {name.upper(): name for name in GATES}
    | {short: name for name, short in _SHORT_NAMES.items()}
    | _OTHER_NAMES
)

_FACTOR = re.compile(
    r"(?P<name>[a-z][a-z0-9]*?) ?(?:\((?P<angles>.*)\))? ?(?P<inverse>\^-1|†|dg)?"
    r" ?(?:\[ ?(?P<wires>\d{1,9}(?:[ ,;]+\d{1,9})*) ?\])?",
    re.IGNORECASE | re.ASCII,
)


class TypedLabel(NamedTuple):
    operator: Operator
    unplaced: frozenset[int]
    """The sizes, in qubits, of the gates that were typed without wires."""


def parse_gates(text: str, decimal_comma: bool) -> TypedLabel:
    """Read a gate, or a product of gates in which the rightmost acts first."""
    factors = [_factor(" ".join(part.split()), decimal_comma) for part in text.split("@")]
    if len(factors) == 1:
        return factors[0]
    operators, sizes = zip(*factors, strict=True)
    return TypedLabel(qp.prod(*operators), frozenset().union(*sizes))


def is_gate(text: str) -> bool:
    """Whether a cell starts with a gate. This needs no PennyLane."""
    match = _FACTOR.fullmatch(" ".join(text.partition("@")[0].split()))
    return bool(match and match["name"].upper() in _SPELLINGS)


def _factor(text: str, decimal_comma: bool) -> TypedLabel:
    match = _FACTOR.fullmatch(text)
    if not match or match["name"].upper() not in _SPELLINGS:
        raise TransportError(
            f"Unknown gate {shown(text)}; write one such as H, X, S, RY(0.3), RZ(pi/2) or CNOT, "
            "and join several with @."
        )
    gate = getattr(qp, _SPELLINGS[match["name"].upper()])
    angles = _split_angles(match["angles"] or "", decimal_comma and gate.num_params == 1)
    if len(angles) != gate.num_params:
        raise TransportError(
            f"{shown(text)} has {len(angles)} angles, but the gate takes {gate.num_params}. "
            "Use decimal points, and put any wires in square brackets, as in RY(0.3)[1]."
        )
    wires = _wires(text, match["wires"], gate.num_wires)
    operator = gate(*map(parse_angle, angles), wires=wires)
    # The identity and a global phase fit a register of any size.
    unplaced = [] if match["wires"] or gate.num_wires is None else [len(wires)]
    return TypedLabel(qp.adjoint(operator) if match["inverse"] else operator, frozenset(unplaced))


def _split_angles(text: str, comma_is_decimal: bool) -> list[str]:
    return text.split(";" if ";" in text or comma_is_decimal else ",") if text.strip() else []


def _wires(gate: str, typed: str | None, count: int | None) -> list[int]:
    if typed is None:
        return list(range(count or 1))
    wires = [int(wire) for wire in re.findall(r"\d+", typed)]
    if not len(wires) == len(set(wires)) == (count or len(wires)):
        raise TransportError(f"{shown(gate)} needs {count or 'all'} different wires.")
    limits.at_most(limits.MAX_QUBITS, max(wires) + 1, "The number of qubits")
    return wires


def name_among(names: Container[str], operator: Operator) -> str | None:
    """The name of an operator's class, if it is listed and is PennyLane's own."""
    name = type(operator).__name__
    return name if name in names and type(operator) is getattr(qp, name) else None


def format_gates(operator: Operator, qubits: int) -> str:
    """The text of a named gate, its inverse or a product of those, on a register of ``qubits``."""
    if type(operator) is qp.ops.Prod:
        return " @ ".join(format_gates(factor, qubits) for factor in operator.operands)
    gate = operator.base if isinstance(operator, qp.ops.Adjoint) else operator
    if (name := name_among(GATES, gate)) is None:
        raise TransportError(f"The gate column has no spelling for {operator.name}.")
    text = _SHORT_NAMES.get(name, name)
    if gate.data:
        text += f"({', '.join(str(values_of(angle).item()) for angle in gate.data)})"
    if gate is not operator:
        text += "^-1"
    if gate.wires and qubits > 1:
        text += str([int(wire) for wire in gate.wires])
    return text

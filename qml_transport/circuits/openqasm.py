"""Circuits as OpenQASM 2 or 3."""

import re
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qml_transport import checks
from qml_transport.circuits.assembled import Circuit, as_template
from qml_transport.circuits.elementary import ELEMENTARY_GATES, expanded
from qml_transport.circuits.registers import as_list
from qml_transport.circuits.steps import Repeat
from qml_transport.circuits.template import Definition, Template
from qml_transport.errors import TransportError
from qml_transport.parameters import constants

Names = Mapping[Hashable, str]
"""What the program calls each wire."""

_GATES = {
    "PauliX": "x",
    "PauliZ": "z",
    "Hadamard": "h",
    "T": "t",
    "Adjoint(T)": "tdg",
    "CNOT": "cx",
    "CZ": "cz",
    "Toffoli": "ccx",
    "RY": "ry",
    "RZ": "rz",
    "PhaseShift": "u1",
}
_HEADERS = {
    2: 'OPENQASM 2.0;\ninclude "qelib1.inc";\n',
    3: 'OPENQASM 3.0;\ninclude "stdgates.inc";\n',
}


def to_openqasm(
    circuit: Circuit,
    measure: Iterable[Hashable] | None = None,
    *,
    version: int = 2,
    nested: bool = False,
) -> str:
    """Write a circuit as an OpenQASM program, in the gates of the language's standard library.

    Qubit ``q[i]`` is the circuit's wire number i. The bit register ``outcome`` holds the measured
    wires as one number, the first wire most significant. So a key of Qiskit's counts is the same
    string as that of ``qp.counts(wires=measure)``.

    Args:
        circuit: a template, any other unitary operator, or a list of them in time order.
            Trainable angles are written with their present values.
        measure: the wires to measure at the end; all by default, and none for ``[]``.
        version: 2, which drops the global phase and has at most two controls on an X; or 3, which
            keeps that phase and leaves any further controls to the compiler.
        nested: define a gate for each template and repetition, in place of one flat list. The
            text then grows with the logarithm of the number of calls.

    Raises:
        TransportError: if ``circuit`` is no unitary, holds a batch, or lacks a measured wire.
        TooLargeError: if the flat program would not fit in memory.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> test = qt.ConnectivityTest(qt.TransportProblem(graph, 0, 1), calls=4)
    >>> lines = qt.to_openqasm(test, test.registers["herald"]).splitlines()
    >>> lines[0], lines[-1]
    ('OPENQASM 2.0;', 'measure q[2] -> outcome[0];')
    """
    checks.one_of("version", version, 2, 3)
    template = constants(as_template(circuit), "to_openqasm")
    qubits = {wire: f"q[{i}]" for i, wire in enumerate(template.wires)}
    measured = list(qubits) if measure is None else as_list(measure)
    if len(set(measured) & set(qubits)) < len(measured):
        raise TransportError(
            f"measure must list wires of the circuit, each once; got {measured}. "
            "For a register, give template.registers[name]."
        )
    writer = (_NestedWriter if nested else _Writer)(version)
    with qp.QueuingManager.stop_recording():
        body = writer.statements(template.unfolded(), qubits)

    declare, read = (
        ("{kind}reg {name}[{size}];\n", "measure {0} -> outcome[{1}];\n")
        if version == 2
        else ("{type}[{size}] {name};\n", "outcome[{1}] = measure {0};\n")
    )
    parts = [_HEADERS[version], *writer.definitions]
    for name, wires in template.registers.items():
        parts += [f"// {name}: {', '.join(qubits[wire] for wire in wires)}\n"] * bool(len(wires))
    parts.append(declare.format(kind="q", type="qubit", name="q", size=len(qubits)))
    if measured:
        parts.append(declare.format(kind="c", type="bit", name="outcome", size=len(measured)))
    readings = [read.format(qubits[wire], bit) for bit, wire in enumerate(reversed(measured))]
    return "".join([*parts, body, *readings])


class _Writer:
    """Writes a lowered description as one flat list of gates."""

    def __init__(self, version: int) -> None:
        self.version = version
        self.definitions: list[str] = []

    def statements(self, items: list[Operator | Repeat], names: Names) -> str:
        parts, size = [], 0
        for item in items:
            if isinstance(item, Repeat):
                parts.append(self.repetition(item, names))
            elif isinstance(item, Template):
                parts.append(self.template(item, names))
            else:
                parts.append(self.gate(item, names))
            size += len(parts[-1])
        _require_room(size)
        return "".join(parts)

    def repetition(self, repeat: Repeat, names: Names) -> str:
        once = self.statements(repeat.body, names)
        _require_room(len(once) * repeat.times)
        return once * repeat.times

    def template(self, template: Template, names: Names) -> str:
        return self.statements(template.unfolded(), names)

    def gate(self, gate: Operator, names: Names) -> str:
        if isinstance(gate, qp.GlobalPhase):
            return f"gphase({_real(-gate.data[0])});\n" if self.version == 3 else ""
        if gate.name in _GATES:
            head = _GATES[gate.name] + "".join(f"({_real(angle)})" for angle in gate.data)
            return _call(head, gate.wires, names)
        if self.version == 2:
            parts = expanded(gate, ELEMENTARY_GATES | {"Toffoli"})
            return "".join(self.gate(part, names) for part in parts)
        controls = zip(gate.control_wires, gate.control_values, strict=True)
        flips = "".join(_call("x", [wire], names) for wire, bit in controls if not bit)
        return flips + _call(f"ctrl({len(gate.control_wires)}) @ x", gate.wires, names) + flips


class _NestedWriter(_Writer):
    """Defines a gate for each template, and one for each doubling of a repeated body."""

    def __init__(self, version: int) -> None:
        super().__init__(version)
        self._known: dict[Definition, str] = {}

    def repetition(self, repeat: Repeat, names: Names) -> str:
        own, calls = _arguments(names), []
        body = self.statements(repeat.body, own)
        for bit in range(repeat.times.bit_length()):
            name = self._define(f"times_{2**bit}", own, body)
            body = 2 * _call(name, own, own)
            calls += [_call(name, names, names)] * (repeat.times >> bit & 1)
        return "".join(calls)

    def template(self, template: Template, names: Names) -> str:
        definition = template.resource_params["definition"]
        if definition not in self._known:
            own = _arguments(template.wires)
            body = self.statements(template.unfolded(), own)
            self._known[definition] = self._define(template.name, own, body)
        return _call(self._known[definition], template.wires, names)

    def _define(self, about: str, arguments: Names, body: str) -> str:
        name = f"g{len(self.definitions)}_{re.sub('[^A-Za-z0-9_]', '', about)}"
        indented = "".join(f"  {line}\n" for line in body.splitlines())
        self.definitions.append(f"gate {name} {', '.join(arguments.values())} {{\n{indented}}}\n")
        return name


def _arguments(wires: Iterable[Hashable]) -> Names:
    return {wire: f"a{i}" for i, wire in enumerate(wires)}


def _call(gate: str, wires: Iterable[Hashable], names: Names) -> str:
    return f"{gate} {', '.join(names[wire] for wire in wires)};\n"


def _real(angle: float) -> str:
    """The shortest digits that read back exactly. OpenQASM 2 needs the decimal point."""
    return np.format_float_positional(float(angle), trim="0")


def _require_room(characters: int) -> None:
    remedy = "Write it with nested gates (nested=True, or --nested), or make fewer calls."
    checks.require_memory(4 * characters, "Listing every gate of the circuit", remedy)

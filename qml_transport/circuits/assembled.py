"""Any unitary operators as one template, so that they are lowered as a template is."""

from collections.abc import Sequence
from typing import TypeAlias

import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires

from qml_transport.circuits.steps import Step, moved, to_positions
from qml_transport.circuits.template import Template
from qml_transport.circuits.wrapped import absorbed
from qml_transport.errors import TransportError

Circuit: TypeAlias = Operator | Sequence[Operator]
"""An operator, or several in time order."""


class Assembled(Template):
    """Operators in time order, on their wires in order of first use."""

    symbol = "Circuit"
    operators: tuple[Operator, ...]

    def __init__(self, operators: Sequence[Operator]) -> None:
        wires = Wires.all_wires([operator.wires for operator in operators])
        inner = tuple(to_positions(operator, wires) for operator in operators)
        super().__init__({"system": len(wires)}, wires, operators=inner)

    def circuit(self) -> Step:
        return [moved(operator, self.registers["system"]) for operator in self.operators]


def as_template(circuit: Circuit) -> Template:
    """The template that a circuit is, or one that is assembled from it."""
    if isinstance(circuit, Operator) and (template := absorbed(circuit)) is not None:
        return template
    operators: list[Operator] = list(circuit) if isinstance(circuit, list | tuple) else [circuit]
    for operator in operators:
        if not isinstance(operator, Operator) or isinstance(operator, qp.operation.Channel):
            raise TransportError(
                f"Expected a template or a unitary operator; got a {type(operator).__name__}. "
                "Give one, or a list of them in time order."
            )
    if not any(len(operator.wires) for operator in operators):
        raise TransportError("The circuit acts on no wire; give at least one gate.")
    with qp.QueuingManager.stop_recording():
        return Assembled(operators)

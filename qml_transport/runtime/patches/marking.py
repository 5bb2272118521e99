"""How a patch knows a circuit whose templates have already been decomposed."""

from pennylane.tape import QuantumScript

from qml_transport.circuits.wrapped import holds_template


class HadTemplates(QuantumScript):
    """A circuit that holds or held templates. Its copies, and so its transforms, keep the class."""


def is_ours(tape: QuantumScript) -> bool:
    """Whether the patches apply to a circuit."""
    return isinstance(tape, HadTemplates) or holds_template(tape.operations)


def marked(tape: QuantumScript) -> HadTemplates:
    """The same circuit, as one that the patches apply to."""
    return HadTemplates(tape.operations, tape.measurements, tape.shots, tape.trainable_params)

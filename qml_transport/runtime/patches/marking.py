"""How a patch knows a circuit whose templates have already been decomposed."""

from pennylane.tape import QuantumScript


class HadTemplates(QuantumScript):
    """A circuit that holds or held templates. Its copies, and so its transforms, keep the class."""


def marked(tape: QuantumScript) -> HadTemplates:
    """The same circuit, as one that the patches apply to."""
    return HadTemplates(tape.operations, tape.measurements, tape.shots, tape.trainable_params)

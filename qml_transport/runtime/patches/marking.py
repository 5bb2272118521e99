"""How a patch knows a circuit whose templates have already been decomposed.

A transform returns a copy of its circuit with other operations. The copy that loses the last
template is marked, so the checks still hold after ``qp.compile`` or ``qp.add_noise``.
"""

import functools
from typing import Any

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


_copy = QuantumScript.copy


@functools.wraps(_copy)
def _marking_copy(tape: QuantumScript, *args: Any, **update: Any) -> QuantumScript:
    other = _copy(tape, *args, **update)
    is_rewritten = "operations" in update or "ops" in update
    return marked(other) if is_rewritten and is_ours(tape) and not is_ours(other) else other


QuantumScript.copy = _marking_copy

"""Makes ``qp.gradients.finite_diff`` and ``spsa_grad`` refuse a step that is lost in noise.

Applied by hand, they hand the device only shifted circuits, which show no sign of a derivative.
"""

import functools
import inspect
from typing import Any

from pennylane.tape import QuantumScript

from qml_transport.errors import TransportError
from qml_transport.runtime.derivatives import BY_DIFFERENCES, lost_step
from qml_transport.runtime.patches.marking import is_ours


def _patch(transform: Any) -> None:
    original = transform.tape_transform

    @functools.wraps(original)
    def checked(tape: QuantumScript, *args: Any, **kwargs: Any) -> Any:
        if is_ours(tape) and (values := tape.get_parameters()):
            given = inspect.signature(original).bind(tape, *args, **kwargs)
            given.apply_defaults()
            if refusal := lost_step(tape, values, given.arguments["h"], given.arguments["n"]):
                raise TransportError(refusal)
        return original(tape, *args, **kwargs)

    transform._tape_transform = checked


for _transform in BY_DIFFERENCES:
    _patch(_transform)

"""Makes ``qp.add_noise`` and ``qp.noise.insert`` reach the gates inside a template.

Both take apart the templates that they know by name, which are PennyLane's own.
"""

import importlib
from collections.abc import Callable
from typing import Any

from pennylane.devices import preprocess
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from qml_transport.circuits.wrapped import holds_template


def _decompose(tape: QuantumScript, *, stopping_condition: Callable, **options: Any) -> Any:
    def stops(operator: Operator) -> bool:
        opens = holds_template(operator) and operator.has_decomposition
        return not opens and stopping_condition(operator)

    return preprocess.decompose(tape, stopping_condition=stops, **options)


for _name in ("add_noise", "insert_ops"):
    _module: Any = importlib.import_module(f"pennylane.noise.{_name}")
    _module.decompose = _decompose

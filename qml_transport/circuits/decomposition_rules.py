"""The rules of a template in PennyLane's graph-based decomposition system.

The system finds rules by an operator's name. Each rule therefore checks that it has met a template,
and not a user's own operator that happens to be called ``Oracle`` too.
"""

from collections import Counter
from numbers import Integral
from typing import TYPE_CHECKING, Any

import pennylane as qp
from pennylane.decomposition import CompressedResourceOp
from pennylane.operation import Operator
from pennylane.wires import Wires

from qml_transport.autodiff import Tensor
from qml_transport.circuits import lowering
from qml_transport.circuits.definition import Definition
from qml_transport.circuits.steps import Condition

if TYPE_CHECKING:
    from qml_transport.circuits.template import Template

Resources = dict[CompressedResourceOp, int]


def register(kind: type["Template"]) -> None:
    """Give a template its rules: as it is, under ``qp.ctrl``, and under ``qp.pow``."""
    qp.add_decomps(kind, _plain)
    qp.add_decomps(f"C({kind.__name__})", _controlled)
    qp.add_decomps(f"Pow({kind.__name__})", _power)


def _is_template(params: dict[str, Any]) -> bool:
    return isinstance(params.get("definition"), Definition)


def _example(definition: Definition) -> "Template":
    return definition.build(range(definition.num_wires))


def _kind(operator: Operator) -> CompressedResourceOp:
    return qp.resource_rep(type(operator), **operator.resource_params)


@qp.QueuingManager.stop_recording()
def _plain_resources(definition: Definition) -> Resources:
    counts: Counter[CompressedResourceOp] = Counter()
    for operator, times in lowering.tallied(_example(definition).unfolded()):
        counts[_kind(operator)] += times
    return dict(counts)


@qp.register_condition(lambda **params: _is_template(params))
@qp.register_resources(_plain_resources)
def _plain(*data: Tensor, wires: Wires, definition: Definition) -> None:
    definition.kind.compute_decomposition(*data, wires=wires, definition=definition)


@qp.QueuingManager.stop_recording()
def _controlled_resources(
    base_params: dict[str, Any], num_control_wires: int, num_zero_control_values: int, **_: Any
) -> Resources:
    condition: Condition = dict.fromkeys(range(-num_control_wires, 0), 1)
    template = _example(base_params["definition"]).modified(condition, False)
    return {_kind(template): 1, qp.resource_rep(qp.X): 2 * num_zero_control_values}


@qp.register_condition(lambda base_params, **_: _is_template(base_params))
@qp.register_resources(_controlled_resources)
def _controlled(
    *_: Tensor, base: "Template", control_wires: Wires, control_values: list[bool], **__: Any
) -> None:
    # The system knows how many controls are on zero, but not which.
    zeros = [wire for wire, bit in zip(control_wires, control_values, strict=True) if not bit]
    for wire in zeros:
        qp.X(wire)
    base.modified(dict.fromkeys(control_wires, 1), False)
    for wire in zeros:
        qp.X(wire)


@qp.QueuingManager.stop_recording()
def _power_resources(base_params: dict[str, Any], z: int, **_: Any) -> Resources:
    return {_kind(_example(base_params["definition"]).repeated(int(z))): 1}


@qp.register_condition(
    lambda base_params, z, **_: _is_template(base_params) and isinstance(z, Integral)
)
@qp.register_resources(_power_resources)
def _power(*_: Tensor, base: "Template", z: int, **__: Any) -> None:
    base.repeated(int(z))

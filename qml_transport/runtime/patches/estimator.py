"""Makes ``pennylane.estimator`` count a template without unrolling its K calls.

Under ``qp.ctrl`` it counts the template's own controlled circuit, in which the gates that cancel
have no controls.
"""

import pennylane as qp
from pennylane import estimator
from pennylane.estimator.resource_mapping import _map_to_resource_op
from pennylane.operation import Operator
from pennylane.ops.op_math.adjoint import AdjointOperation
from pennylane.ops.op_math.pow import PowOperation

from qml_transport.circuits.counting import tally
from qml_transport.circuits.template import Template
from qml_transport.circuits.wrapped import absorbed, holds_template
from qml_transport.parameters import frozen


def _register(kind: type) -> None:
    """Count the operators of a kind that come down to one template, and others as before."""
    previous = _map_to_resource_op.dispatch(kind)

    @_map_to_resource_op.register(kind)
    def resources(operator: Operator) -> estimator.ResourceOperator:
        if (template := absorbed(operator)) is not None:
            return _as_product(template)
        if isinstance(operator, qp.ops.Controlled) and holds_template(operator):
            with qp.QueuingManager.stop_recording():
                parts = [_map_to_resource_op(part) for part in operator.decomposition()]
                return estimator.Prod(parts, wires=operator.wires)
        return previous(operator)


def _as_product(template: Template) -> estimator.ResourceOperator:
    examples: dict[estimator.CompressedResourceOp, estimator.ResourceOperator] = {}

    def classify(operator: Operator) -> estimator.CompressedResourceOp | None:
        if isinstance(operator, Template):
            return None
        mapped = _map_to_resource_op(operator)
        examples[kind := mapped.resource_rep_from_op()] = mapped
        return kind

    with qp.QueuingManager.stop_recording():
        counts = tally([(frozen(template), 1)], classify)
        factors = [(examples[kind], times) for kind, times in counts.items()]
        return estimator.Prod(factors or [estimator.Identity()], wires=template.wires)


for _kind in (Template, qp.ops.ControlledOp, qp.ops.Controlled, AdjointOperation, PowOperation):
    _register(_kind)

"""Makes ``pennylane.estimator`` count a template without unrolling its K calls."""

import pennylane as qp
from pennylane import estimator
from pennylane.estimator.resource_mapping import _map_to_resource_op
from pennylane.operation import Operator

from qml_transport.circuits.counting import tally
from qml_transport.circuits.template import Template
from qml_transport.parameters import frozen


@_map_to_resource_op.register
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

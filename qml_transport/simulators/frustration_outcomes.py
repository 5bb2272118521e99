"""The outcome of a frustration test, from the amplitudes on the arcs alone."""

import numpy as np
import pennylane as qp
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.simulators.outcomes import Outcomes, fast_path
from qml_transport.templates.frustration import FrustrationTest


@fast_path(FrustrationTest)
def _frustration(operator: FrustrationTest, wires: Wires, tolerance: float) -> Outcomes | None:
    """The branch with ``test`` at 1 holds (I - O_G) Phi / 2, which is k x k amplitudes an arc."""
    test = operator.registers["test"]
    if wires != test:
        return None
    graph = operator.problem.explicit().graph
    topology, size = graph.topology, graph.dimension
    ends = np.array([topology.sources, topology.targets])
    on_vertices = operator.degrees[ends] / operator.degrees.sum()
    amplitudes = np.sqrt(on_vertices * graph.weights / topology.weighted_degrees[ends] / size)
    gauge, labels, (forwards, backwards) = autodiff.alike(
        operator.gauge.matrices, graph.matrices, amplitudes[:, :, None, None]
    )
    branch = (backwards * gauge[ends[1]] - forwards * (labels @ gauge[ends[0]])) / 2
    # An arc and its reverse have amplitudes of the same norm.
    failed = 2 * qp.math.sum(qp.math.real(branch * qp.math.conj(branch)))
    return Outcomes.dense(test, qp.math.stack([1 - failed, failed]))

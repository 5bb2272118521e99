"""Many heralded overlaps from one circuit, which runs their walks in superposition.

Each query gets its own copy of the graph, and two paths of unit weights::

    hub - o - o - s [copy] t - o - o - o

A walker passes a vertex of degree 2 without turning back, so such a path does what the boundary
edge and the counter do in A_K(U_AB): it feeds s one pulse a call, and carries away what leaves.
The hub cuts each pulse into equal shares for all copies. The edge into s carries O_s, and the edge
out of t the inverse of O_t. With K / 2 edges on each path, nothing that has left a copy enters one
again in time. So the path after t holds just what arrives in K calls on that copy alone, for any
labels, flat or not.
"""

from collections.abc import Sequence

import numpy as np
import pennylane as qp

from qml_transport.autodiff import Tensor, dagger
from qml_transport.circuits.preparation import preparation_unitary
from qml_transport.gauge.learning.records import Query
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.topology import Topology
from qml_transport.problems.explicit import TransportProblem
from qml_transport.runtime.devices import DeviceLike, on_device
from qml_transport.templates.transport import ConnectivityTest


class Batch:
    """The circuit of some queries on a graph with unit weights, for ``transport.qubit``."""

    def __init__(
        self, topology: Topology, queries: Sequence[Query], calls: int, device: DeviceLike
    ) -> None:
        count, length = len(queries), (calls + 1) // 2
        self._calls, self._device = calls + length, device
        self._shape = count, topology.num_vertices + 2 * length - 1
        self._length = length
        self._graph = ConnectionGraph._unlabelled(self._joined(topology, queries))
        size = len(queries[0].psi_s)
        self._paths = np.tile(np.eye(size, dtype=complex), (count, 2 * length, 1, 1))
        for path, query in zip(self._paths, queries, strict=True):
            path[length - 1] = preparation_unitary(query.psi_s, size)[:size, :size]
            path[length] = dagger(preparation_unitary(query.psi_t, size)[:size, :size])

    def _joined(self, topology: Topology, queries: Sequence[Query]) -> Topology:
        """The copies, each followed by its paths; then the hub, and a target without edges."""
        count, each = self._shape
        hub, first = count * each, each * np.arange(count)[:, None]
        s, t = (first + [[query[end]] for query in queries] for end in (0, 1))
        before, after = np.hsplit(
            first + np.arange(topology.num_vertices, each), [self._length - 1]
        )
        sources = np.hstack([first + topology.sources, np.full_like(s, hub), before, t, after])
        targets = np.hstack([first + topology.targets, before, s, after])
        return Topology(range(hub + 2), sources[:, :-1].ravel(), targets.ravel())

    def arrivals(self, labels: Tensor, turns: Tensor = None) -> tuple[Tensor, Tensor]:
        """The weights of arriving with psi_t and of arriving, given each query's own labels.

        ``turns`` holds two matrices for each query, which act on its psi_s and psi_t.
        """
        count, each = self._shape
        before, entering, leaving, after = np.split(self._paths, self._length + np.arange(-1, 2), 1)
        if turns is not None:
            entering, leaving = turns[:, :1] @ entering, leaving @ dagger(turns[:, 1:])
        labels = qp.math.concatenate([labels, before, entering, leaving, after], axis=1)
        graph = self._graph.with_labels(qp.math.reshape(labels, (-1, *self._paths.shape[2:])))
        problem = TransportProblem(
            graph, count * each, count * each + 1, np.eye(graph.dimension)[0]
        )
        with qp.QueuingManager.stop_recording():
            test, device = on_device(ConnectivityTest(problem, self._calls, count), self._device)
        vertex, internal = test.registers["vertex"], test.registers["internal"]

        @qp.qnode(device, interface="autograd", diff_method="backprop")
        def circuit() -> Tensor:
            qp.apply(test)
            return qp.probs(vertex + internal)

        places = qp.math.reshape(circuit()[: count * each << len(internal)], (count, each, -1))
        arrived = count * qp.math.sum(places[:, -self._length :], axis=1)
        return arrived[:, 0], qp.math.sum(arrived, axis=1)

    def overlaps(self, labels: Tensor, turns: Tensor = None) -> Tensor:
        """What ``heralded_overlap`` gives for each query on its own labels, with w_0 = 1."""
        matching, arrived = self.arrivals(labels, turns)
        return matching / arrived

"""The overlaps that the transport circuit gives for a list of queries, and their derivatives."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pennylane as qp
from autograd import make_vjp

from qml_transport.algorithms.heralded import heralded_overlap
from qml_transport.autodiff import Tensor
from qml_transport.gauge.learning.batch import Batch
from qml_transport.gauge.learning.records import Query
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.topology import Topology
from qml_transport.problems.explicit import TransportProblem
from qml_transport.runtime.devices import DeviceLike, name_of

FEWEST_CALLS = 4
_RARE = 1e-6
"""The probability of arriving below which rounding errors could show in an overlap."""
_BATCH_SIZE = 2**17
"""The entries of all the labels in one circuit."""


class Experiment:
    """The circuits of some queries. They give the graph unit weights, which no overlap on a flat
    graph depends on, so that a light edge cannot hold the walker up.
    """

    def __init__(
        self, topology: Topology, queries: Sequence[Query], calls: int, device: DeviceLike
    ) -> None:
        self._parts: list[tuple[int, Batch | _Single]]
        if name_of(device) == "transport.qubit":
            self._parts = list(_batches(topology, queries, calls, device))
        else:
            plain = Topology(range(topology.num_vertices), topology.sources, topology.targets)
            self._parts = [(1, _Single(plain, query, calls, device)) for query in queries]

    def overlaps(self, labels: np.ndarray) -> np.ndarray:
        """The overlap of each query."""
        parts = [part.overlaps(_copies(labels, count)) for count, part in self._parts]
        return np.asarray(np.concatenate(parts))

    def linearised(
        self, labels: Callable[[Tensor], Tensor], shape: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The overlaps with ``labels(parameters)`` at zero, and their Jacobian.

        Each query gets its own copy of the parameters, so one backward pass gives all its rows.
        """
        values, rows = [], []
        for count, part in self._parts:
            run = make_vjp(lambda copies, part=part: part.overlaps(labels(copies)))
            backward, overlaps = run(np.zeros((count, *shape)))
            values.append(overlaps)
            rows.append(backward(np.ones(count)).reshape(count, -1))
        return np.asarray(np.concatenate(values)), np.asarray(np.concatenate(rows))


def enough_calls(topology: Topology, queries: Sequence[Query], calls: int = FEWEST_CALLS) -> int:
    """A K from ``calls`` up at which every query's walker arrives, whatever the flat labels."""
    one = np.ones(1)
    pending = [Query(s, t, one, one) for s, t in {query[:2] for query in queries}]
    labels = np.ones((topology.num_edges, 1, 1))
    while True:
        batches = _batches(topology, pending, calls, "transport.qubit")
        if all((part.arrivals(_copies(labels, n))[1] > _RARE).all() for n, part in batches):
            return calls
        calls += calls // 2


class _Single:
    """One query in a circuit of its own, which is narrow enough for a state vector."""

    def __init__(self, topology: Topology, query: Query, calls: int, device: DeviceLike) -> None:
        self._graph = ConnectionGraph._unlabelled(topology)
        self._query, self._calls, self._device = query, calls, device

    def overlaps(self, labels: Tensor) -> Tensor:
        problem = TransportProblem(self._graph.with_labels(labels[0]), *self._query)
        return qp.math.stack([heralded_overlap(problem, self._calls, 1, self._device)])


def _batches(
    topology: Topology, queries: Sequence[Query], calls: int, device: DeviceLike
) -> Iterator[tuple[int, Batch]]:
    most = max(1, _BATCH_SIZE // ((topology.num_edges + calls) * len(queries[0].psi_s) ** 2))
    for start in range(0, len(queries), most):
        some = queries[start : start + most]
        yield len(some), Batch(topology, some, calls, device)


def _copies(labels: np.ndarray, count: int) -> np.ndarray:
    return np.broadcast_to(labels, (count, *labels.shape))

"""The overlaps that the transport circuit gives for a list of queries, and their derivatives."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pennylane as qp
from autograd import make_vjp

from qml_transport.algorithms.heralded_values import heralded_overlap
from qml_transport.autodiff import Tensor, dagger
from qml_transport.gauge.learning.batch import Batch
from qml_transport.gauge.learning.records import Query
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.flatness import tree_gauge
from qml_transport.graphs.topology import Topology
from qml_transport.problems.explicit import TransportProblem
from qml_transport.runtime.capabilities import DeviceLike, capabilities

FEWEST_CALLS = 4
_RARE = 1e-6
"""The probability of arriving below which rounding errors could show in an overlap."""
_BATCH_SIZE = 2**17
"""The entries of all the labels in one circuit."""


class Experiment:
    """The circuits of some queries.

    They give the graph unit weights, so that a light edge cannot hold the walker up. No overlap on
    a flat graph depends on the weights.
    """

    def __init__(
        self, topology: Topology, queries: Sequence[Query], calls: int, device: DeviceLike
    ) -> None:
        self.ends = np.array([query[:2] for query in queries])
        self._parts: list[tuple[int, Batch | _Single]]
        if capabilities(device).has_response:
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
        return self._differentiated(lambda part, copies, _: part.overlaps(labels(copies)), shape)

    def linearised_at_ends(
        self, labels: np.ndarray, generators: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The overlaps, and their derivatives by gauge transformations at each query's s and t.

        A gauge transformation at any other vertex cancels inside the circuit. One at s or t has
        the effect of its inverse on the state there, so only the states need to be traced.

        Args:
            labels: those of the edges.
            generators: for each vertex, a stack of the X in the transformations exp(x X).
        """

        def overlaps(part: Batch | _Single, steps: Tensor, ends: np.ndarray) -> Tensor:
            moves = qp.math.sum(steps[..., None, None] * generators[ends], axis=2)
            return part.overlaps(_copies(labels, len(ends)), np.eye(labels.shape[-1]) - moves)

        return self._differentiated(overlaps, (2, generators.shape[1]))

    def _differentiated(
        self, overlaps: Callable[..., Tensor], shape: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray]:
        values, rows, done = [], [], 0
        for count, part in self._parts:
            ends, done = self.ends[done : done + count], done + count
            backward, found = make_vjp(overlaps, 1)(part, np.zeros((count, *shape)), ends)
            values.append(found)
            rows.append(backward(np.ones(count)).reshape(count, -1))
        return np.asarray(np.concatenate(values)), np.asarray(np.concatenate(rows))


class ClassicalExperiment(Experiment):
    """The overlaps of a flat graph from their formula, to look for a second solution of a fit.

    No value or derivative of the fit itself comes from here.
    """

    def __init__(self, topology: Topology, queries: Sequence[Query]) -> None:
        self.ends = np.array([query[:2] for query in queries])
        self._topology, self._states = topology, np.array([query[2:] for query in queries])

    def linearised_at_ends(
        self, labels: np.ndarray, generators: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        gauge = tree_gauge(self._topology, labels)[self.ends]
        # At each end, the state of the other end after its transport there.
        arrived = (gauge @ (dagger(gauge) @ self._states[..., None])[:, ::-1])[..., 0]
        bras = self._states.conj()
        amplitudes = np.sum(bras * arrived, axis=2, keepdims=True)
        changes = np.einsum("rei,redij,rej->red", bras, generators[self.ends], arrived)
        slopes = 2 * (amplitudes.conj() * changes).real
        return np.abs(amplitudes[:, 0, 0]) ** 2, slopes.reshape(len(slopes), -1)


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

    def overlaps(self, labels: Tensor, turns: Tensor = None) -> Tensor:
        s, t, psi_s, psi_t = self._query
        if turns is not None:
            psi_s, psi_t = turns[0, 0] @ psi_s, turns[0, 1] @ psi_t
        problem = TransportProblem(self._graph.with_labels(labels[0]), s, t, psi_s, psi_t)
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

"""The result of learning a connection from overlaps."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qml_transport import autodiff
from qml_transport.errors import NotFlatError, TransportError
from qml_transport.gauge.groups import unitary_group
from qml_transport.gauge.learning.experiment import Experiment, enough_calls
from qml_transport.gauge.learning.records import checked_query
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.flatness import tree_gauge
from qml_transport.graphs.labels import Label
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike


@dataclass(frozen=True, eq=False, repr=False)
class LearnedGauge(Report):
    """The connection that :func:`learn_gauge` found, and how well it explains the records.

    Attributes:
        graph: the weighted graph with the fitted labels. A fit per edge to noisy records is only
            nearly flat; :func:`synchronize` flattens it.
        gauge: maps each vertex to the product of the labels from the first vertex of its component.
        cost: the sum of the squared residuals, plus the weighted penalty of a fit per edge.
        residuals: the fitted overlap minus the measured one, for each record.
        history: the cost at each iteration of the descent that won.
        restart_costs: the least cost of each restart that was needed.
        converged: whether that descent came to rest, which it also does in a local minimum.
        determined: whether every small change of the connection would change some record, apart
            from the changes that no overlap can see.
        group: the name of the group.
    """

    graph: ConnectionGraph
    gauge: Mapping[Hashable, np.ndarray]
    cost: float
    residuals: np.ndarray
    history: tuple[float, ...]
    restart_costs: tuple[float, ...]
    converged: bool
    determined: bool
    group: str
    _calls: int = field(kw_only=True)
    _device: DeviceLike = field(kw_only=True)

    def predict(self, s: Hashable, t: Hashable, psi_s: Any = None, psi_t: Any = None) -> float:
        """The overlap that the transport circuit gives on the fitted graph.

        The arguments are those of :class:`TransportProblem`, with s and t different and joined.
        """
        topology = self.graph.topology
        queries = [checked_query(topology, self.graph.dimension, s, t, psi_s, psi_t)]
        calls = enough_calls(topology, queries, self._calls)
        experiment = Experiment(topology, queries, calls, self._device)
        return float(experiment.overlaps(self.graph.matrices)[0])

    def error(self, reference: ConnectionGraph | Mapping[Any, Label]) -> float:
        r"""The distance from a known connection, up to what no overlap can see.

        This is :math:`\max_u \|e^{i\phi_u} g_u V - h_u\|_F` for the reference's gauge h, with a
        phase at each vertex and a unitary V in each component fitted by least squares.

        Args:
            reference: a flat graph on the same vertices, or a mapping from vertices to a gauge.
        """
        fitted = np.array([self.gauge[vertex] for vertex in self.graph.vertices])
        offsets = autodiff.dagger(fitted) @ self._gauge_of(reference)
        components = self.graph.topology.components
        return max(_spread(offsets[components == each]) for each in np.unique(components))

    def _gauge_of(self, reference: ConnectionGraph | Mapping[Any, Label]) -> np.ndarray:
        if not isinstance(reference, ConnectionGraph):
            reference = self.graph.with_gauge(reference)
        if reference.dimension != self.graph.dimension:
            raise TransportError(
                f"The reference has size {reference.dimension}; give one of the fit's size, "
                f"{self.graph.dimension}."
            )
        if cycle := reference.violating_cycle():
            raise NotFlatError(
                f"The reference is not flat around {cycle}, so it has no gauge; "
                "flatten it with synchronize."
            )
        gauge = tree_gauge(reference.topology, autodiff.plain(reference.matrices, "The error"))
        return gauge[[reference.topology.position(vertex) for vertex in self.graph.vertices]]

    def rows(self) -> dict[str, str]:
        return {
            "group": self.group,
            "records": str(len(self.residuals)),
            "rms residual": f"{np.sqrt(np.mean(self.residuals**2)):.2g}",
            "restarts": str(len(self.restart_costs)),
            "determined": "yes" if self.determined else "no",
            "converged": "yes" if self.converged else "no",
        }


def _spread(unitaries: np.ndarray) -> float:
    """How far some unitaries are from being one unitary times a phase each."""
    count, size, _ = unitaries.shape
    rows = unitaries.reshape(count, -1)
    leading = np.linalg.svd(rows, full_matrices=False)[2][0]
    common = unitary_group(size).project(leading.reshape(1, size, size)).ravel()
    phases = np.exp(1j * np.angle(rows @ common.conj()))
    return float(np.linalg.norm(rows - np.outer(phases, common), axis=1).max())

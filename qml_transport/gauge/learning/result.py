"""The result of learning a connection from overlaps."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.errors import NotFlatError, TransportError
from qml_transport.gauge.learning.distance import distances
from qml_transport.gauge.learning.experiment import Experiment, enough_calls
from qml_transport.gauge.learning.records import checked_query
from qml_transport.gauge.learning.uncertainty import Uncertainty
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.flatness import tree_gauge
from qml_transport.graphs.labels import Label
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike

_SAMPLES = 1000
"""The draws from which the error of a gauge is estimated."""


@dataclass(frozen=True, eq=False, repr=False)
class LearnedGauge(Report):
    """The connection that :func:`learn_gauge` found, and how well it explains the records.

    Attributes:
        graph: the weighted graph with the fitted labels. A fit per edge to noisy records is only
            nearly flat; :func:`synchronize` flattens it.
        gauge: maps each vertex to the product of the labels from the first vertex of its component.
        cost: the sum of the squared residuals, plus the weighted penalty of a fit per edge. With
            shots, each square is weighed by its inverse variance, scaled to a mean of 1.
        residuals: the fitted overlap minus the measured one, for each record.
        history: the cost at each iteration of the descent that won.
        restart_costs: the least cost of each restart that was needed, weighed by shots alone.
        converged: whether that descent reached a minimum, which may be a local one.
        determined: whether the records fix the connection, apart from what no overlap can see,
            and the fit explains them. It is true exactly if there are no ``caveats``.
        group: the name of the group.
        caveats: a sentence for each reason to doubt the fit, with its remedy.
        p_value: the chance that shot noise alone leaves residuals this large; None without shots.

    >>> states = [[np.cos(angle), np.sin(angle)] for angle in (0, 0.5, 1, 2)]
    >>> records = [(0, 1, [1, 0], b, p, 1000) for b, p in zip(states, [0.36, 0.83, 0.99, 0.23])]
    >>> fit = qt.learn_gauge(nx.path_graph(2), records, "SO(2)")
    >>> fit.determined, round(fit.error_bound(), 3), np.round(fit.interval(0, 1), 2)
    (True, 0.011, array([0.35, 0.38]))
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
    caveats: tuple[str, ...] = ()
    p_value: float | None = None
    _calls: int = field(kw_only=True)
    _device: DeviceLike = field(kw_only=True)
    _uncertainty: Uncertainty | None = field(default=None, kw_only=True)

    def predict(self, s: Hashable, t: Hashable, psi_s: Any = None, psi_t: Any = None) -> float:
        """The overlap that the transport circuit gives on the fitted graph.

        The arguments are those of :class:`TransportProblem`, with s and t different and joined.
        """
        return float(self._experiment(s, t, psi_s, psi_t).overlaps(self.graph.matrices)[0])

    def interval(
        self,
        s: Hashable,
        t: Hashable,
        psi_s: Any = None,
        psi_t: Any = None,
        *,
        confidence: float = 0.95,
    ) -> tuple[float, float]:
        """A confidence interval for the true overlap, around :meth:`predict`.

        It is (0, 1) unless the fit is ``determined``.
        """
        confidence = checks.fraction("confidence", confidence)
        experiment = self._experiment(s, t, psi_s, psi_t)
        if not self.determined:
            return 0.0, 1.0
        noise = self._noise()
        overlaps, slopes = noise.fit.model.linearised(experiment, noise.fit.elements)
        # Near 0 and 1, the angle between the states is closer to linear than the overlap is.
        angle = np.arcsin(np.sqrt(np.clip(overlaps[0], 0, 1)))
        error = np.linalg.norm(slopes[0] @ noise.factor)
        if (rate := np.sin(2 * angle)) > 1e-6:
            width = noise.quantile(confidence) * error / rate
        else:  # At 0 and 1 no slope is left, but each end moves by at most the bound.
            width = 2 * self.error_bound(confidence)
        low, high = np.sin(np.clip([angle - width, angle + width], 0, np.pi / 2)) ** 2
        return float(low), float(high)

    @cached_property
    def standard_errors(self) -> Mapping[Hashable, float]:
        """The root mean square of the distance in :meth:`error` that noise causes at each vertex.

        They are infinite unless the fit is ``determined``.
        """
        errors = np.sqrt(np.mean(self._sampled_distances(_SAMPLES) ** 2, axis=0))
        return dict(zip(self.graph.vertices, errors.tolist(), strict=True))

    def error_bound(self, confidence: float = 0.95) -> float:
        """A bound on :meth:`error` from the true connection, which holds with some confidence.

        It is infinite unless the fit is ``determined``. The confidence may be at most 0.999.
        """
        if checks.fraction("confidence", confidence) > 0.999:
            raise TransportError(
                "The bound comes from samples; give a confidence of at most 0.999."
            )
        largest = self._sampled_distances(max(_SAMPLES, round(20 / (1 - confidence)))).max(axis=1)
        return float(np.quantile(largest, confidence, method="higher"))

    def _sampled_distances(self, count: int) -> np.ndarray:
        if not self.determined:
            return np.full((1, self.graph.num_vertices), np.inf)
        return self._noise().sampled_distances(count)

    def _noise(self) -> Uncertainty:
        if self._uncertainty is None:
            raise TransportError("This result holds no error bars; get one from learn_gauge.")
        return self._uncertainty

    def _experiment(self, s: Hashable, t: Hashable, psi_s: Any, psi_t: Any) -> Experiment:
        topology = self.graph.topology
        queries = [checked_query(topology, self.graph.dimension, s, t, psi_s, psi_t)]
        calls = enough_calls(topology, queries, self._calls)
        return Experiment(topology, queries, calls, self._device)

    def error(self, reference: ConnectionGraph | Mapping[Any, Label]) -> float:
        r"""The distance from a known connection, up to what no overlap can see.

        This is :math:`\max_u \|e^{i\phi_u} g_u V - h_u\|_F` for the reference's gauge h, with a
        phase at each vertex and a unitary V in each component fitted by least squares.

        Args:
            reference: a flat graph on the same vertices, or a mapping from vertices to a gauge.
        """
        fitted = np.array([self.gauge[vertex] for vertex in self.graph.vertices])
        return float(distances(self.graph.topology, fitted, self._gauge_of(reference)).max())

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
        rows = {
            "group": self.group,
            "records": str(len(self.residuals)),
            "rms residual": f"{np.sqrt(np.mean(self.residuals**2)):.2g}",
            "restarts": str(len(self.restart_costs)),
            "determined": "yes" if self.determined else "no",
            "converged": "yes" if self.converged else "no",
        }
        if self.p_value is not None:
            rows["p-value"] = f"{self.p_value:.2g}"
        return rows | ({"caveats": " ".join(self.caveats)} if self.caveats else {})

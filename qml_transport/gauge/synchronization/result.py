"""The result of synchronization."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from qml_transport.gauge.synchronization.task import Solution, Task
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.flatness import rooted
from qml_transport.report import Report


@dataclass(frozen=True, eq=False, repr=False)
class GaugeFit(Report):
    r"""The gauge that :func:`synchronize` found, and how good it is.

    Attributes:
        gauge: maps each vertex u to the matrix :math:`g_u`. The first vertex of each component
            has the identity.
        cost: :math:`\sum_{uv} w_{uv} \|g_v - U_{uv} g_u\|_F^2` over all edges, outliers included.
        certified: whether ``lower_bound`` proves the gauge a global optimum, to 1e-7 of its cost
            or to the rounding error of double precision.
        lower_bound: no gauge in the group costs less.
        converged: whether the iteration came to rest, rather than being stopped.
        history: the cost at the start and after each iteration.
        residuals: :math:`\|g_v - U_{uv} g_u\|_F` for each edge, in the order of ``graph.edges``.
        outliers: the edges ``(u, v)`` that a robust fit set aside.
        graph: the same weighted graph with the flat labels :math:`g_v g_u^\dagger`.
        group: the name of the group.
        method: the name of the method.
    """

    gauge: Mapping[Hashable, np.ndarray]
    cost: float
    certified: bool
    lower_bound: float
    converged: bool
    history: tuple[float, ...]
    residuals: np.ndarray
    outliers: tuple[tuple[Hashable, Hashable], ...]
    graph: ConnectionGraph
    group: str
    method: str

    def rows(self) -> dict[str, str]:
        rows = {"group": self.group, "cost": f"{self.cost:.8g}"}
        rows["certified"] = "yes" if self.certified else "no"
        if self.lower_bound and not self.certified:
            rows["lower bound"] = f"{self.lower_bound:.8g}"
        if self.outliers:
            rows["outliers"] = f"{len(self.outliers)} of {self.graph.num_edges} edges"
        rows["converged"] = "yes" if self.converged else "no"
        return rows


def make_fit(graph: ConnectionGraph, task: Task, solution: Solution, method: str) -> GaugeFit:
    """Fix the free global element of each component, and measure the solution on the graph."""
    topology = graph.topology
    gauge = rooted(topology, solution.gauge)
    residuals = task.residuals(gauge)
    cost = float(np.sum(topology.weights * residuals**2))
    for array in (gauge, residuals):
        array.setflags(write=False)
    return GaugeFit(
        gauge=dict(zip(graph.vertices, gauge, strict=True)),
        cost=cost,
        certified=solution.certified,
        lower_bound=min(solution.lower_bound, cost),
        converged=solution.converged,
        history=tuple(task.monitor.history),
        residuals=residuals,
        outliers=tuple(topology.edge(e) for e in solution.outliers),
        graph=graph.with_gauge(gauge),
        group=task.group.name,
        method=method,
    )

"""The result of synchronization."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qml_transport.gauge.synchronization.robust.weak_parts import weak_parts
from qml_transport.gauge.synchronization.task import Solution, Task
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.flatness import rooted
from qml_transport.report import Report

Edge = tuple[Hashable, Hashable]

_SHOWN = 3


@dataclass(frozen=True)
class WeakPart:
    """Vertices whose gauge a robust fit could not tie firmly to the rest of their component.

    Attributes:
        vertices: their names.
        edges: the doubtful edges ``(u, v)`` on which they hang, once the outliers are dropped.
            There is none if all were dropped, or if the part is a whole component whose labels
            agree hardly better than random ones.
        edge_positions: the positions of those in ``graph.edges``.

    Here the two labels between vertices 3 and 4 disagree, and nothing tells which is right:

    >>> sources, targets = [0, 0, 0, 1, 1, 2, 3, 3], [1, 2, 3, 2, 3, 3, 4, 4]
    >>> graph = qt.ConnectionGraph.from_arrays(sources, targets, [1] * 7 + [1j])
    >>> [part] = qt.synchronize(graph, robust=True).weak_parts
    >>> print(part)
    vertex 4 hangs on 1 doubtful edge: (3, 4)
    """

    vertices: tuple[Hashable, ...]
    edges: tuple[Edge, ...]
    edge_positions: tuple[int, ...]

    def __str__(self) -> str:
        count, names = len(self.vertices), _some(self.vertices)
        subject = f"vertex {names} hangs" if count == 1 else f"{count:,} vertices ({names}) hang"
        if not self.edges:
            return f"{subject} on no edges that agree better than random ones"
        held = f"{len(self.edges):,} doubtful edge{'s' * (len(self.edges) != 1)}"
        return f"{subject} on {held}: {_some(self.edges)}"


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
        outlier_positions: the positions of the outliers in ``graph.edges``, which tell parallel
            edges apart.
        weak_parts: the parts that a robust fit left hanging on doubtful edges, largest first.

    >>> labels = {(0, 1): 1j, (2, 3): -1j}
    >>> fit = qt.synchronize(qt.ConnectionGraph(nx.Graph(list(labels)), labels))
    >>> fit.components, fit.determined
    (((0, 1), (2, 3)), False)
    >>> print(*fit.warnings)
    The graph has 2 components (those of 0, 2), and no label relates their gauges.
    """

    gauge: Mapping[Hashable, np.ndarray]
    cost: float
    certified: bool
    lower_bound: float
    converged: bool
    history: tuple[float, ...]
    residuals: np.ndarray
    outliers: tuple[Edge, ...]
    graph: ConnectionGraph
    group: str
    method: str
    outlier_positions: tuple[int, ...] = ()
    weak_parts: tuple[WeakPart, ...] = ()

    @property
    def components(self) -> tuple[tuple[Hashable, ...], ...]:
        """The vertices of each connected component. Each has a free global element of its own."""
        return tuple(map(tuple, self.graph.components()))

    @property
    def determined(self) -> bool:
        """Whether the graph is connected and has no weak part, so that nothing is warned of."""
        return not self.warnings

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each way in which the labels leave the gauge undetermined."""
        topology, sentences = self.graph.topology, []
        roots = np.unique(topology.components, return_index=True)[1]
        if len(roots) > 1:
            names = _some([topology.vertices[root] for root in roots[: _SHOWN + 1]])
            sentences.append(
                f"The graph has {len(roots):,} components (those of {names}), and no label "
                "relates their gauges."
            )
        sentences += [f"The gauge is not determined: {part}." for part in self.weak_parts[:_SHOWN]]
        if rest := self.weak_parts[_SHOWN:]:
            sentences.append(f"The same goes for {len(rest):,} more part{'s' * (len(rest) > 1)}.")
        return tuple(sentences)

    def rows(self) -> dict[str, str]:
        rows = {"group": self.group, "cost": f"{self.cost:.8g}"}
        rows["certified"] = "yes" if self.certified else "no"
        if self.lower_bound and not self.certified:
            rows["lower bound"] = f"{self.lower_bound:.8g}"
        if self.outliers:
            rows["outliers"] = f"{len(self.outliers)} of {self.graph.num_edges} edges"
        rows["converged"] = "yes" if self.converged else "no"
        if warnings := self.warnings:
            rows["warning"] = " ".join(warnings)
        return rows


def _some(values: Sequence[object]) -> str:
    return ", ".join(map(repr, values[:_SHOWN])) + " and more" * (len(values) > _SHOWN)


def make_fit(graph: ConnectionGraph, task: Task, solution: Solution, method: str) -> GaugeFit:
    """Fix the free global element of each component, and measure the solution on the graph."""
    topology = graph.topology
    gauge = rooted(topology, solution.gauge)
    residuals = task.residuals(gauge)
    cost = float(np.sum(topology.weights * residuals**2))
    for array in (gauge, residuals):
        array.setflags(write=False)
    outliers = tuple(np.sort(solution.outliers).tolist())
    weak = (
        WeakPart(
            tuple(topology.vertices[u] for u in vertices),
            tuple(map(topology.edge, edges)),
            tuple(edges.tolist()),
        )
        for vertices, edges in weak_parts(topology, solution)
    )
    return GaugeFit(
        gauge=dict(zip(graph.vertices, gauge, strict=True)),
        cost=cost,
        certified=solution.certified,
        lower_bound=min(solution.lower_bound, cost),
        converged=solution.converged,
        history=tuple(task.monitor.history),
        residuals=residuals,
        outliers=tuple(map(topology.edge, outliers)),
        graph=graph.with_gauge(gauge),
        group=task.group.name,
        method=method,
        outlier_positions=outliers,
        weak_parts=tuple(weak),
    )

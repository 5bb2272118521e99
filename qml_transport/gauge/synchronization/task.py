"""What every method of synchronization is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from tqdm import tqdm

from qml_transport.gauge.groups import Group
from qml_transport.gauge.synchronization.components import Runs, adjoint, orthonormal_rows, product
from qml_transport.graphs.flatness import tree_gauge
from qml_transport.graphs.topology import Topology

Callback = Callable[[int, float], object]

_EXACT = 1e-13
"""The largest residual that rounding leaves along the spanning tree of a flat component."""


class Monitor:
    """Keeps the history of a fit, shows its progress, and tells it when to stop."""

    def __init__(self, max_iterations: int, callback: Callback | None, bar: tqdm) -> None:
        self.max_iterations = max_iterations
        self.history: list[float] = []
        self.stopped = False
        self._callback = callback
        self._bar = bar

    def record(self, cost: float) -> None:
        """Note the cost at the start (iteration 0), and then after each iteration."""
        if self.stopped:
            return
        iteration = len(self.history)
        self.history.append(float(cost))
        self._bar.set_postfix_str(f"cost {cost:.8g}", refresh=False)
        self._bar.update()
        asked = self._callback is not None and self._callback(iteration, float(cost))
        self.stopped = asked is True or asked is np.True_ or iteration >= self.max_iterations


@dataclass(frozen=True, eq=False)
class Task:
    """A checked request: ``labels`` is a plain stack of elements of ``group``, one per edge."""

    topology: Topology
    labels: np.ndarray
    group: Group
    rng: np.random.Generator
    monitor: Monitor
    trusted: np.ndarray
    """Whether each edge is known to be sound."""
    odometry: np.ndarray
    """Whether each edge joins consecutive ids. A robust fit tries these as a start."""

    def on_edges(self, edges: np.ndarray) -> "Task":
        """The same task on all the vertices and some of the edges."""
        return self._part(np.arange(self.topology.num_vertices), edges)

    def within(self, chosen: np.ndarray) -> tuple["Task", np.ndarray, np.ndarray]:
        """The task on some components, one after another, and its vertices and edges in this."""
        owners = self.topology.components
        vertices = Runs(owners, chosen).items
        edges = Runs(owners[self.topology.sources], chosen).items
        return self._part(vertices, edges), vertices, edges

    def _part(self, vertices: np.ndarray, edges: np.ndarray) -> "Task":
        old, places = self.topology, np.empty(self.topology.num_vertices, dtype=int)
        places[vertices] = np.arange(len(vertices))
        ends = places[old.sources[edges]], places[old.targets[edges]]
        return replace(
            self,
            topology=Topology(range(len(vertices)), *ends, old.weights[edges]),
            labels=self.labels[edges],
            trusted=self.trusted[edges],
            odometry=self.odometry[edges],
        )

    def on_graph(self, topology: Topology, labels: np.ndarray) -> "Task":
        """A task in the same group on another graph, with nothing trusted."""
        nothing = np.zeros(topology.num_edges, dtype=bool)
        return replace(self, topology=topology, labels=labels, trusted=nothing, odometry=nothing)

    def weighted(self, weights: np.ndarray) -> "Task":
        """The same task with other weights."""
        old = self.topology
        return replace(
            self, topology=Topology(range(old.num_vertices), old.sources, old.targets, weights)
        )

    def tree_start(self) -> np.ndarray:
        """The gauge that fits the edges of a spanning forest exactly."""
        return self.group.retract(orthonormal_rows(tree_gauge(self.topology, self.labels)))

    def frustrated(self, tree_start: np.ndarray) -> np.ndarray:
        """The components that are not flat. The others need no search."""
        owners = self.topology.components[self.topology.sources]
        return np.unique(owners[self.residuals(tree_start) > _EXACT])

    def residuals(self, gauge: np.ndarray) -> np.ndarray:
        """The Frobenius norm of g_v - U_uv g_u on each edge."""
        predicted = product(self.labels, gauge[self.topology.sources])
        return np.linalg.norm(gauge[self.topology.targets] - predicted, axis=(1, 2))

    def turns(self, gauge: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """For some edges, the element h with which g_v h would fit the label exactly."""
        sources, targets = gauge[self.topology.sources[edges]], gauge[self.topology.targets[edges]]
        return product(adjoint(targets), product(self.labels[edges], sources))

    def cost(self, gauge: np.ndarray) -> float:
        """The weighted sum of the squared residuals."""
        return float(np.sum(self.topology.weights * self.residuals(gauge) ** 2))


@dataclass(frozen=True, eq=False)
class Solution:
    """A stack of group elements in the order of the vertices, and what is known about it."""

    gauge: np.ndarray
    converged: bool
    lower_bound: float = 0.0
    certified: bool = False
    outliers: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    """Positions among the edges."""
    doubtful: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    """The positions of the inliers that may well be wrong."""
    incoherent: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    """The components whose labels agree hardly better than random ones."""

"""What every method of synchronization is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from qml_transport.gauge.groups import Group
from qml_transport.graphs.flatness import tree_gauge
from qml_transport.graphs.topology import Topology

Callback = Callable[[int, float], object]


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

    def tree_start(self) -> np.ndarray:
        """The gauge that fits the edges of a spanning forest exactly."""
        return tree_gauge(self.topology, self.labels)

    def residuals(self, gauge: np.ndarray) -> np.ndarray:
        """The Frobenius norm of g_v - U_uv g_u on each edge."""
        mismatch = gauge[self.topology.targets] - self.labels @ gauge[self.topology.sources]
        return np.linalg.norm(mismatch, axis=(1, 2))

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
    outliers: tuple[int, ...] = ()
    """Positions among the edges."""

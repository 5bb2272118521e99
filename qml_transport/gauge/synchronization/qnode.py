"""The variational method: descend the frustration that a QNode measures, by its gradients."""

from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np
import pennylane as qp
from autograd import value_and_grad
from scipy import sparse

from qml_transport.autodiff import Tensor
from qml_transport.errors import TransportError
from qml_transport.gauge.groups import Group, unitary_group
from qml_transport.gauge.parametrisations import algebra, exponential, nudged
from qml_transport.gauge.synchronization import linear
from qml_transport.gauge.synchronization.task import Solution, Task
from qml_transport.gauge.synchronization.unwinding import unwound
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.topology import Topology
from qml_transport.problems.black_box import BlackBoxProblem
from qml_transport.runtime.devices import DeviceLike, on_device
from qml_transport.templates.frustration import FrustrationTest

Oracles = ConnectionGraph | BlackBoxProblem

_AT_REST = 1e-9
"""The share of the cost below which a step's expected gain ends the fit."""
_NOISE = 1e-27
"""The rounding error of a probability that should be zero, with a margin."""
_FIRST_STEPS = 40
"""Enough to smooth a random gauge, but for its vortices."""
_WINDING = 1.4
"""A start that misses no label by this much, about a quarter turn, is taken to have no vortex."""
_MEMORY = 20
_HALVINGS = 20
_SHIFT = 1e-9
"""The multiple of the degrees that makes the Laplacian invertible."""


class _Point(NamedTuple):
    gauge: np.ndarray
    cost: float
    gradient: np.ndarray
    """The derivatives with respect to the parameters of exp(X_u) in g_u exp(X_u), at zero."""


def solve_qnode(task: Task, oracles: Oracles, device: DeviceLike, at_random: bool) -> Solution:
    """L-BFGS on the group. After the start, the labels are seen through the circuit alone."""
    group, count = task.group, task.topology.num_vertices
    if not task.topology.num_edges:
        task.monitor.record(0.0)
        return Solution(group.identity(count), converged=True)
    if not group.dimension:
        raise TransportError(
            f"{group} is discrete, so it has no gradients; use method='newton', or group='U(1)'."
        )
    search = _Search(task, oracles, device)
    start = group.random(task.rng, count) if at_random else task.tree_start()
    may_wind = at_random or task.residuals(start).max() > _WINDING
    search.descend(start if at_random else _near(task, start), _FIRST_STEPS if may_wind else None)
    if may_wind and not task.monitor.stopped:
        if (fresh := unwound(task, search.gradient)) is not None:
            search.descend(_shaken(task, fresh, 1e-3), quietly=True)
        if not search.best.converged:
            search.descend(search.best.gauge, quietly=True)
    return search.best


def _near(task: Task, tree_start: np.ndarray) -> np.ndarray:
    """The gauge of a spanning forest, moved by a little of its mean residual."""
    residual = np.sqrt(task.cost(tree_start) / task.topology.weights.sum())
    return _shaken(task, tree_start, 0.05 * residual)


def _shaken(task: Task, gauge: np.ndarray, angle: float) -> np.ndarray:
    """With labels such as Pauli matrices, a start that is not shaken can be a saddle point."""
    angles = task.rng.normal(0, angle, (len(gauge), task.group.dimension))
    return gauge @ exponential(task.group, angles)


class _Search:
    """Descents through one QNode, and the best gauge that they have met."""

    best: Solution

    def __init__(self, task: Task, oracles: Oracles, device: DeviceLike) -> None:
        degrees = task.topology.weighted_degrees
        given = None if isinstance(oracles, ConnectionGraph) else degrees
        template = partial(FrustrationTest, oracles, weighted_degrees=given)
        with qp.QueuingManager.stop_recording():
            placed, loaded = on_device(template(task.group.identity(len(degrees))), device)

        @qp.qnode(loaded, interface="autograd", diff_method="backprop")
        def circuit(gauge: Tensor) -> Tensor:
            return qp.probs(template(gauge, placed.wires).registers["test"])

        self._task, self._circuit, self._least = task, circuit, np.inf
        self._scale = 2 * degrees.sum() * task.group.size

    def gradient(self, unitaries: np.ndarray) -> np.ndarray:
        """The gradient in U(k), as a generator at each vertex."""
        wider = unitary_group(self._task.group.size)
        return np.asarray(algebra(wider, self._measure(wider, unitaries).gradient))

    def _measure(self, group: Group, gauge: np.ndarray) -> _Point:
        run = value_and_grad(lambda x: self._scale * self._circuit(nudged(group, gauge, x))[1])
        cost, gradient = run(np.zeros((len(gauge), group.dimension)))
        return _Point(gauge, float(cost), np.asarray(gradient))

    def descend(self, gauge: np.ndarray, steps: int | None = None, quietly: bool = False) -> None:
        """Follow L-BFGS steps until they gain nothing, or the fit is stopped.

        A quiet descent counts as iterations only the steps that beat the best gauge.
        """
        monitor, group = self._task.monitor, self._task.group
        if monitor.stopped:
            return
        here, curvature = self._measure(group, gauge), _Curvature(self._task.topology, group)
        for _ in range(steps or monitor.max_iterations + 1):
            step = -curvature.solve(here.gradient)
            gain = -np.vdot(step, here.gradient)
            negligible = _AT_REST * here.cost + _NOISE * self._scale
            at_rest = bool(gain <= negligible)
            margin = negligible if quietly and self.best.converged else 0
            if improved := here.cost < self._least - margin:
                self._least, self.best = here.cost, Solution(here.gauge, converged=at_rest)
            if improved or not quietly:
                monitor.record(self._least)
            if at_rest or monitor.stopped:
                return
            for length in 0.5 ** np.arange(_HALVINGS):
                moved = group.project(here.gauge @ exponential(group, length * step))
                if (there := self._measure(group, moved)).cost < here.cost - 1e-4 * length * gain:
                    break
            else:
                return
            curvature.learn(length * step, there.gradient - here.gradient)
            here = there


class _Curvature:
    """The L-BFGS model of the Hessian, which starts from the Laplacian of the weights.

    That is the Hessian itself where the labels are flat and the gauge fits them, whatever they
    are. SciPy's L-BFGS starts from the identity, and needs many times the evaluations.
    The recursion is that of Nocedal, "Updating quasi-Newton matrices with limited storage", 1980.
    """

    def __init__(self, topology: Topology, group: Group) -> None:
        degrees = np.where(topology.degrees, topology.weighted_degrees, 1)
        laplacian = sparse.diags_array(degrees * (1 + _SHIFT))
        # Where a factorisation would fill in, the degrees alone are a good start.
        factorised = ~linear.fills_in(topology, 1)[topology.components]
        laplacian = laplacian - sparse.diags_array(1.0 * factorised) @ topology.adjacency
        generator = algebra(group, np.eye(1, group.dimension))
        self._factors = linear.factorise(2 * np.vdot(generator, generator).real * laplacian)
        self._pairs: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_MEMORY)

    def learn(self, step: np.ndarray, change: np.ndarray) -> None:
        """Take in how the gradient changed over a step, if the cost curved upwards there."""
        if np.vdot(step, change) > 0:
            self._pairs.append((step, change))

    def solve(self, gradient: np.ndarray) -> np.ndarray:
        """Apply the inverse of the model, by the two-loop recursion."""
        shares = []
        for step, change in reversed(self._pairs):
            shares.append(np.vdot(step, gradient) / np.vdot(step, change))
            gradient = gradient - shares[-1] * change
        result = self._factors.solve(gradient)
        if self._pairs:
            step, change = self._pairs[-1]
            result *= np.vdot(step, change) / np.vdot(change, self._factors.solve(change))
        for (step, change), share in zip(self._pairs, reversed(shares), strict=True):
            result += (share - np.vdot(change, result) / np.vdot(step, change)) * step
        return result

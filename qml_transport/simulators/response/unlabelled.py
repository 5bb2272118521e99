"""The response of the walk without labels, which on a flat graph is all but the transport."""

import weakref

import numpy as np

from qml_transport import checks
from qml_transport.graphs.topology import Topology
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.response.modes import Modes
from qml_transport.simulators.response.recurrence import Recurrence, step_work
from qml_transport.simulators.response.reduction import Layers, Loss, Reduction
from qml_transport.simulators.response.walk import Walk

_BYTES_PER_STEP = 1024
_REMEDY = (
    "Use fewer calls. They grow with total_weight and resistance, so give tighter bounds, or use "
    "reweight='metropolis'."
)

_layers: weakref.WeakKeyDictionary[Topology, tuple] = weakref.WeakKeyDictionary()
"""The last ladder on each graph, since an estimation follows a test with the same walk."""


class UnlabelledResponse:
    """The impulse response of the walk without labels, simulated as far as it is asked for.

    Attributes:
        modes: the modes that stand in for the walk, once ``reduce`` has found some.
    """

    def __init__(self, problem: TransportProblem, boundary_weight: float) -> None:
        topology = problem.graph.topology
        self._walked = (
            topology,
            np.ones((topology.num_edges, 1, 1)),
            problem.terminals,
            boundary_weight,
        )
        self._walk: Walk | None = None
        self._outputs = np.zeros((0, 2, 1), dtype=complex)
        self.step_work = step_work(topology, 1)
        self.modes: Modes | None = None

    def reduce(self, calls: int, loss: Loss, tolerance: float, budget: float) -> Modes | None:
        """Answer from modes from now on, if ``Reduction.modes`` finds some within its budget."""
        topology, _, *boundary = self._walked
        # The layers are taken out while they grow, as another thread or Ctrl-C would break them.
        key, layers = _layers.pop(topology, (None, None))
        layers = layers if key == boundary else Layers()
        reduction = Reduction(*self._walked, layers)
        self.modes = self.modes or reduction.modes(calls, loss, tolerance, budget)
        _layers[topology] = boundary, layers
        return self.modes

    def first(self, steps: int) -> np.ndarray:
        """The first steps, of shape (2, 2, steps)."""
        work, walking = f"Following the walk for {steps:,} steps", steps * self.step_work
        from_modes = self.modes.work(steps) if self.modes else np.inf
        require_time(min(walking, from_modes), work, _REMEDY)
        checks.require_memory(_BYTES_PER_STEP * steps, work, _REMEDY)
        if self.modes and from_modes < walking:
            return self.modes.impulse_response(steps)
        self._walk = self._walk or Walk(Recurrence(*self._walked))
        inputs = np.zeros((max(steps - self._walk.time, 0), 2, 1), dtype=complex)
        if not self._walk.time:
            # This walk is real, so an impulse of 1 at s and i at t gives both columns at once.
            inputs[:1] = [[1], [1j]]
        self._outputs = np.concatenate([self._outputs, self._walk.feed(inputs)])
        return self._outputs[:steps].view(float).transpose(1, 2, 0)

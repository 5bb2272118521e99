"""U_AB with a state vector for each vertex, by the recurrence of ``response/recurrence.py``.

A step applies each label once in each direction. A vertex holds nothing until the walk reaches it.
"""

from collections.abc import Container, Iterator

import numpy as np
from scipy.linalg.blas import zaxpy

from qml_transport.graphs.fronts import widest_front
from qml_transport.graphs.labels.lightning import require_states
from qml_transport.graphs.topology import Topology
from qml_transport.progress import progress_bar
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.wide.instance import Instance

SPARE_STATES = 10
"""A bound on the states that are held besides those on the graph: inputs, outputs and buffers."""

Wave = dict[int, np.ndarray]


def star_amplitudes(
    topology: Topology, terminals: tuple[int, int], boundary_weight: float
) -> tuple[np.ndarray, np.ndarray]:
    """The amplitudes of the star states on each arc, and on the boundary edges of s and t."""
    degrees = topology.weighted_degrees.copy()
    degrees[list(terminals)] += boundary_weight
    on_arcs = np.sqrt(topology.weights[topology.arcs.edge] / degrees[topology.arcs.tail])
    return on_arcs, np.sqrt(boundary_weight / degrees[list(terminals)])


def add(total: np.ndarray, factor: complex, state: np.ndarray) -> None:
    """Add a multiple of a state to a contiguous one in place, without a temporary."""
    zaxpy(state, total, a=factor)


class Walk:
    """U_AB with an input and an output on its boundary edges, and a private state, empty at first.

    Attributes:
        stars, couplings: the :func:`star_amplitudes`.
        reached: the step, counted from 0, at which each vertex was first reached.
    """

    def __init__(self, instance: Instance, boundary_weight: float) -> None:
        problem = instance.problem
        self.instance, self._terminals = instance, problem.terminals
        self._arcs = problem.graph.topology.arcs
        self.stars, self.couplings = star_amplitudes(
            problem.graph.topology, problem.terminals, boundary_weight
        )
        self.reached: dict[int, int] = {}
        self._time = 0
        self._last: Wave = {}
        self._earlier: Wave = {}

    def step(self, inputs: np.ndarray) -> np.ndarray:
        """Apply U_AB to the amplitudes on the boundary edges of s and t, of shape (2, k)."""
        wave, outputs = self._earlier, inputs.copy()
        for b, (vertex, coupling) in enumerate(zip(self._terminals, self.couplings, strict=True)):
            # All of the wave is negated below, so the terminals' terms go in negated.
            if vertex in wave:
                add(outputs[b], 2 * coupling, wave[vertex])
                add(wave[vertex], -coupling, outputs[b])
            elif inputs[b].any():
                wave[vertex] = -coupling * inputs[b]
        for state in wave.values():
            np.negative(state, out=state)
        _spread(self.instance, self.stars, self._last, wave, avoided=())
        for b, (vertex, coupling) in enumerate(zip(self._terminals, self.couplings, strict=True)):
            if vertex in wave:
                add(outputs[b], -2 * coupling, wave[vertex])
        self.reached = dict.fromkeys(wave, self._time) | self.reached
        self._last, self._earlier, self._time = wave, self._last, self._time + 1
        return outputs

    def private_state(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each arc that the walk has reached, with its amplitudes."""
        beyond = {head for vertex in self._last for _, head in self.instance.arcs_from(vertex)}
        for vertex in sorted(beyond | self.reached.keys()):
            for arc, head in self.instance.arcs_from(vertex):
                back = self._arcs.reverse[arc]
                if head in self._last:
                    state = self.instance.carried(back, self._last[head])
                    state *= 2 * self.stars[back]
                else:
                    state = np.zeros(self.instance.problem.dimension, dtype=complex)
                if vertex in self._earlier:
                    add(state, -2 * self.stars[arc], self._earlier[vertex])
                yield arc, state


def first_arrival(instance: Instance) -> np.ndarray | None:
    """The state in which the walk from psi_s first reaches t, up to a positive factor.

    Nothing behind the front of the wave can catch up with it, so only the front is followed.
    None means that the front died out first.
    """
    problem = instance.problem
    (s, t), topology = problem.terminals, problem.graph.topology
    require_states(2 * widest_front(topology, s) + SPARE_STATES, problem.dimension, "The walk")
    remedy = "Use a smaller graph, or labels with fewer gates or wires."
    require_time(instance.step_work, "Applying every label to two states", remedy)
    # The boundary weight scales all of the front alike.
    stars, _ = star_amplitudes(topology, problem.terminals, 0)
    front, passed = {s: instance.states[0].copy()}, {s}
    with progress_bar("Following the front") as bar:
        while t not in front:
            behind, front = front, {}
            _spread(instance, stars, behind, front, avoided=passed)
            if not (largest := max(map(np.linalg.norm, front.values()), default=0)):
                return None
            for state in front.values():
                state *= 1 / largest
            passed |= front.keys()
            bar.update()
    return front[t]


def _spread(
    instance: Instance, stars: np.ndarray, wave: Wave, total: Wave, avoided: Container[int]
) -> None:
    """Add 2 D times a wave to a total, except at some vertices."""
    reverse, buffer = instance.problem.graph.topology.arcs.reverse, None
    for vertex, state in wave.items():
        for arc, head in instance.arcs_from(vertex):
            if head in avoided:
                continue
            buffer, factor = (
                instance.carried(arc, state, buffer),
                2 * stars[arc] * stars[reverse[arc]],
            )
            if head in total:
                add(total[head], factor, buffer)
            else:
                total[head] = factor * buffer

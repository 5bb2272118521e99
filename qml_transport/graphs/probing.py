"""Flatness and path products of wide labels, found by applying them to one state.

The flatness check carries a random unit vector over every edge, and compares what reaches a vertex
by different ways. It never faults a flat graph. It misses a cycle with the holonomy H only if the
vector is nearly orthogonal to all that H moves. If H - I has m singular values of at least d, and
rounding excuses a distance x, the chance of that is below (e k x^2 / (m d^2))^m.
"""

from dataclasses import dataclass

import numpy as np

from qml_transport.deferred import qp, unrecorded
from qml_transport.graphs.flatness import Cycle
from qml_transport.graphs.fronts import crossings, widest_front
from qml_transport.graphs.labels import ROUNDING, Labels
from qml_transport.graphs.labels.gate_lists import Gate, gates_of
from qml_transport.graphs.labels.lightning import Simulator, random_state, require_states
from qml_transport.graphs.labels.products import product
from qml_transport.graphs.topology import Forest, Topology
from qml_transport.parameters import frozen, require_single


@dataclass(frozen=True, eq=False)
class ProbedCycle(Cycle):
    """A cycle of wide labels. Its holonomy is an operator, and its defect is a lower bound."""

    distance: float

    @property
    def defect(self) -> float:
        """How far the holonomy moved a random unit vector."""
        return self.distance


def has_cycle(topology: Topology) -> np.ndarray:
    """Whether each component has as many edges as vertices, or more."""
    sizes = np.bincount(topology.components)
    return np.bincount(topology.components[topology.sources], minlength=len(sizes)) >= sizes


def violating_cycle(topology: Topology, labels: Labels) -> Cycle | None:
    """The fundamental cycle that moves a random state furthest, if rounding cannot explain that."""
    firsts = np.unique(topology.components, return_index=True)[1]
    if not (roots := firsts[has_cycle(topology)].tolist()):
        return None
    held = max(widest_front(topology, root) for root in roots) + 5
    require_states(held, labels.dimension, "Checking that the labels are flat")
    arcs, circuits, simulator = topology.arcs, _circuits(labels), Simulator(len(labels.wires))

    def carry(arc: int, state: np.ndarray) -> np.ndarray:
        return simulator.applied(circuits[arcs.edge[arc]], state, not arcs.forward[arc])

    forest, worst = Forest(*np.zeros((3, topology.num_vertices), dtype=int)), None
    for root in roots:
        for crossing in crossings(topology, root, random_state(labels.dimension), carry):
            tail, head, edge = (
                int(each[crossing.arc]) for each in (arcs.tail, arcs.head, arcs.edge)
            )
            if crossing.is_first:
                forest.parent[head], forest.edge[head] = tail, edge
                forest.depth[head] = forest.depth[tail] + 1
                continue
            distance = float(np.linalg.norm(crossing.arrived - crossing.held))
            vertices, edges = forest.path(head, tail)
            # The rounding errors of many gates add up like the steps of a random walk.
            allowed = ROUNDING * np.sqrt(1 + sum(len(circuits[e]) for e in [*edges, edge]))
            if distance > allowed and (worst is None or distance > worst.distance):
                names = tuple(topology.vertices[vertex] for vertex in vertices)
                holonomy = _product(topology, labels, vertices, [*edges, edge])
                worst = ProbedCycle(names, holonomy, distance)
    return worst


def transported(
    topology: Topology, labels: Labels, start: int, end: int, state: np.ndarray
) -> np.ndarray:
    """A state after the labels along the spanning forest, between positions in one component."""
    along = _product(topology, frozen(labels), *topology.forest.path(start, end))
    return Simulator(len(labels.wires)).applied(gates_of(along), state)


def _circuits(labels: Labels) -> list[list[Gate]]:
    require_single(labels, "Checking flatness")
    return [gates_of(label) for label in frozen(labels).operators]


def _product(
    topology: Topology, labels: Labels, vertices: list[int], edges: list[int]
) -> "qp.operation.Operator":
    """The operator that crosses some edges in turn, each from the vertex beside it."""
    with unrecorded():
        steps = [
            labels.items[edge]
            if topology.sources[edge] == vertex
            else qp.adjoint(labels.items[edge])
            for vertex, edge in zip(vertices, edges, strict=False)
        ]
        return product(steps)

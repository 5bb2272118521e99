"""Carrying states outwards from a vertex over every edge, while holding only those at the front."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

from qml_transport.graphs.topology import Topology
from qml_transport.progress import progress_bar

States = TypeVar("States")


class Crossing(NamedTuple, Generic[States]):
    """What has come along an arc, and what its head holds: the first that came to it."""

    arc: int
    arrived: States
    held: States

    @property
    def is_first(self) -> bool:
        """Whether the arc was the first to reach its head. If not, it closes a cycle."""
        return self.arrived is self.held


def crossings(
    topology: Topology, root: int, states: States, carry: Callable[[int, States], States]
) -> Iterator[Crossing[States]]:
    """Cross each edge of a component once, in the order in which a walk from the root meets them.

    Args:
        topology: the graph.
        root, states: the first vertex, and what it holds.
        carry: ``carry(arc, states)`` returns, as a new object, what the arc makes of the states.
    """
    arcs, held, waiting, finished = topology.arcs, {root: states}, deque([root]), set()
    del states
    with progress_bar("Applying labels", topology.num_edges, "edges") as bar:
        while waiting:
            finished.add(tail := waiting.popleft())
            for arc in range(arcs.offsets[tail], arcs.offsets[tail + 1]):
                if (head := int(arcs.head[arc])) in finished:
                    continue
                arrived = carry(arc, held[tail])
                if head not in held:
                    held[head] = arrived
                    waiting.append(head)
                yield Crossing(arc, arrived, held[head])
                bar.update()
            del held[tail]


def widest_front(topology: Topology, root: int) -> int:
    """The most vertices whose states :func:`crossings` holds at one time."""
    ranks, widest = {root: 0}, 1
    for arc, _, _ in crossings(topology, root, None, lambda *_: None):
        ranks.setdefault(int(topology.arcs.head[arc]), len(ranks))
        widest = max(widest, len(ranks) - ranks[topology.arcs.tail[arc]])
    return widest

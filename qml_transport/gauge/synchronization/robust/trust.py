"""Reading ``trusted=``: the edges that a robust fit must not set aside."""

from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import TypeGuard

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.graphs.topology import Topology

Trusted = str | Iterable[tuple[Hashable, Hashable] | int]

_FORMS = "'odometry', or a list of edges, each a pair (u, v) or a position in graph.edges"


def odometry(topology: Topology) -> np.ndarray:
    """Whether each edge joins two vertices whose names are consecutive integers."""
    # The ids of several robots exceed 64 bits' sign, so the arithmetic is Python's.
    ids = np.array([int(u) if _is_whole(u) else np.nan for u in topology.vertices], dtype="O")
    return abs(ids[topology.sources] - ids[topology.targets]) == 1


def trusted_edges(topology: Topology, trusted: Trusted | None) -> np.ndarray:
    """Whether each edge is trusted. A pair of ends stands for every edge between them."""
    if isinstance(trusted, str) and trusted == "odometry":
        chosen = odometry(topology)
        if topology.num_edges and not chosen.any():
            raise TransportError(
                "No edge is odometry, which joins vertices named by consecutive integers; "
                "list the edges to trust."
            )
        return chosen
    chosen, count = np.zeros(topology.num_edges, dtype=bool), topology.num_vertices
    if trusted is None:
        return chosen
    if isinstance(trusted, str | bytes) or not isinstance(trusted, Iterable):
        raise TransportError(f"trusted must be {_FORMS}; got {trusted!r}.")
    pairs = {}
    for edge in trusted:
        if _is_whole(edge):
            chosen[_checked_position(topology, edge)] = True
        elif isinstance(edge, tuple | list | np.ndarray) and len(edge) == 2:
            low, high = sorted(map(topology.position, edge))
            pairs[low * count + high] = edge
        else:
            raise TransportError(f"trusted must be {_FORMS}; it holds {edge!r}.")
    ends = np.sort([topology.sources, topology.targets], axis=0)
    keys, wanted = ends[0] * count + ends[1], np.array(list(pairs), dtype=int)
    if (missing := wanted[~np.isin(wanted, keys)]).size:
        raise TransportError(
            f"The trusted edge {tuple(pairs[missing[0]])!r} is not in the graph; leave it out."
        )
    return chosen | np.isin(keys, wanted)


def _is_whole(value: object) -> TypeGuard[int]:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _checked_position(topology: Topology, position: int) -> int:
    if not 0 <= position < topology.num_edges:
        raise TransportError(
            f"trusted holds the position {position}, but those of the edges run from 0 to "
            f"{topology.num_edges - 1}; correct it, or name the edge by its ends."
        )
    return position

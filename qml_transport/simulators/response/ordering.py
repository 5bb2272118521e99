"""Renumbering the vertices of a large graph, so that neighbours lie close together in memory."""

import weakref
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from qml_transport.graphs.topology import Topology

_FITS_THE_CACHE = 2**15
"""The amplitudes of a wave up to which their order makes no difference."""


class Ordering(NamedTuple):
    """A graph with its vertices renumbered. Its edges keep their numbers and their directions."""

    topology: Topology
    vertices: np.ndarray
    """The new position of each vertex."""
    arcs: np.ndarray
    """The new position of each arc."""


_known: weakref.WeakKeyDictionary[Topology, Ordering] = weakref.WeakKeyDictionary()


def ordering(topology: Topology, dimension: int) -> Ordering | None:
    """The reverse Cuthill-McKee order (Cuthill and McKee, 1969), or None for a small graph."""
    if topology.num_vertices * min(dimension, 4) <= _FITS_THE_CACHE:
        return None
    if topology not in _known:
        new = np.argsort(csgraph.reverse_cuthill_mckee(topology.adjacency, symmetric_mode=True))
        ends = new[topology.sources], new[topology.targets]
        renumbered, arcs = Topology(range(len(new)), *ends, topology.weights), topology.arcs
        places = renumbered.arcs.offsets[new[arcs.tail]] + arcs.port
        _known[topology] = Ordering(renumbered, new, places)
    return _known[topology]

"""Ready-made problems."""

from collections.abc import Callable

import networkx as nx
import numpy as np

from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.problems.explicit import TransportProblem

__all__ = ["karate", "random_su2"]


def random_su2(count: int, seed: int) -> np.ndarray:
    """A stack of Haar-random elements of SU(2).

    >>> np.linalg.det(qt.examples.random_su2(3, seed=0)).real.round(9)
    array([1., 1., 1.])
    """
    points = np.random.default_rng(seed).normal(size=(count, 4))
    a, b = (points / np.linalg.norm(points, axis=1, keepdims=True)).view(complex).T
    return np.array([[a, -b.conj()], [b, a.conj()]]).transpose(2, 0, 1)


def karate(seed: int = 0) -> TransportProblem:
    """Zachary's karate club with unit weights and a random SU(2) gauge, between its leaders.

    >>> qt.examples.karate()
    <TransportProblem: from 0 to 33 on <ConnectionGraph: 34 vertices, 78 edges, k = 2>>
    """
    club = nx.Graph(nx.karate_club_graph().edges)
    return TransportProblem(ConnectionGraph.from_gauge(club, random_su2(len(club), seed)), 0, 33)


EXAMPLES: dict[str, Callable[[int], TransportProblem]] = {"karate": karate}
"""The examples of the command line, each built from a seed."""

"""Ready-made problems."""

from collections.abc import Callable

import networkx as nx
import numpy as np

from qml_transport import checks
from qml_transport.deferred import qp, unrecorded
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels.products import product
from qml_transport.problems.explicit import TransportProblem

__all__ = ["karate", "random_su2", "spin_chain"]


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


def spin_chain(
    seed: int = 0, *, spins: int = 20, time: float = 0.8, tilt: float = 0.0
) -> TransportProblem:
    r"""Time evolutions of an Ising chain on a ladder of two squares, between opposite corners.

    The Hamiltonian is :math:`-\sum_i (Z_i Z_{i+1} + h_i X_i + \text{tilt}\, Z_i)`, with random
    fields :math:`h_i`. Each edge of a rail evolves the chain for half of the time, in two Trotter
    steps. Each rung is a pulse that flips every spin. Without a tilt the two commute, so the graph
    is flat. All spins are up at s and down at t, which makes the overlap the Loschmidt echo: the
    probability that the evolution brings the spins back up.

    Args:
        seed: seeds the fields, which lie between 0.2 and 0.4.
        spins: the qubits of each label.
        time: the time from one end of a rail to the other.
        tilt: a field along Z, which breaks the symmetry and with it flatness.

    Raises:
        TransportError: if there are fewer than two spins.

    >>> qt.examples.spin_chain(spins=8)
    <TransportProblem: from 0 to 5 on <ConnectionGraph: 6 vertices, 7 edges, k = 256>>
    >>> qt.examples.spin_chain(spins=8).graph.is_flat()
    True
    """
    wires = range(checks.whole_number("spins", spins, least=2))
    fields, step = checks.generator(seed).uniform(0.2, 0.4, spins), time / 4
    with unrecorded():
        kick = [qp.RX(-field * step, wire) for wire, field in zip(wires, fields, strict=True)]
        bonds = [qp.IsingZZ(-2 * step, [wire, wire + 1]) for wire in wires[:-1]]
        bonds += [qp.RZ(-2 * tilt * step, wire) for wire in wires if tilt]
        evolution = product(2 * [*kick, *bonds, *kick])
        pulse = product([qp.RX(np.pi, wire) for wire in wires])
        down = product([qp.X(wire) for wire in wires])
    sources, targets = [0, 1, 3, 4, 0, 1, 2], [1, 2, 4, 5, 3, 4, 5]
    graph = ConnectionGraph.from_arrays(sources, targets, 4 * [evolution] + 3 * [pulse])
    return TransportProblem(graph, 0, 5, psi_t=down)


EXAMPLES: dict[str, Callable[[int], TransportProblem]] = {
    "karate": karate,
    "spin-chain": spin_chain,
}
"""The examples of the command line, each built from a seed."""

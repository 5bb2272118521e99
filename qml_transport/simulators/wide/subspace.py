"""The subspace that the walk never leaves, and the labels in a basis of it.

The circuits touch ``internal`` only by preparing psi_s and psi_t, reflecting about them, and
applying labels. So take a subspace at each vertex, such that those at s and t hold the two states
and every label maps the subspace at one end onto that at the other. In bases of these, the labels
are small matrices, and every circuit has the same outcomes as before.

The search starts from psi_t and the state in which the walk arrives at t, and applies every label
to them. Whatever a label carries out of the subspace is added to it, and the search starts again.
Nothing is assumed of the labels. Flat ones close at two dimensions, and most others never do.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qml_transport.errors import TooLargeError
from qml_transport.graphs.fronts import Crossing, crossings, widest_front
from qml_transport.graphs.labels import MatrixLabels
from qml_transport.graphs.labels.lightning import require_states
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.wide.instance import Instance
from qml_transport.simulators.wide.walk import SPARE_STATES, add, first_arrival

ROUNDOFF = 1e-12
"""A leak this small is the rounding error of applying the gates."""

Basis = list[np.ndarray]
"""Orthonormal states."""


class Subspace(NamedTuple):
    """A subspace at each vertex that the walk can reach.

    Attributes:
        root, basis: one vertex and its basis. :meth:`bases` finds those of the others.
        labels: the matrix of each label, from the basis at its source to that at its target.
        states: psi_s and psi_t in the bases at s and t.
        leak: a bound on the part of psi_s, psi_t or a label's image that lies outside.
    """

    root: int
    basis: Basis
    labels: np.ndarray
    states: tuple[np.ndarray, ...]
    leak: float

    def bases(self, instance: Instance) -> Iterator[tuple[int, Basis]]:
        """Each vertex with its basis, found by applying the labels again."""
        yield self.root, self.basis
        head = instance.problem.graph.topology.arcs.head
        for crossing in _crossings(instance, self.root, self.basis):
            if crossing.is_first:
                yield int(head[crossing.arc]), crossing.held

    def problem(self, wide: TransportProblem) -> TransportProblem:
        """A problem with these labels and states in place of its own."""
        size = self.labels.shape[-1]
        graph = wide.graph._replace(unitaries=MatrixLabels(self.labels, size))
        return wide._replace(graph=graph, states=self.states, dimension=size)


class _Escape(Exception):
    """States have turned up outside the subspace at a vertex, whose basis is now longer."""

    def __init__(self, vertex: int, basis: Basis) -> None:
        self.vertex, self.basis = vertex, basis


def closed_subspace(
    instance: Instance, effort: int, leak: float = ROUNDOFF, most_states: float = math.inf
) -> Subspace | None:
    """A subspace that leaks no more than is allowed, or None if none was found.

    Args:
        instance: the problem's gates.
        effort: how often each label may be applied in all.
        leak: the norm that may be left outside.
        most_states: how many states a search beyond two dimensions may hold.

    Raises:
        TooLargeError: if not even two states fit at each vertex of the front.
    """
    arrived = first_arrival(instance)
    (s, t), (psi_s, psi_t) = instance.problem.terminals, instance.states
    if arrived is None or not arrived.any():
        root, basis = s, _extended([], [psi_s], 0)
    else:
        root, basis = t, _extended([], [arrived / np.linalg.norm(arrived), psi_t], ROUNDOFF / 2)
    del arrived
    while (effort := effort - len(basis)) >= 0:
        if len(basis) > 2 and _held_states(instance, root, basis) > most_states:
            break
        try:
            return _verified(instance, root, basis, leak)
        except _Escape as escape:
            root, basis = escape.vertex, escape.basis
        except TooLargeError:
            if len(basis) <= 2:
                raise
            break
    return None


def _held_states(instance: Instance, root: int, basis: Basis) -> int:
    return (widest_front(instance.problem.graph.topology, root) + 3) * len(basis) + SPARE_STATES


def _crossings(instance: Instance, root: int, basis: Basis) -> Iterator[Crossing[Basis]]:
    topology, dimension = instance.problem.graph.topology, instance.problem.dimension
    require_states(_held_states(instance, root, basis), dimension, "The walk")
    return crossings(
        topology, root, basis, lambda arc, states: [instance.carried(arc, x) for x in states]
    )


def _verified(instance: Instance, root: int, basis: Basis, allowed: float) -> Subspace:
    """Carry a basis over every edge, and write down the labels and states in it."""
    problem, size = instance.problem, len(basis)
    arcs, leaks = problem.graph.topology.arcs, [0.0]
    # What the walk cannot reach keeps these values, which no outcome sees.
    labels = np.tile(np.eye(size, dtype=complex), (problem.graph.num_edges, 1, 1))
    states = [np.eye(size, dtype=complex)[0]] * 2

    def coordinates(vertex: int, basis: Basis, vectors: Basis) -> np.ndarray:
        columns, outside = [], 0.0
        for vector in vectors:
            column, rest = _split(basis, vector)
            columns.append(column)
            outside = np.hypot(outside, np.linalg.norm(rest))
        if outside > allowed:
            raise _Escape(vertex, _extended(basis, vectors, allowed / 2 / len(vectors)))
        leaks.append(outside)
        return np.transpose(columns)

    def visit(vertex: int, basis: Basis) -> None:
        for b, terminal in enumerate(problem.terminals):
            if vertex == terminal:
                states[b] = coordinates(vertex, basis, [instance.states[b]])[:, 0]

    visit(root, basis)
    for crossing in _crossings(instance, root, basis):
        arc, head = crossing.arc, int(arcs.head[crossing.arc])
        if crossing.is_first:
            visit(head, crossing.held)
        else:
            left, _, right = np.linalg.svd(coordinates(head, crossing.held, crossing.arrived))
            labels[arcs.edge[arc]] = left @ right if arcs.forward[arc] else (left @ right).conj().T
    return Subspace(root, basis, labels, tuple(states), max(leaks))


def _split(basis: Basis, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates of a vector in a basis, and the part of it that is left."""
    column, rest = np.array([np.vdot(state, vector) for state in basis]), vector.copy()
    for coordinate, state in zip(column, basis, strict=True):
        add(rest, -coordinate, state)
    return column, rest


def _extended(basis: Basis, vectors: Basis, negligible: float) -> Basis:
    """Gram-Schmidt, with each vector orthogonalised twice, as its remainder can be tiny."""
    for vector in vectors:
        rest = _split(basis, _split(basis, vector)[1])[1]
        if (norm := np.linalg.norm(rest)) > negligible:
            basis = [*basis, rest * (1 / norm)]
    return basis


def combination(basis: Basis, coordinates: np.ndarray) -> np.ndarray:
    """The state that has some coordinates in a basis."""
    state = coordinates[0] * basis[0]
    for coordinate, other in zip(coordinates[1:], basis[1:], strict=True):
        add(state, coordinate, other)
    return state

"""Instances of st-transport."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.errors import TransportError
from qml_transport.graphs import electrical
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.states import State, checked_state, state_vector
from qml_transport.parameters import Composite


class Problem(Composite):
    """What the circuits know of an instance besides its oracles O_G and O_w."""

    dimension: int
    """The size k of the labels."""
    terminals: tuple[int, int]
    """The values of s and t in the vertex register."""
    states: tuple[State, State]
    """psi_s and psi_t."""
    num_vertices: int
    max_degree: int
    work_qubits: int = 0
    """The clean work wires that the oracles need."""
    base: "Problem | None" = None
    """The problem from whose O_G this one's O_G and O_w are built, if any."""

    @property
    def terminal_weights(self) -> tuple[float, float]:
        """The weighted degrees w_s and w_t."""
        raise NotImplementedError

    @property
    def total_weight(self) -> float:
        """The bound W on the total weight."""
        raise NotImplementedError

    @property
    def resistance(self) -> float:
        """The bound R on the effective resistance, should s and t be connected."""
        raise NotImplementedError

    @property
    def psi_s(self) -> Tensor:
        """The amplitudes of the state at s."""
        return state_vector(self.states[0], self.dimension)

    @property
    def psi_t(self) -> Tensor:
        """The amplitudes of the state at t."""
        return state_vector(self.states[1], self.dimension)


def checked_problem(problem: Any) -> Problem:
    """Refuse an argument that is not a problem."""
    if not isinstance(problem, Problem):
        raise TransportError(
            f"Expected a TransportProblem or a BlackBoxProblem; got a {type(problem).__name__}."
        )
    return problem


class TransportProblem(Problem):
    r"""The st-transport problem (Problem 2.2) on an explicit graph.

    It asks whether s and t are connected and, if so, for
    :math:`|\langle\psi_t|U_s(t)|\psi_s\rangle|^2`.

    Args:
        graph: the connection graph.
        s, t: the names of two vertices.
        psi_s, psi_t: unit vectors of size k, or operators on wires 0, 1, ... that prepare them.
            The default is :math:`|0\rangle`.
        total_weight, resistance: the bounds W and R, which the paper takes as known. Left out,
            they are computed classically from the weights. They set the circuit's size only.

    Raises:
        TransportError: for an unknown vertex, a state of wrong size or norm, or a bound that
            is plainly too small.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> round(TransportProblem(graph, 0, 1, [1, 0], [0, 1]).classical_overlap(), 9)
    0.5
    """

    parts = ("graph", "terminals", "states")

    def __init__(
        self,
        graph: ConnectionGraph,
        s: Hashable,
        t: Hashable,
        psi_s: Any = None,
        psi_t: Any = None,
        *,
        total_weight: float | None = None,
        resistance: float | None = None,
    ) -> None:
        if not isinstance(graph, ConnectionGraph):
            raise TransportError(
                f"Expected a ConnectionGraph; got a {type(graph).__name__}. "
                "Build one with ConnectionGraph(graph, labels)."
            )
        if not graph.num_edges and np.ndim(psi_s) == 1 and len(psi_s):
            # With no label to say otherwise, the states set k.
            graph = graph.with_labels(np.zeros((0, len(psi_s), len(psi_s))))
        topology = graph.topology
        self.graph, self.s, self.t = graph, s, t
        self.dimension = graph.dimension
        self.num_vertices = graph.num_vertices
        self.max_degree = int(topology.degrees.max())
        self.terminals = topology.position(s), topology.position(t)
        w_s, w_t = self.terminal_weights
        self.states = (
            checked_state(psi_s, self.dimension, "psi_s"),
            checked_state(psi_t, self.dimension, "psi_t"),
        )
        self._total_weight = _bound("total_weight", total_weight, graph.total_weight)
        least = 1 / min(w_s, w_t) if min(w_s, w_t) and len(set(self.terminals)) == 2 else 0
        self._resistance = _bound("resistance", resistance, least)

    @property
    def terminal_weights(self) -> tuple[float, float]:
        w_s, w_t = self.graph.topology.weighted_degrees[list(self.terminals)].tolist()
        return w_s, w_t

    @property
    def total_weight(self) -> float:
        return self._total_weight or self.graph.total_weight

    @cached_property
    def resistance(self) -> float:
        if self._resistance:
            return self._resistance
        exact = self.graph.effective_resistance(self.s, self.t)
        if math.isfinite(exact):
            return exact
        # A bound that would hold for any path leaves the verdict to the circuit.
        return electrical.longest_path_resistance(self.graph.topology)

    def classical_overlap(self) -> float | None:
        """The reference answer from a classical path product, or None if no path exists."""
        components = self.graph.topology.components
        if components[self.terminals[0]] != components[self.terminals[1]]:
            return None
        psi_s, psi_t = (autodiff.plain(p, "classical_overlap") for p in (self.psi_s, self.psi_t))
        return float(abs(np.vdot(psi_t, self.graph.path_product(self.s, self.t) @ psi_s)) ** 2)

    def __repr__(self) -> str:
        return f"<TransportProblem: from {self.s!r} to {self.t!r} on {self.graph!r}>"


def _bound(name: str, value: float | None, least: float) -> float | None:
    if value is None:
        return None
    if checks.positive(name, value) < least * (1 - 1e-9):
        raise TransportError(
            f"{name}={value} is no upper bound, as the true value is at least {least:.6g}. "
            "Raise it, or leave it out to have it computed."
        )
    return float(value)

"""Instances of st-transport on a graph that is written out."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Self

import numpy as np
from pennylane.wires import Wires

from qml_transport import checks
from qml_transport.autodiff import Tensor
from qml_transport.circuits.steps import Step
from qml_transport.deferred import is_operator
from qml_transport.errors import TransportError
from qml_transport.graphs import electrical, probing
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import Label
from qml_transport.graphs.labels.operators import register_for
from qml_transport.graphs.metropolis import metropolis_graph
from qml_transport.graphs.states import checked_state
from qml_transport.parameters import batch_size, constants
from qml_transport.problems import explicit_oracles
from qml_transport.problems.problem import Problem, walk_sizes


class TransportProblem(Problem):
    r"""The st-transport problem (Problem 2.2) on an explicit graph.

    It asks whether s and t are connected and, if so, for
    :math:`|\langle\psi_t|U_s(t)|\psi_s\rangle|^2`.

    Args:
        graph: the connection graph.
        s, t: the names of two vertices.
        psi_s, psi_t: unit vectors of size k, or operators that prepare them. The default is
            :math:`|0\rangle`. Operators act on the labels' wires. If they name other wires, those
            are the positions 0, 1, ... in the labels' register.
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
    is_explicit = True

    def __init__(
        self,
        graph: ConnectionGraph,
        s: Hashable,
        t: Hashable,
        psi_s: Label | None = None,
        psi_t: Label | None = None,
        *,
        total_weight: float | None = None,
        resistance: float | None = None,
    ) -> None:
        if not isinstance(graph, ConnectionGraph):
            raise TransportError(
                f"Expected a ConnectionGraph; got a {type(graph).__name__}. "
                "Build one with ConnectionGraph(graph, labels)."
            )
        if not graph.num_edges and len(shape := _shape(psi_s)) == 1 and shape[0]:
            # With no label to say otherwise, the states set k.
            graph = graph.with_labels(np.zeros((0, shape[0], shape[0])))
        topology = graph.topology
        self.graph, self.s, self.t = graph, s, t
        self.dimension = graph.dimension
        self.num_vertices = graph.num_vertices
        self.max_degree = int(topology.degrees.max())
        self.terminals = topology.position(s), topology.position(t)
        w_s, w_t = self.terminal_weights
        wires = register_for(list(filter(is_operator, (psi_s, psi_t))), graph.unitaries.wires)
        self.states = (
            checked_state(psi_s, self.dimension, "psi_s", wires),
            checked_state(psi_t, self.dimension, "psi_t", wires),
        )
        batch_size([graph, self.states])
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

    def graph_circuit(self, registers: Mapping[str, Wires]) -> Step:
        vertex, index, internal, _ = registers.values()
        return explicit_oracles.graph_circuit(self.graph, vertex, index, internal)

    def weight_circuit(self, registers: Mapping[str, Wires]) -> Step:
        return explicit_oracles.weight_circuit(self.graph.topology, *registers.values())

    def weight_sizes(self) -> dict[str, int]:
        sizes = walk_sizes(self)
        return {"vertex": sizes["vertex"], "index": sizes["index"]}

    def labelled_graph(self) -> ConnectionGraph:
        return self.graph

    def explicit(self) -> Self:
        return self

    def split(self) -> "TransportProblem":
        total_weight, resistance = self.split_bounds()
        graph = metropolis_graph(self.graph)
        split = TransportProblem(
            graph, self.s, self.t, total_weight=total_weight, resistance=resistance
        )
        return split._replace(states=self.states)

    def split_bounds(self) -> tuple[float, float]:
        # Parallel edges raise R' by the largest ratio of a vertex's edges to its neighbours.
        topology = self.graph.topology
        neighbours = np.maximum(np.diff(topology.adjacency.indptr), 1)
        total_weight, resistance = super().split_bounds()
        return total_weight, resistance * max(1.0, float((topology.degrees / neighbours).max()))

    def classical_overlap(self) -> float | None:
        """The reference answer from a classical path product, or None if no path exists."""
        components = self.graph.topology.components
        if components[self.terminals[0]] != components[self.terminals[1]]:
            return None
        known = constants(self, "classical_overlap")
        psi_s, psi_t = known.psi_s, known.psi_t
        if (labels := known.graph.unitaries).is_wide:
            arrived = probing.transported(self.graph.topology, labels, *self.terminals, psi_s)
        else:
            arrived = known.graph.path_product(self.s, self.t) @ psi_s
        return float(abs(np.vdot(psi_t, arrived)) ** 2)

    def __repr__(self) -> str:
        return f"<TransportProblem: from {self.s!r} to {self.t!r} on {self.graph!r}>"


def _shape(state: Tensor) -> tuple[int, ...]:
    return tuple(np.shape(state))


def _bound(name: str, value: float | None, least: float) -> float | None:
    if value is None:
        return None
    if checks.positive(name, value) < least * (1 - 1e-9):
        raise TransportError(
            f"{name}={value} is no upper bound, as the true value is at least {least:.6g}. "
            "Raise it, or leave it out to have it computed."
        )
    return float(value)

"""From the edges that a file lists to a graph: self-loops, zeros and edges given both ways."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qml_transport import autodiff
from qml_transport.files.assembly import all_or_first_error
from qml_transport.files.source import Source
from qml_transport.files.text import LineError, shown
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import ROUNDING, Labels
from qml_transport.graphs.topology import Topology


@dataclass(frozen=True)
class Treatment:
    """Options of ``read_graph``, which describes them."""

    weights: str | None = None
    self_loops: str | None = None
    zeros: str | None = None
    both_directions: str | None = None


@dataclass(frozen=True)
class Edges:
    """The edges of a file, with their ends as positions among the vertices."""

    vertices: Sequence[Hashable]
    sources: np.ndarray
    targets: np.ndarray
    labels: Labels
    weights: np.ndarray
    lines: np.ndarray
    """0 where the library that read the file does not tell."""

    def cleaned(self, treatment: Treatment) -> Self:
        """The edges without self-loops and zero weights, which the user must allow to go."""
        loops, zeros = self.sources == self.targets, self.weights == 0
        if loops.any() and treatment.self_loops != "drop":
            raise self._fault(
                loops.argmax(), "is a self-loop; remove it, or use self_loops='drop'."
            )
        if (zeros := zeros & ~loops).any() and treatment.zeros != "drop":
            raise self._fault(
                zeros.argmax(),
                "has weight or sign 0, but weights must be positive; remove it, or use "
                "zeros='drop'.",
            )
        kept = self._without(np.flatnonzero(loops | zeros))
        is_unit = treatment.weights == "unit"
        return replace(kept, weights=np.ones(len(kept.weights))) if is_unit else kept

    def opposite_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Pair the n-th edge from u to v with the n-th from v to u, the earlier one first."""
        size = len(self.vertices)
        keys, reverses = self.sources * size + self.targets, self.targets * size + self.sources
        order = np.argsort(keys, kind="stable")
        keys, reverses = keys[order], reverses[order]
        rank = np.arange(len(keys)) - np.searchsorted(keys, keys)
        partner = np.searchsorted(keys, reverses) + rank
        paired = partner < np.searchsorted(keys, reverses, side="right")
        first, second = order[paired], order[partner[paired]]
        return first[first < second], second[first < second]

    def merged(self, average: bool) -> Self:
        """One edge for each opposite pair, whose labels must be inverses."""
        first, second = self.opposite_pairs()
        if not (agree := _are_inverse(self.labels, first, second)).all():
            raise self._fault(
                second[~agree].min(),
                "is also given the other way, with a label that is not its inverse. Mend it, or "
                "keep the two as parallel edges with both_directions='keep'.",
            )
        there, back = self.weights[first], self.weights[second]
        if not average and not (same := np.isclose(there, back, rtol=ROUNDING, atol=0)).all():
            raise self._fault(
                second[~same].min(),
                "is also given the other way, with another weight. Use both_directions='merge' "
                "for one edge of their mean weight, or both_directions='keep' for parallel edges.",
            )
        weights = self.weights.copy()
        weights[first] = there / 2 + back / 2
        return replace(self, weights=weights)._without(second)

    def directed_graph(self, treatment: Treatment) -> ConnectionGraph:
        """The graph of arcs or matrix entries, in which an edge may stand once for each way."""
        edges, choice = self.cleaned(treatment), treatment.both_directions
        return (edges if choice == "keep" else edges.merged(choice == "merge")).graph()

    def listed_graph(self, treatment: Treatment, source: Source | None) -> ConnectionGraph:
        """The graph of a list that has each edge once. ``source`` is told of opposite pairs."""
        edges = self.cleaned(treatment)
        if treatment.both_directions == "merge":
            return edges.merged(average=True).graph()
        if source and not treatment.both_directions and (second := edges.opposite_pairs()[1]).size:
            source.warn(
                f"Edges that are given in both directions stay as parallel edges: {len(second)}, "
                f"such as {edges._name(second.min())}. Use both_directions='merge' to make one "
                "edge of each pair, or both_directions='keep' to confirm this."
            )
        return edges.graph()

    def graph(self) -> ConnectionGraph:
        """The graph with exactly these edges."""

        def build(part: slice) -> Topology:
            ends = self.sources[part], self.targets[part]
            return Topology(self.vertices, *ends, self.weights[part])

        topology = all_or_first_error(build, len(self.weights), lambda e: int(self.lines[e]))
        return ConnectionGraph._unlabelled(topology)._replace(unitaries=self.labels)

    def _without(self, dropped: np.ndarray) -> Self:
        if not dropped.size:
            return self
        kept = np.delete(np.arange(len(self.weights)), dropped)
        return replace(
            self,
            sources=self.sources[kept],
            targets=self.targets[kept],
            labels=self.labels.take(kept),
            weights=self.weights[kept],
            lines=self.lines[kept],
        )

    def _name(self, edge: int | np.integer) -> str:
        return shown((self.vertices[self.sources[edge]], self.vertices[self.targets[edge]]))

    def _fault(self, edge: int | np.integer, complaint: str) -> LineError:
        return LineError(int(self.lines[edge]), f"Edge {self._name(edge)} {complaint}")


def _are_inverse(labels: Labels, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if labels.operators is not None:
        return np.array(list(map(labels.are_inverse, first, second)), dtype=bool)
    gap = np.abs(labels.matrices[first] - autodiff.dagger(labels.matrices[second]))
    return np.asarray(gap.max(axis=(1, 2)) <= 2 * ROUNDING * np.sqrt(labels.dimension))

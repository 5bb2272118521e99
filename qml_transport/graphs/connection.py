"""Graphs with a unitary on each edge."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.errors import TransportError
from qml_transport.graphs import electrical, flatness, probing
from qml_transport.graphs.from_networkx import edge_list, from_networkx, topology_of
from qml_transport.graphs.from_tables import EdgeTable, from_blocks, from_table
from qml_transport.graphs.labels import Label, Labels, check_count, checked_gauge, checked_labels
from qml_transport.graphs.topology import Topology
from qml_transport.parameters import Composite, constants


class ConnectionGraph(Composite):
    r"""An undirected weighted graph with a unitary :math:`U_{uv} = U_{vu}^\dagger` on each edge.

    This is Definition 2.1 of the paper. The graph is immutable, and need not be flat.

    Args:
        graph: the edges, in one of three forms.

            - A NetworkX graph, whose ``"weight"`` attributes default to 1. Two opposite arcs of
              a directed graph are one edge, unless their keys differ.
            - A pandas table with the columns ``source``, ``target`` and perhaps ``weight``, in
              which each row is an edge.
            - A SciPy sparse matrix with :math:`w_{uv} U_{uv}` in block (v, u), Hermitian or
              triangular. It needs no ``labels``.
        labels: maps ``(u, v)`` to :math:`U_{uv}`, in either orientation or both; parallel edges
            take ``(u, v, key)``. Or the name of the edge attribute or the column that holds the
            labels. A label is a k x k matrix, a phase, a SciPy ``Rotation`` or a PennyLane
            operator, and may be traced by autograd, JAX or PyTorch.
        label_wires: the wires of operator labels, most significant first. The default is all
            wires that they use, sorted. Named wires that every label lists in the same order keep
            that order.
        dimension: the size k of a sparse matrix's blocks. The default is that of a BSR matrix.

    Raises:
        TransportError: for a self-loop, a bad weight, or a label that is missing, not unitary,
            of another size or not the inverse of its reverse.

    >>> graph = ConnectionGraph(nx.path_graph(3), {(0, 1): qp.H(0), (2, 1): qp.S(0)})
    >>> graph.dimension, graph.total_weight, round(graph.effective_resistance(0, 2), 9)
    (2, 4.0, 2.0)
    >>> arcs = nx.DiGraph([("a", "b", {"U": 1j}), ("b", "c", {"U": 1j}), ("c", "a", {"U": -1})])
    >>> ConnectionGraph(arcs, "U").is_flat()
    True
    """

    parts = ("topology", "unitaries")
    derived = ("flat_fit", "_worst_cycle")

    topology: Topology
    unitaries: Labels

    def __init__(
        self,
        graph: nx.Graph | EdgeTable | sparse.sparray,
        labels: Mapping[Any, Label] | str | None = None,
        *,
        label_wires: Iterable[Hashable] | None = None,
        dimension: int | None = None,
    ) -> None:
        if sparse.issparse(graph):
            if labels is not None or label_wires is not None:
                raise TransportError("A matrix holds its own labels; give only dimension=k.")
            self.topology, self.unitaries = from_blocks(graph, dimension)
        elif dimension is not None:
            raise TransportError("dimension is for a sparse matrix; labels tell their own size.")
        elif isinstance(graph, EdgeTable):
            self.topology, self.unitaries = from_table(graph, labels, label_wires)
        else:
            self.topology, self.unitaries = from_networkx(graph, labels, label_wires)

    @classmethod
    def from_arrays(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        labels: Sequence[Label] | Tensor,
        weights: ArrayLike | None = None,
        *,
        vertices: Sequence[Hashable] | None = None,
        label_wires: Iterable[Hashable] | None = None,
    ) -> Self:
        """Build a graph whose edge e carries ``labels[e]`` from ``sources[e]`` to ``targets[e]``.

        The ends are positions in ``vertices``, which defaults to 0, 1, ... up to the largest end.
        """
        if vertices is None:
            ends = [np.asarray(sources), np.asarray(targets)]
            vertices = range(
                1 + max(int(e.max(initial=0)) if e.dtype.kind in "iu" else 0 for e in ends)
            )
        topology = Topology(vertices, sources, targets, weights)
        return cls._unlabelled(topology).with_labels(labels, label_wires=label_wires)

    @classmethod
    def from_gauge(
        cls,
        graph: nx.Graph,
        gauge: Mapping[Any, Label] | Tensor,
        *,
        label_wires: Iterable[Hashable] | None = None,
    ) -> Self:
        r"""Build the flat graph :math:`U_{uv} = g_v g_u^\dagger`, where ``gauge[u]`` is g_u."""
        bare = cls._unlabelled(topology_of(graph, edge_list(graph)))
        if not isinstance(gauge, Mapping) and set(graph) == set(range(len(graph))):
            # A stack is indexed by name, and NetworkX may list 0, 1, ... in any order.
            check_count("gauge", gauge, bare.num_vertices, "vertex")
            names = np.array(bare.vertices)
            gauge = [gauge[u] for u in names] if isinstance(gauge, list | tuple) else gauge[names]
        return bare.with_gauge(gauge, label_wires=label_wires)

    @classmethod
    def _unlabelled(cls, topology: Topology) -> Self:
        graph = cls.__new__(cls)
        graph.topology = topology
        return graph

    def with_labels(
        self, labels: Sequence[Label] | Tensor, *, label_wires: Iterable[Hashable] | None = None
    ) -> Self:
        """The same weighted graph with other labels, in the order of :attr:`edges`."""
        check_count("labels", labels, self.num_edges, "edge")
        checked = checked_labels(
            labels, lambda e: f"the label of edge {self.topology.edge(e)!r}", label_wires
        )
        return self._replace(unitaries=checked)

    def with_gauge(
        self, gauge: Mapping[Any, Label] | Tensor, *, label_wires: Iterable[Hashable] | None = None
    ) -> Self:
        """The same weighted graph with the flat labels of a gauge.

        The gauge maps each vertex to a unitary, or is a stack in the order of :attr:`vertices`.
        """
        elements = checked_gauge(gauge, self.vertices, label_wires)
        ends = self.topology.sources, self.topology.targets
        return self._replace(unitaries=elements.quotients(*ends))

    @property
    def labels(self) -> Tensor:
        """The label of each edge: a stack of matrices, or a tuple of operators on 0, 1, ..."""
        return self.unitaries.items

    @property
    def dimension(self) -> int:
        """The size k of the labels."""
        return self.unitaries.dimension

    @property
    def vertices(self) -> Sequence[Hashable]:
        """The names of the vertices. A name's position is its value in the vertex register."""
        return self.topology.vertices

    @property
    def edges(self) -> list[tuple[Hashable, Hashable]]:
        """The source and target of each edge, in the orientation of its label."""
        return [self.topology.edge(e) for e in range(self.num_edges)]

    @property
    def weights(self) -> np.ndarray:
        """The weight of each edge."""
        return self.topology.weights

    @property
    def num_vertices(self) -> int:
        return self.topology.num_vertices

    @property
    def num_edges(self) -> int:
        return self.topology.num_edges

    @property
    def total_weight(self) -> float:
        """The paper's W(G), which counts every edge twice."""
        return 2 * float(self.weights.sum())

    @property
    def matrices(self) -> Tensor:
        """The labels as an array of shape (edges, k, k), formed on first use."""
        return self.unitaries.matrices

    def _values(self) -> np.ndarray:
        if (values := autodiff.concrete(self.matrices)) is None:
            raise TransportError("Flatness depends on the labels' values; test it outside jax.jit.")
        return values

    @cached_property
    def flat_fit(self) -> flatness.FlatFit:
        """The nearest flat labels, and how far these are from them. It forms the matrices."""
        return flatness.FlatFit(self.topology, self._values())

    @cached_property
    def _worst_cycle(self) -> flatness.Cycle | None:
        if self.unitaries.is_wide:
            return probing.violating_cycle(self.topology, self.unitaries)
        return self.flat_fit.violating_cycle

    def violating_cycle(self) -> flatness.Cycle | None:
        """The worst cycle whose labels do not multiply to the identity, or None if flat.

        The graph is flat if rounding to six decimals explains each label's distance from the
        nearest flat labels. If not, the cycle is the worst fundamental one of a spanning forest.
        """
        if self._worst_cycle is not None:
            constants(self, "A cycle's defect")
        return self._worst_cycle

    def is_flat(self) -> bool:
        """Whether the product of labels along a path depends on its ends alone."""
        return self._worst_cycle is None

    def components(self) -> list[list[Hashable]]:
        """The vertices of each connected component."""
        groups: dict[int, list[Hashable]] = {}
        for vertex, number in zip(self.vertices, self.topology.components.tolist(), strict=True):
            groups.setdefault(number, []).append(vertex)
        return list(groups.values())

    def path_product(self, source: Hashable, target: Hashable) -> np.ndarray:
        """The product of labels along one path, computed classically: U_s(t) on a flat graph."""
        matrices = autodiff.constant(self.matrices, "path_product")
        return flatness.path_product(self.topology, matrices, *self._joined(source, target))

    def effective_resistance(self, source: Hashable, target: Hashable) -> float:
        """The effective resistance (Definition 2.5), infinite between components."""
        ends = self.topology.position(source), self.topology.position(target)
        return electrical.effective_resistance(self.topology, *ends)

    def optimal_flow(self, source: Hashable, target: Hashable) -> np.ndarray:
        """The unit electrical flow (Definition 2.4) along each of :attr:`edges`."""
        return electrical.optimal_flow(self.topology, *self._joined(source, target))

    def _joined(self, source: Hashable, target: Hashable) -> tuple[int, int]:
        start, end = self.topology.position(source), self.topology.position(target)
        if self.topology.components[start] != self.topology.components[end]:
            raise TransportError(
                f"No path joins {source!r} and {target!r}; choose two vertices of one component."
            )
        return start, end

    def to_networkx(self, labels: str | None = None) -> nx.MultiGraph:
        """The weighted graph, in which an edge's key is its position in :attr:`edges`.

        Given the name of an attribute, it is a ``MultiDiGraph`` that holds each label there, and
        ``ConnectionGraph(graph, name)`` gives this graph back.
        """
        if labels is not None and (not isinstance(labels, str) or labels == "weight"):
            raise TransportError(f"Name an attribute for the labels other than {labels!r}.")
        graph = nx.MultiGraph() if labels is None else nx.MultiDiGraph()
        graph.add_nodes_from(self.vertices)
        arcs = [(u, v, key) for key, (u, v) in enumerate(self.edges)]
        for arc, weight in zip(arcs, self.weights.tolist(), strict=True):
            graph.add_edge(*arc, weight=weight)
        if labels is not None:
            graph.graph["label_wires"] = list(self.unitaries.wires)
            given = zip(arcs, self.unitaries.as_given(), strict=True)
            nx.set_edge_attributes(graph, dict(given), labels)
        return graph

    def __repr__(self) -> str:
        return (
            f"<ConnectionGraph: {self.num_vertices} vertices, {self.num_edges} edges, "
            f"k = {self.dimension}>"
        )

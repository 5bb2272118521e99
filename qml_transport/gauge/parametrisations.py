"""Smooth maps from real parameters onto the continuous groups, and onto connection graphs."""

import networkx as nx
import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor, dagger
from qml_transport.errors import TransportError
from qml_transport.gauge.groups import Group, named_group
from qml_transport.gauge.groups.base import are_near
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.from_networkx import edge_list, topology_of
from qml_transport.graphs.topology import Topology

_SQUARINGS = 7
_LARGEST_DENSE = 8
"""Beyond this k, the k^4 entries of all generators are not written out."""


class Parametrisation:
    r"""A family of connections on one graph, with a group element at each vertex or on each edge.

    A row :math:`\theta` of parameters gives the element :math:`\exp X(\theta)`, so zeros give the
    identity. The map is differentiable everywhere, by autograd, JAX and PyTorch. It reaches every
    element, but for the reflections in O(k): no smooth map joins those to the rotations, so
    ``around`` says which rows are reflections.

    ======== ========== =================================================================
    group    row length element
    ======== ========== =================================================================
    U(1)     1          :math:`e^{i\theta}`
    SO(2)    1          the rotation by :math:`\theta`
    SO(3)    3          the rotation by :math:`|\theta|` about :math:`\theta`
    SO(k)    k(k-1)/2   :math:`\exp(A^T - A)`, with the row above the diagonal of A
    O(k)     k(k-1)/2   as for SO(k)
    SU(2)    3          :math:`\exp(-i\,\theta\cdot\sigma/2)`
    SU(k)    k^2 - 1    :math:`\exp(-i\,\theta\cdot\lambda/2)`, with Gell-Mann's matrices
    U(k)     k^2        :math:`\exp((A - A^T)/2 + i(A + A^T)/2)`, with the row as k x k A
    ======== ========== =================================================================

    Args:
        graph: a NetworkX graph, or a :class:`ConnectionGraph` whose labels are ignored.
        group: one of the names above. Write a number for k, unless ``graph`` has labels.
        per: ``"vertex"`` for a gauge :math:`g_u` with the flat labels :math:`g_v g_u^\dagger`, or
            ``"edge"`` for free labels, which :meth:`penalty` can keep nearly flat.
        around: a stack with an element B of the group for each row, which then gives
            :math:`B \exp X(\theta)`. Training from zeros starts at these elements.

    Attributes:
        shape: that of the parameters: a row for each vertex or edge, in the graph's order.

    Raises:
        TransportError: for an unknown or discrete group, an element of ``around`` outside it, or
            parameters that are not a real, finite array of the right shape.

    >>> family = qt.Parametrisation(nx.cycle_graph(3), "SU(2)")
    >>> def overlap(parameters):
    ...     problem = qt.TransportProblem(family.graph(parameters), 0, 2, [1, 0], [0.6, 0.8])
    ...     return qt.heralded_overlap(problem, calls=4)
    >>> print(qp.grad(overlap)(qp.numpy.zeros(family.shape))[:, 1].round(9) + 0)
    [-0.48  0.    0.48]
    """

    def __init__(
        self,
        graph: nx.Graph | ConnectionGraph,
        group: str,
        per: str = "vertex",
        *,
        around: ArrayLike | None = None,
    ) -> None:
        checks.one_of("per", per, "vertex", "edge")
        topology, self._group = topology_and_group(graph, group)
        self._graph = ConnectionGraph._unlabelled(topology)
        self._per = per
        rows = topology.num_vertices if per == "vertex" else topology.num_edges
        self.shape = (rows, self._group.dimension)
        self._around = None if around is None else self._checked_elements(around)

    def unitaries(self, parameters: Tensor) -> Tensor:
        """The element at each vertex or on each edge, as a stack of k x k matrices."""
        elements = exponential(self._group, self._checked(parameters))
        if self._around is None:
            return elements
        product = qp.math.matmul(*autodiff.alike(self._around, elements))
        return qp.math.real(product) if self._group.real else product

    def graph(self, parameters: Tensor) -> ConnectionGraph:
        """The connection graph, whose labels are traced if the parameters are."""
        labelled = self._graph.with_gauge if self._per == "vertex" else self._graph.with_labels
        return labelled(self.unitaries(parameters))

    def penalty(self, parameters: Tensor) -> Tensor:
        r"""The sum of :math:`\|H_C - I\|_F^2` over the holonomies of a basis of cycles C.

        It is zero exactly if the graph is flat. The cycles are those that one edge closes in a
        breadth-first spanning forest.
        """
        return squared_norm(holonomy_defects(self._graph.topology, self.graph(parameters).matrices))

    def _checked(self, parameters: Tensor) -> Tensor:
        try:
            values = autodiff.concrete(parameters)
        except ValueError:
            values = np.array(None)
        if values is not None and not (values.dtype.kind in "iuf" and np.isfinite(values).all()):
            raise TransportError("parameters must be one array of real, finite numbers.")
        array = parameters if autodiff.is_traced(parameters) else values
        if (shape := tuple(qp.math.shape(array))) != self.shape:
            raise TransportError(
                f"parameters has shape {shape}; give {self.shape}, a row for each {self._per}."
            )
        return array

    def _checked_elements(self, around: ArrayLike) -> np.ndarray:
        group = self._group
        shape = (self.shape[0], group.size, group.size)
        try:
            elements = np.asarray(autodiff.plain(around, "around"), dtype=complex)
        except (TypeError, ValueError):
            elements = np.array(None)
        if elements.shape != shape or not np.isfinite(elements).all():
            raise TransportError(f"around must be a plain array of finite numbers, shaped {shape}.")
        nearest = group.project(elements)
        if (outside := np.flatnonzero(~are_near(elements, nearest))).size:
            raise TransportError(
                f"around[{outside[0]}] is not in {group}; give one of its elements."
            )
        return nearest

    def __repr__(self) -> str:
        return f"<Parametrisation: {self._group} per {self._per}, shape {self.shape}>"


def topology_and_group(graph: nx.Graph | ConnectionGraph, name: str) -> tuple[Topology, Group]:
    """A user's graph without its labels, and the continuous group of a name."""
    if isinstance(graph, ConnectionGraph):
        topology, group = graph.topology, named_group(name, graph.dimension)
    else:
        topology, group = topology_of(graph, edge_list(graph)), named_group(name)
    if not group.dimension:
        raise TransportError(f"{group} is discrete, so it has no gradients; use 'U(1)' instead.")
    return topology, group


def algebra(group: Group, parameters: Tensor) -> Tensor:
    """The anti-Hermitian matrix X of each row. The generators are orthogonal, and of one norm."""
    if group.size <= _LARGEST_DENSE:
        rows, generators = autodiff.alike(parameters, group.generators.toarray())
        entries = rows @ generators
    else:
        places, factors = _terms(group)
        rows, factors = autodiff.alike(parameters, factors)
        entries = qp.math.sum(rows[..., places] * factors, axis=-1)
    return qp.math.reshape(entries, (*parameters.shape[:-1], group.size, group.size))


def _terms(group: Group) -> tuple[np.ndarray, np.ndarray]:
    """For each entry of X, the few parameters that it depends on, and their factors."""
    columns = group.generators.tocsc()
    counts = np.diff(columns.indptr)
    used = np.arange(counts.max()) < counts[:, None]
    places, factors = np.zeros(used.shape, dtype=int), np.zeros(used.shape, dtype=complex)
    places[used], factors[used] = columns.indices, columns.data
    return places, factors


def exponential(group: Group, parameters: Tensor) -> Tensor:
    """The element exp(X) of each row, by a Padé approximant and repeated squaring.

    A diagonal Padé approximant is exactly unitary, however large X is, and has no branches that
    could spoil a gradient. See Higham, SIAM J. Matrix Anal. Appl. 26, 1179 (2005).
    """
    small, identity = autodiff.alike(algebra(group, parameters) / 2**_SQUARINGS, np.eye(group.size))
    square = small @ small
    even, odd = identity + square / 10, small @ (identity / 2 + square / 120)
    # Squaring the excess over the identity, not the element, loses no digits.
    excess = 2 * qp.math.linalg.inv(even - odd) @ odd
    for _ in range(_SQUARINGS):
        excess = 2 * excess + excess @ excess
    elements = identity + excess
    if group.real:
        return qp.math.real(elements)
    if group.special and group.size > 2:
        # Eigenvalues that do not come in conjugate pairs leave an error in the determinant.
        defects = qp.math.conj(qp.math.linalg.det(elements))[..., None, None] - 1
        return elements * (1 + defects * identity[-1])
    return elements


def nudged(group: Group, elements: np.ndarray, parameters: Tensor) -> Tensor:
    """``elements @ exp(X)`` to first order, which is all that a gradient at zero depends on."""
    return elements + elements @ algebra(group, parameters)


def holonomy_defects(topology: Topology, labels: Tensor) -> Tensor:
    """For each edge outside the spanning forest, a matrix with the norm of its cycle's H - I."""
    labels, identity = autodiff.alike(labels, np.eye(labels.shape[-1])[None])
    steps = qp.math.concatenate([labels, dagger(labels), identity])
    gauge = topology.from_roots(steps, lambda later, earlier: later @ earlier)
    closing = np.setdiff1d(np.arange(topology.num_edges), topology.forest.edge)
    return labels[closing] @ gauge[topology.sources[closing]] - gauge[topology.targets[closing]]


def squared_norm(values: Tensor) -> Tensor:
    """The sum of squared moduli, with a gradient at zero too."""
    return qp.math.sum(qp.math.real(values * qp.math.conj(values)))

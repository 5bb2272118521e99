"""Two ways to work with a sparse Hermitian matrix, and the choice between them."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from qml_transport.gauge.synchronization.components import LinearMap, Runs
from qml_transport.graphs.topology import Topology

_SMALL_BLOCK = 200
"""The rows of a dense block that costs next to nothing."""
_STEP_COST = 8
"""How much more an operation of iteration costs than one of factorisation, as measured."""


def fills_in(topology: Topology, size: int) -> np.ndarray:
    """Whether each component is better left unfactorised, with labels of the given size.

    A factorisation ends in a dense block about as wide as the widest breadth-first level, and no
    wider than there are cycles. Iteration passes over the edges about once for each level.
    """
    owners, depth = topology.components, topology.forest.depth
    vertices = np.bincount(owners)
    edges = np.bincount(owners[topology.sources], minlength=len(vertices))
    starts = np.cumsum(vertices) - vertices
    levels = np.bincount(starts[owners] + depth, minlength=len(owners))
    width = np.minimum(np.maximum.reduceat(levels, starts), edges - vertices + 1.0)
    passes = np.add.reduceat(levels > 0, starts)
    return (size * width > _SMALL_BLOCK) & (width**3 > _STEP_COST * passes * edges)


def factorise(matrix: sparse.sparray, *, reorder: bool = True) -> linalg.SuperLU:
    """Eliminate along the diagonal, as Cholesky's method does, in an order that keeps it sparse."""
    return linalg.splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A" if reorder else "NATURAL",
        diag_pivot_thresh=0,
        relax=1,
        panel_size=3,
        options={"SymmetricMode": True, "Equil": False},
    )


def colours(pattern: sparse.sparray) -> np.ndarray:
    """A small number for each row of a square matrix, which differs if an entry joins two rows."""
    found = nx.greedy_color(nx.from_scipy_sparse_array(pattern))
    return np.array([found[row] for row in range(len(found))])


class Krylov(NamedTuple):
    """Where conjugate gradients ended."""

    solution: np.ndarray
    solved: np.ndarray
    """Whether each component met its goal, with positive curvature all the way."""


def conjugate_gradients(
    operator: LinearMap,
    precondition: LinearMap,
    target: np.ndarray,
    vertices: Runs,
    *,
    steps: int,
    absolute: np.ndarray | float = 0.0,
    relative: np.ndarray | float = 0.0,
) -> Krylov:
    """Solve ``operator(x) = target`` in each component, by Hestenes and Stiefel's method (1952).

    The goal is a residual r whose size <r, precondition(r)> is at most ``absolute``, or
    ``relative`` times that of the target. A component also stops at a direction whose curvature
    is not positive, after one step along it as if the curvature had the other sign. So the
    solution is always a direction of descent.
    """
    solution, residual = np.zeros_like(target), target
    direction = precondition(residual)
    size = vertices.inner(residual, direction)
    goal = np.maximum(absolute, relative * size)
    running, solved = size > 0, size == 0
    for _ in range(steps):
        image = operator(direction)
        curvature = vertices.inner(direction, image)
        length = vertices.spread(_ratio(size, np.abs(curvature), running & (curvature != 0)))
        solution += length * direction
        running &= curvature > 0
        residual = residual - length * image
        smoothed = precondition(residual)
        previous, size = size, vertices.inner(residual, smoothed)
        solved |= running & (size <= goal)
        running &= ~solved
        if not running.any():
            break
        direction = smoothed + vertices.spread(_ratio(size, previous, running)) * direction
    return Krylov(solution, solved)


def _ratio(top: np.ndarray, bottom: np.ndarray, where: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros_like(top), where=where)

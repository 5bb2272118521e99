"""Two ways to work with a sparse Hermitian matrix, and the choice between them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from qml_transport import checks
from qml_transport.gauge.synchronization.components import Runs
from qml_transport.graphs.topology import Topology

LinearMap = Callable[[np.ndarray], np.ndarray]

_ALWAYS_FACTORISED = 150
"""The width up to which factorising a component costs next to nothing."""
_FILL_PER_STEP = 100
"""The operations of a factorisation that are worth one matrix entry in a step of the probe."""
_LONGEST_PROBE = 1000


def apply(matrix: sparse.sparray, field: np.ndarray) -> np.ndarray:
    """The product of a sparse matrix of k x k blocks with a field."""
    return (matrix @ field.reshape(-1, field.shape[2])).reshape(-1, *field.shape[1:])


def factorise(matrix: sparse.sparray) -> linalg.SuperLU:
    """Eliminate along the diagonal of a Hermitian matrix, in an order that keeps it sparse."""
    return linalg.splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        panel_size=4,
        options={"SymmetricMode": True, "Equil": False},
    )


def positive_pivots(matrix: sparse.sparray) -> np.ndarray:
    """Whether each row's pivot is positive. All are if and only if the matrix is definite."""
    try:
        factors = factorise(matrix)
    except RuntimeError:  # exactly singular
        return np.zeros(matrix.shape[0], dtype=bool)
    return (factors.U.diagonal().real[factors.perm_c] > 0) & (factors.perm_r == factors.perm_c)


class Krylov(NamedTuple):
    """Where conjugate gradients ended, in each component."""

    solution: np.ndarray
    solved: np.ndarray
    """Whether the residual met the tolerance, with positive curvature all the way."""


def conjugate_gradients(
    operator: LinearMap,
    precondition: LinearMap,
    target: np.ndarray,
    vertices: Runs,
    tolerance: np.ndarray | float,
    steps: int,
) -> Krylov:
    """Solve ``operator(x) = target`` in each component, to a relative ``tolerance``.

    A component stops at a direction whose curvature is not positive, after one step along it
    as if the curvature had the other sign. So the solution is always a direction of descent.
    """
    solution, residual = np.zeros_like(target), target
    direction = precondition(residual)
    size = vertices.inner(residual, direction)
    goal = tolerance**2 * size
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


def fills_in(topology: Topology, size: int) -> np.ndarray:
    """Whether each component is better left unfactorised, with blocks of the given size.

    A factorisation ends in a dense block about as wide as the widest breadth-first level, and no
    wider than there are cycles. Where that block is large, a trial run on the plain Laplacian
    shows whether conjugate gradients are cheaper.
    """
    owners, depth = topology.components, topology.forest.depth
    vertices = np.bincount(owners)
    edges = np.bincount(owners[topology.sources], minlength=len(vertices))
    avoided = np.zeros(len(vertices), dtype=bool)
    for component in np.flatnonzero(np.minimum(vertices, edges - vertices) > _ALWAYS_FACTORISED):
        inside = np.flatnonzero(owners == component)
        levels = np.bincount(depth[inside])
        width = float(min(levels.max(), edges[component] - len(inside)))
        steps = int(width**3 / (_FILL_PER_STEP * edges[component]))
        if width > _ALWAYS_FACTORISED and steps > len(levels):
            too_large = 32 * (width * size) ** 2 > checks.memory_limit()
            avoided[component] = too_large or _mixes(topology, inside, min(steps, _LONGEST_PROBE))
    return avoided


def _mixes(topology: Topology, inside: np.ndarray, steps: int) -> bool:
    scale = sparse.diags_array(topology.weighted_degrees[inside] ** -0.5)
    adjacency = scale @ topology.adjacency[inside][:, inside] @ scale
    laplacian = sparse.eye_array(len(inside)) * (1 + 1e-9) - adjacency
    probe = np.random.default_rng(0).standard_normal(len(inside))
    return bool(linalg.cg(laplacian, probe, rtol=1e-3, maxiter=steps)[1] == 0)

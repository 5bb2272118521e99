"""The spectral start: round the lowest eigenvectors of the connection Laplacian to the group.

See Singer, "Angular synchronization by eigenvectors and semidefinite programming", 2011.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from qml_transport.gauge.synchronization.components import adjoint
from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.shapes import objectives
from qml_transport.gauge.synchronization.task import Task

_ROUNDS = 20
_SETTLED = 3e-2
"""The relative fall in the Rayleigh quotient below which another round does not pay."""


def spectral_gauge(task: Task) -> np.ndarray:
    """The spectral start of every component."""
    topology = task.topology
    gauge = task.group.identity(topology.num_vertices)
    for part in objectives(task, np.unique(topology.components[topology.sources])):
        gauge[part.vertices.items] = spectral_start(part)
    return gauge


def spectral_start(objective: Objective) -> np.ndarray:
    """A gauge from the k lowest solutions of L x = lambda D x, found by inverse iteration."""
    rough = objective.rough_gauge(_layered_gauge(objective))
    vectors, quotients = rough, objective.costs(rough)
    for _ in range(_ROUNDS):
        vectors = _orthonormal_columns(objective, objective.solve(objective.degrees * vectors))
        previous, quotients = quotients, objective.costs(vectors)
        if (previous - quotients <= _SETTLED * quotients + objective.rounding).all():
            break
    return objective.better(round_to_group(objective, vectors), rough)


def _layered_gauge(objective: Objective) -> np.ndarray:
    """Going out from the roots, give each vertex the mean of what the layer before predicts.

    Along a spanning tree, errors would add up and wind the gauge round long cycles. Inverse
    iteration is very slow to unwind that.
    """
    k, depth = objective.group.size, objective.task.topology.forest.depth[objective.vertices.items]
    rises = depth[objective.ends] > depth[objective.ends[:, ::-1]]
    inflow = np.bincount(objective.ends.ravel(), (rises * objective.weights[:, None]).ravel())
    row_depth = depth.repeat(k)
    order = np.argsort(row_depth, kind="stable")
    places = np.empty(len(order), dtype=np.int32)
    places[order] = np.arange(len(order))
    entries = objective.laplacian.tocoo()
    below = np.flatnonzero(row_depth[entries.row] > row_depth[entries.col])
    rows, columns = entries.row[below], entries.col[below]
    means = sparse.csc_array(
        (entries.data[below] / inflow[rows // k], (places[rows], places[columns])), entries.shape
    )
    roots = (objective.group.identity(1) * (depth == 0)[:, None, None]).reshape(-1, k)
    field = linalg.spsolve_triangular(means, roots[order], unit_diagonal=True)
    return objective.group.project(field[places].reshape(-1, k, k))


def _orthonormal_columns(objective: Objective, field: np.ndarray) -> np.ndarray:
    values, axes = np.linalg.eigh(objective.vertices.gram(field, objective.degrees * field))
    # One step can make the columns dependent to machine precision; the next ones part them.
    values = np.maximum(values, np.finfo(float).eps * values[:, -1:])
    return objective.vertices.mix(field, axes / np.sqrt(values)[:, None] @ adjoint(axes))


def round_to_group(objective: Objective, field: np.ndarray) -> np.ndarray:
    """The gauge nearest to square blocks, once their common determinant has been turned to 1."""
    if objective.group.special:
        turn = np.sign(objective.vertices.sum(np.sign(np.linalg.det(field))))
        field = field.copy()
        field[:, :, -1:] *= objective.vertices.spread(np.where(turn == 0, 1, turn.conj()))
    return objective.group.project(field)

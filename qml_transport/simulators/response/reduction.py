"""Finding a few modes that respond like the whole graph, to a given tolerance.

A constant input lies almost wholly at low frequencies, and a well-connected graph has few modes
there. So a ladder of a hundred layers can stand for a million vertices. What lies beyond its last
layer is bracketed by ending it on the vertices and on the edges, like a line left open or shorted.
The ladder grows until the two ends give the same response.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from qml_transport import checks, threads
from qml_transport.graphs.topology import Topology
from qml_transport.progress import progress_bar
from qml_transport.simulators.response.cost import MATRIX_SPEEDUP, affordable
from qml_transport.simulators.response.ladder import Ladder
from qml_transport.simulators.response.modes import Modes, reflections

Loss = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From H and the size of its error at each frequency, to the share of input that goes astray."""

_ALWAYS_DENSE = 200
_LARGEST_DENSE = 4096
_FIRST_LAYERS = 32
_POINTS_PER_DECADE = 12

_MARGIN = 4
"""Sampled frequencies see only the flanks of a narrow resonance."""


def through_walks(count: float) -> Loss:
    """The loss of a signal that passes through so many walks in a row, on average."""
    return lambda _, errors: count * errors


def of_arrival(transfer: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The loss if all that matters is the density matrix that one walk delivers to t."""
    size = transfer.shape[-1] // 2
    return errors * (errors + 2 * np.linalg.norm(transfer[:, size:, :size], 2, axis=(1, 2)))


def reduced_modes(
    topology: Topology,
    matrices: np.ndarray,
    terminals: tuple[int, int],
    boundary_weight: float,
    calls: int,
    loss: Loss,
    tolerance: float,
    budget: float,
) -> Modes | None:
    """Modes that give K calls to within a total variation, if ``budget`` products can find them."""
    size, budget = matrices.shape[-1], min(budget, affordable() / 100)
    rows, columns = topology.num_edges * size, topology.num_vertices * size
    speed = 1 if np.isrealobj(matrices) else 1 / 3
    each_layer = (rows + columns) * 2 * size * (size + 2) / speed + 10**5

    def dense_work(height: int, width: int) -> float:
        work = 4 * max(height, width) * width**2 / (MATRIX_SPEEDUP * speed)
        return work if width <= _LARGEST_DENSE and height * width <= 2**26 else np.inf

    whole = dense_work(rows, columns)
    if min(whole, _FIRST_LAYERS * each_layer) > budget:
        return None
    checks.require_memory(400 * size * (rows + columns), "The walk", "Use a smaller graph.")
    differences, degrees = _differences(topology, matrices, terminals, boundary_weight)
    start = (size * np.array(terminals)[:, None] + np.arange(size)).ravel()
    betas = np.sqrt(boundary_weight / degrees[start // size])

    if columns > _ALWAYS_DENSE or whole > budget:
        ladder, layers = Ladder(differences, start), _FIRST_LAYERS
        with threads.serial_blas(), progress_bar("Finding the slow modes", unit="layers") as bar:
            while layers * each_layer + dense_work(*[layers * size] * 2) <= min(budget, whole):
                while len(ladder.couplings) < layers and not ladder.is_complete:
                    ladder.grow()
                    bar.update()
                if ladder.is_complete or _astray(ladder, betas, calls, loss) <= tolerance:
                    return ladder.modes(betas)
                layers += layers // 4 * 2
    if whole > budget:
        return None
    ports = np.zeros((columns, len(start)))
    ports[start, np.arange(len(start))] = betas
    return Modes.of(differences.toarray(), ports)


def _differences(
    topology: Topology, matrices: np.ndarray, terminals: tuple[int, int], boundary_weight: float
) -> tuple[sparse.csr_array, np.ndarray]:
    """B, and the weighted degrees with the boundary edges."""
    size, degrees = matrices.shape[-1], topology.weighted_degrees.copy()
    degrees[list(terminals)] += boundary_weight
    ends = np.column_stack([topology.sources, topology.targets])
    scales = np.sqrt(topology.weights[:, None] / (2 * degrees[ends]))
    blocks = np.stack([matrices, np.broadcast_to(-np.eye(size), matrices.shape)], axis=1)
    blocks = (blocks * scales[:, :, None, None]).reshape(-1, size, size)
    entries = blocks, ends.ravel(), np.arange(0, ends.size + 1, 2)
    matrix = sparse.bsr_array(entries, (len(ends) * size, len(degrees) * size)).tocsr()
    matrix.eliminate_zeros()
    matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix)
    return matrix, degrees


def _astray(ladder: Ladder, betas: np.ndarray, calls: int, loss: Loss) -> float:
    """The share of K calls whose outcome depends on how the ladder ends."""
    count = round(_POINTS_PER_DECADE * np.log10(30 * calls))
    edges = np.concatenate([[0], np.geomspace(0.1 / calls, np.pi, count)])
    # This damping makes an input that lasts for ever weigh as much as one of K calls.
    damping, frequencies = 0.5 / calls, (edges[1:] + edges[:-1]) / 2
    shares = np.diff(np.arctan(np.tan(edges / 2) / np.tanh(damping / 2))) * 2 / np.pi
    if np.iscomplexobj(ladder.couplings[0]):
        frequencies, shares = np.concatenate([frequencies, -frequencies]), np.tile(shares / 2, 2)
    halves = ((damping + 1j * frequencies) / 2)[:, None, None]
    scales = np.cosh(halves) * np.outer(betas, betas)
    first, second = (
        reflections(scales * ladder.resolvents(np.sinh(halves.ravel()), without), np.tanh(halves))
        for without in (0, 1)
    )
    errors = np.linalg.norm(first - second, 2, axis=(1, 2))
    return float(shares @ np.minimum(_MARGIN * loss(first, errors), 1))

"""Finding a few modes that respond like the whole graph, to a given tolerance.

A constant input lies almost wholly at low frequencies, and a well-connected graph has few modes
there. So a ladder of a hundred layers can stand for a million vertices. What lies beyond its last
layer is bracketed by ending it on the vertices and on the edges, like a line left open or shorted.
The ladder grows until the two ends give the same response.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

import numpy as np
from scipy import sparse

from qml_transport import checks, threads
from qml_transport.graphs.topology import Topology
from qml_transport.problems.explicit import TransportProblem
from qml_transport.progress import progress_bar
from qml_transport.simulators.response.cost import MATRIX_SPEEDUP, brief
from qml_transport.simulators.response.ladder import Ladder, couplings_of
from qml_transport.simulators.response.modes import Modes, reflections
from qml_transport.simulators.response.scattering import passing_level

Loss = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""The share of the input that goes astray at each frequency.

The arguments are H, the size of its error, and the factor by which a delay of one call acts.
"""

_ALWAYS_DENSE = 200
_LARGEST_DENSE = 4096
_MOST_ENTRIES = 2**26
_FIRST_LAYERS = 48
_LAYER_OVERHEAD = 10**5
_POINTS_PER_DECADE = 12
_MOST_RESONANCES = 128

_MARGIN = 4
"""A factor on the errors, since sampled frequencies see only the flanks of a narrow resonance."""

_BAND_MARGIN = 1.5
"""A further factor on narrow bands, whose errors were measured at up to twice the estimate.

That is enough as long as the modes get at most 0.7 of a run's tolerance.
"""


def through_walks(count: float) -> Loss:
    """The loss of a signal that passes through so many walks in a row, on average."""
    return lambda _transfer, errors, _delays: _MARGIN * count * errors


def through_chain(copies: int) -> Loss:
    """The loss if all that matters is what crosses a chain of walks without labels.

    At most frequencies the chain carries nothing, however wrong H is. Resonances that the ladder
    has yet to find raise the transmission to the passing level on only a share of them, which is
    the error over that level.
    """

    def loss(transfer: np.ndarray, errors: np.ndarray, delays: np.ndarray) -> np.ndarray:
        level = passing_level(transfer.diagonal(axis1=1, axis2=2), delays)
        passing = (np.abs(transfer[:, 1, 0]) + errors) / level
        return _MARGIN * np.minimum(copies * errors, passing)

    return loss


def of_arrival(transfer: np.ndarray, errors: np.ndarray, _delays: np.ndarray) -> np.ndarray:
    """The loss if all that matters is the density matrix that one walk delivers to t."""
    size = transfer.shape[-1] // 2
    across = np.linalg.norm(transfer[:, size:, :size], 2, axis=(1, 2))
    return errors * (errors + 2 * _MARGIN * across)


@dataclass
class Layers:
    """The couplings of a ladder that have been found, and the iterator that finds the rest."""

    known: list[np.ndarray] = field(default_factory=list)
    further: Iterator[np.ndarray] | None = None


class Reduction:
    """The search for the modes of one walk, which remembers the layers that it has found.

    The arguments are those of ``Recurrence``, and the ``layers`` of an earlier search.
    """

    def __init__(
        self,
        topology: Topology,
        matrices: np.ndarray,
        terminals: tuple[int, int],
        boundary_weight: float,
        layers: Layers | None = None,
    ) -> None:
        self._topology, self._matrices = topology, matrices
        self._layers = layers or Layers()
        self._size = size = matrices.shape[-1]
        self._degrees = topology.weighted_degrees.copy()
        self._degrees[list(terminals)] += boundary_weight
        self._start = (size * np.array(terminals)[:, None] + np.arange(size)).ravel()
        self._betas = np.sqrt(boundary_weight / self._degrees[self._start // size])
        self._shape = topology.num_edges * size, topology.num_vertices * size
        self._slowness = 1 if np.isrealobj(matrices) else 3

    def modes(self, calls: int, loss: Loss, tolerance: float, budget: float) -> Modes | None:
        """Modes that give K calls to a total variation, if ``budget`` products can find them."""
        budget, whole = min(budget, brief()), self._dense_work(*self._shape)
        if self._shape[1] > _ALWAYS_DENSE:
            with threads.serial_blas():
                for ladder in self.ladders(min(budget, whole)):
                    if ladder.is_complete:
                        return ladder.modes(self._betas)
                    astray, grid = partial(_astray, ladder, self._betas, calls, loss), _grid(calls)
                    if (on_grid := astray(grid)) <= tolerance:
                        modes = ladder.modes(self._betas)
                        overlooked = astray(np.union1d(grid, _resonances(modes))) - on_grid
                        if on_grid + _BAND_MARGIN * overlooked <= tolerance:
                            return modes
        if whole > budget:
            return None
        ports = np.zeros((self._shape[1], len(self._start)))
        ports[self._start, np.arange(len(self._start))] = self._betas
        return Modes.of(self._differences().toarray(), ports)

    def ladders(self, budget: float) -> Iterator[Ladder]:
        """Longer and longer ladders, for as long as the budget lasts."""
        size, found, layers = self._size, self._layers, _FIRST_LAYERS
        each_layer = sum(self._shape) * 2 * size * (size + 2) * self._slowness + _LAYER_OVERHEAD
        with progress_bar("Finding the slow modes", unit="layers") as bar:
            while layers * each_layer + self._dense_work(layers * size, layers * size) <= budget:
                found.further = found.further or couplings_of(self._differences(), self._start)
                for coupling in islice(found.further, max(layers - len(found.known), 0)):
                    found.known.append(coupling)
                    bar.update()
                yield Ladder(found.known[:layers])
                layers += layers // 6 * 2

    def _dense_work(self, height: int, width: int) -> float:
        if width > _LARGEST_DENSE or height * width > _MOST_ENTRIES:
            return np.inf
        return 4 * max(height, width) * width**2 * self._slowness / MATRIX_SPEEDUP

    def _differences(self) -> sparse.csr_array:
        """B."""
        topology, matrices, size = self._topology, self._matrices, self._size
        needed = 60 * size * self._slowness * sum(self._shape)
        checks.require_memory(needed, "The walk", "Use a smaller graph or smaller labels.")
        ends = np.column_stack([topology.sources, topology.targets])
        scales = np.sqrt(topology.weights[:, None] / (2 * self._degrees[ends]))
        blocks = np.stack([matrices, np.broadcast_to(-np.eye(size), matrices.shape)], axis=1)
        blocks = (blocks * scales[:, :, None, None]).reshape(-1, size, size)
        entries = blocks, ends.ravel(), np.arange(0, ends.size + 1, 2)
        matrix = sparse.bsr_array(entries, self._shape).tocsr()
        matrix.eliminate_zeros()
        matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix)
        return matrix


def reduced_modes(
    problem: TransportProblem,
    boundary_weight: float,
    calls: int,
    loss: Loss,
    tolerance: float,
    budget: float,
) -> Modes | None:
    """``Reduction.modes`` for the labelled walk of a problem that is not traced."""
    graph = problem.graph
    walk = Reduction(graph.topology, np.asarray(graph.matrices), problem.terminals, boundary_weight)
    return walk.modes(calls, loss, tolerance, budget)


def _grid(calls: int) -> np.ndarray:
    """The ends of intervals of frequency, down to the slowest that K calls can tell from 0."""
    count = round(_POINTS_PER_DECADE * np.log10(30 * calls))
    return np.concatenate([[0], np.geomspace(0.1 / calls, np.pi, count)])


def _resonances(modes: Modes) -> np.ndarray:
    """The modes' frequencies. The grid steps over narrow bands of them, such as a hypercube's."""
    return 2 * np.arcsin(modes.rates[:: math.ceil(len(modes.rates) / _MOST_RESONANCES)])


def _astray(ladder: Ladder, betas: np.ndarray, calls: int, loss: Loss, edges: np.ndarray) -> float:
    """The share of K calls whose outcome depends on how the ladder ends.

    It is sampled in the middle of each interval between the frequencies ``edges``.
    """
    # This damping makes an input that lasts for ever weigh as much as one of K calls.
    damping, frequencies = 0.5 / calls, (edges[1:] + edges[:-1]) / 2
    shares = np.diff(np.arctan(np.tan(edges / 2) / np.tanh(damping / 2))) * 2 / np.pi
    if not ladder.is_real:
        frequencies, shares = np.concatenate([frequencies, -frequencies]), np.tile(shares / 2, 2)
    halves = ((damping + 1j * frequencies) / 2)[:, None, None]
    scales = np.cosh(halves) * np.outer(betas, betas)
    impedances = scales * ladder.resolvents(np.sinh(halves.ravel()))
    first, second = reflections(impedances, np.tanh(halves))
    errors = np.linalg.norm(first - second, 2, axis=(1, 2))
    return float(shares @ np.minimum(loss(first, errors, np.exp(-2 * halves.ravel())), 1))

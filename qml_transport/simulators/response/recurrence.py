r"""The walk U_AB as a recurrence on the vertices.

Let A map each vertex to the arcs of its star state, let beta be that state's amplitude on the
boundary edge (0 off the terminals), and let F be the reflection about the edge space, which sends
every arc to its reverse through its label. Starting from an empty graph, the private state after
step j is always

    x = 2 F A p[j] - 2 A p[j-1],

where the wave p holds k amplitudes for each vertex. With inputs u, outputs y and D = A^dagger F A,

    p[j] = 2 D p[j-1] - (1 - 2 beta^2) p[j-2] + beta u[j],
    y[j] = u[j] - 2 beta (p[j] - p[j-2]).

This holds for any unitary labels, flat or not, and a step costs one k x k product for each arc.
Only the last two waves are kept, with p[j] at position j mod 2. Signals have the shape
(steps, 2, k): the amplitudes on the boundary edges of s and t.
"""

import itertools
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from qml_transport import checks, threads
from qml_transport.graphs.topology import Topology
from qml_transport.simulators.response.ordering import ordering

_BURST = 10**7
"""The products of two numbers after which a kernel returns, so that Ctrl-C is heard."""

_SHARE = 2 * 10**5
"""The fewest products that are worth handing to another thread."""

_AHEAD = 48
"""The arcs by which a large graph's kernel looks ahead. The heads are padded with as many."""

_LANES = 4
"""The complex numbers in the widest vector register."""


class Recurrence:
    """The coefficients of the recurrence, in the layout that ``kernels.py`` describes.

    Args:
        topology: the weighted graph.
        matrices: the unitary label of each edge, as an array of shape (edges, k, k).
        terminals: the positions of s and t, which must differ.
        boundary_weight: the weight w_0 of the boundary edges.
        is_brief: whether the run is too short to repay renumbering a large graph.

    Attributes:
        arcs: those of the renumbered graph, in whose order all amplitudes on arcs are here.
        stars: the entry of A on each arc.
        scales: the factor from each arc's label to its block of 2 D.
        arrays: the first arguments of every kernel.
        work: the products of two numbers in a step.
        burst: the most steps that ``run`` may be given at one time.
    """

    def __init__(
        self,
        topology: Topology,
        matrices: np.ndarray,
        terminals: tuple[int, int],
        boundary_weight: float,
        is_brief: bool = False,
    ) -> None:
        self.dimension = matrices.shape[-1]
        work = self.work = step_work(topology, self.dimension)
        checks.require_memory(64 * work, "The walk", "Use a smaller graph or smaller labels.")
        ends, order = np.array(terminals), None if is_brief else ordering(topology, self.dimension)
        self._arc_places = order.arcs if order else slice(None)
        if order:
            topology, ends = order.topology, order.vertices[ends]
        self.shape = waves_shape(topology, self.dimension)
        arcs = self.arcs = topology.arcs
        shares = min(work // _SHARE, 4 * threads.count()) if work >= 2 * _SHARE else 1
        cuts = np.searchsorted(arcs.offsets, np.arange(shares) * len(arcs.tail) // shares)
        self._shares = list(itertools.pairwise([*cuts.tolist(), topology.num_vertices]))
        self._is_shared = shares > 1 and threads.count() > 1
        self.burst = 1 if self._is_shared else max(1, _BURST // work)
        degrees = topology.weighted_degrees.copy()
        degrees[ends] += boundary_weight
        self.stars = np.sqrt(topology.weights[arcs.edge] / degrees[arcs.tail])[:, None]
        self.scales = 2 * (self.stars * self.stars[arcs.reverse])[:, None]
        # The block of an arc carries the wave against it, from its head to its tail.
        both_ways = np.concatenate([matrices, matrices.conj().swapaxes(1, 2)], dtype=complex)
        labels = both_ways.take(arcs.edge + len(matrices) * arcs.forward, axis=0)
        labels *= self.scales
        self.blocks = tiled(labels)
        self.arrays = (
            arcs.offsets.astype(np.uint32),
            np.pad(arcs.head.astype(np.uint32), (0, _AHEAD)),
            self.blocks,
            (0,) * self.blocks.shape[-1],
            np.uint32(_AHEAD) if order else None,
            ends,
            np.sqrt(boundary_weight / degrees[ends]),
        )

    def run(self, kernel: Callable, *arguments: object) -> None:
        """Call a kernel for at most ``burst`` steps, on all threads if a step is long enough."""
        call = partial(kernel, *self.arrays, *arguments)
        if not self._is_shared:
            call((True, 0, self.shape[1], True))
            return
        call((True, 0, 0, False))
        threads.each(lambda rows: call((False, *rows, False)), self._shares)
        call((False, 0, 0, True))

    def new_waves(self) -> np.ndarray:
        """Two waves of zeros."""
        return np.zeros(self.shape, dtype=complex)

    def new_signal(self, values: np.ndarray) -> np.ndarray:
        """A copy of a signal for the kernels, which check no bounds."""
        if values.shape[1:] != (2, self.dimension):
            raise ValueError(f"Expected shape (steps, 2, {self.dimension}); got {values.shape}.")
        return np.array(values, dtype=complex, order="C")

    def in_given_order(self, amplitudes: np.ndarray) -> np.ndarray:
        """Amplitudes on the arcs, in the order of the topology that was given."""
        return amplitudes[self._arc_places]

    def in_own_order(self, amplitudes: np.ndarray) -> np.ndarray:
        """The inverse of ``in_given_order``."""
        result = np.empty_like(amplitudes)
        result[self._arc_places] = amplitudes
        return result

    def onto_arcs(self, wave: np.ndarray) -> np.ndarray:
        """A times a wave."""
        return self.stars * wave.take(self.arcs.tail, axis=0)[:, : self.dimension]

    def onto_vertices(self, amplitudes: np.ndarray) -> np.ndarray:
        """A^dagger times amplitudes on the arcs, without padding."""
        return (self._gathering @ np.ascontiguousarray(amplitudes).view(float)).view(complex)

    def flipped(self, amplitudes: np.ndarray) -> np.ndarray:
        """F times amplitudes on the arcs."""
        strips = np.einsum("aszl,az->asl", self.blocks, amplitudes.take(self.arcs.reverse, axis=0))
        padded = strips.reshape(len(amplitudes), self.shape[-1])
        return padded[:, : self.dimension] * (1 / self.scales[:, 0])

    @cached_property
    def _gathering(self) -> sparse.csr_array:
        entries = self.stars[:, 0], np.arange(len(self.stars)), self.arcs.offsets
        return sparse.csr_array(entries, shape=(self.shape[1], len(self.stars)))


def step_work(topology: Topology, dimension: int) -> int:
    """Roughly how many products of two numbers one step takes."""
    return (2 * topology.num_edges * dimension + topology.num_vertices + 16) * dimension


def waves_shape(topology: Topology, dimension: int) -> tuple[int, int, int]:
    """The shape of two waves, whose k amplitudes are padded with zeros to fill registers."""
    return 2, topology.num_vertices, _padded(dimension)


def tiled(blocks: np.ndarray) -> np.ndarray:
    """Blocks of shape (arcs, k, k) in the layout of the kernels."""
    count, size, _ = blocks.shape
    rows = _padded(size)
    if rows > size:
        blocks = np.concatenate([blocks, np.zeros((count, rows - size, size))], axis=1)
    lanes = min(rows, _LANES)
    return np.ascontiguousarray(blocks.reshape(count, rows // lanes, lanes, size).swapaxes(2, 3))


def untiled(tiles: np.ndarray) -> np.ndarray:
    """The inverse of ``tiled``."""
    count, strips, size, lanes = tiles.shape
    return tiles.swapaxes(2, 3).reshape(count, strips * lanes, size)[:, :size]


def _padded(dimension: int) -> int:
    return dimension if dimension <= 2 else dimension + -dimension % _LANES

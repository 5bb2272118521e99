r"""The walk U_AB as a system with an input and an output on its two boundary edges.

Let A map each vertex to the arcs of its star state, let beta be that state's amplitude on the
boundary edge (0 off the terminals), and let F be the reflection about the edge space, which sends
every arc to its reverse through its label. Starting from an empty graph, the private state after
step j is always

    x = 2 F A p[j] - 2 A p[j-1],

where the wave p holds k amplitudes for each vertex. With inputs u, outputs y and D = A^dagger F A,

    p[j] = 2 D p[j-1] - (1 - 2 beta^2) p[j-2] + beta u[j],
    y[j] = u[j] - 2 beta (p[j] - p[j-2]).

This holds for any unitary labels. A step costs one k x k product for each arc.
"""

from collections.abc import Iterator

import numpy as np

from qml_transport.graphs.topology import Topology
from qml_transport.progress import progress_bar

_BURST = 2 * 10**7
"""The products of two numbers after which a kernel returns, so that Ctrl-C is heard."""


class Walk:
    """U_AB on a labelled graph, with a private state that starts empty.

    Signals have the shape (steps, 2, k): the amplitudes on the boundary edges of s and t.

    Args:
        topology: the weighted graph.
        matrices: the label of each edge, as an array of shape (edges, k, k).
        terminals: the positions of s and t, which must differ.
        boundary_weight: the weight w_0 of the boundary edges.
    """

    def __init__(
        self,
        topology: Topology,
        matrices: np.ndarray,
        terminals: tuple[int, int],
        boundary_weight: float,
    ) -> None:
        arcs = self._arcs = topology.arcs
        ends = np.array(terminals)
        degrees = topology.weighted_degrees.copy()
        degrees[ends] += boundary_weight
        self._stars = np.sqrt(topology.weights[arcs.edge] / degrees[arcs.tail])[:, None]
        self._scales = 2 * (self._stars * self._stars[arcs.reverse])[:, None]
        # An arc's block of 2 D carries the wave from its head to its tail.
        both_ways = np.concatenate([matrices, matrices.conj().swapaxes(1, 2)])
        self._blocks = both_ways.take(arcs.edge + len(matrices) * arcs.forward, axis=0)
        self._blocks *= self._scales
        self._operator = (
            arcs.offsets.astype(np.uint32),
            arcs.head.astype(np.uint32),
            self._blocks,
            ends,
            np.sqrt(boundary_weight / degrees[ends]),
        )
        self.dimension = matrices.shape[-1]
        self.waves = np.zeros((2, topology.num_vertices, self.dimension), dtype=complex)
        """The last two waves, with p[j] at position j mod 2."""
        self.time = 0
        """The number of steps taken."""

    def feed(self, inputs: np.ndarray) -> np.ndarray:
        """Apply U_AB to each input in turn, with the private state, and return the outputs."""
        from qml_transport.simulation.response import kernels

        outputs = np.empty(inputs.shape, dtype=complex)
        for burst in self._bursts(len(inputs)):
            given = np.array(inputs[burst], dtype=complex, order="C")
            kernels.advance(*self._operator, self.waves, self.time, given, outputs[burst])
            self.time += len(given)
        return outputs

    def private_state(self) -> np.ndarray:
        """The amplitudes on the arcs, of shape (arcs, k)."""
        before, last = self.waves[self.time & 1], self.waves[~self.time & 1]
        arriving = np.einsum("aij,aj->ai", self._blocks, last.take(self._arcs.head, axis=0))
        return arriving / self._stars - 2 * self._stars * before.take(self._arcs.tail, axis=0)

    def _bursts(self, steps: int) -> Iterator[slice]:
        length = max(1, _BURST // (self._blocks.size + self.waves.size + 32))
        if steps <= length:
            yield slice(0, steps)
            return
        with progress_bar("Walking", steps) as bar:
            for start in range(0, steps, length):
                yield slice(start, min(start + length, steps))
                bar.update(min(length, steps - start))

r"""The walk U_AB as a system with an input and an output on its two boundary edges.

Let A map each vertex to the arcs of its star state, let beta be that state's amplitude on the
boundary edge (0 off the terminals), and let F be the reflection about the edge space, which sends
every arc to its reverse through its label. Starting from an empty graph, the private state after
step j is always

    x = 2 F A p[j] - 2 A p[j-1],

where the wave p holds k amplitudes for each vertex. With inputs u, outputs y and D = A^dagger F A,

    p[j] = 2 D p[j-1] - (1 - 2 beta^2) p[j-2] + beta u[j],
    y[j] = u[j] - 2 beta (p[j] - p[j-2]).

This holds for any unitary labels, flat or not, and a step costs one k x k product for each arc.
D is Hermitian, so the gradient by p obeys the same recurrence in reversed time.
"""

from collections.abc import Iterator

import numpy as np

from qml_transport import checks
from qml_transport.graphs.topology import Topology
from qml_transport.progress import progress_bar

_BURST = 10**7
"""The products of two numbers after which a kernel returns, so that Ctrl-C is heard."""


def step_work(topology: Topology, dimension: int) -> int:
    """Roughly how many products of two numbers one step takes."""
    return (2 * topology.num_edges * dimension + topology.num_vertices + 16) * dimension


class Walk:
    """U_AB on a labelled graph, with a private state that starts empty.

    Signals have the shape (steps, 2, k): the amplitudes on the boundary edges of s and t.

    Args:
        topology: the weighted graph.
        matrices: the unitary label of each edge, as an array of shape (edges, k, k).
        terminals: the positions of s and t, which must differ.
        boundary_weight: the weight w_0 of the boundary edges.

    Attributes:
        time: the number of steps taken.
        waves: the last two waves, with p[j] at position j mod 2. With ``time``, they are the
            whole state. Their k amplitudes are padded with zeros to fill vector registers.
    """

    def __init__(
        self,
        topology: Topology,
        matrices: np.ndarray,
        terminals: tuple[int, int],
        boundary_weight: float,
    ) -> None:
        size = self.dimension = matrices.shape[-1]
        self._work = step_work(topology, size)
        checks.require_memory(64 * self._work, "The walk", "Use a smaller graph or smaller labels.")
        arcs = self._arcs = topology.arcs
        ends = np.array(terminals)
        degrees = topology.weighted_degrees.copy()
        degrees[ends] += boundary_weight
        self._stars = np.sqrt(topology.weights[arcs.edge] / degrees[arcs.tail])[:, None]
        self._scales = 2 * (self._stars * self._stars[arcs.reverse])[:, None]
        # The block of an arc carries the wave against it, from its head to its tail.
        both_ways = np.concatenate([matrices, matrices.conj().swapaxes(1, 2)], dtype=complex)
        labels = both_ways.take(arcs.edge + len(matrices) * arcs.forward, axis=0)
        labels *= self._scales
        self._blocks = _tiled(labels)
        self._operator = (
            arcs.offsets.astype(np.uint32),
            arcs.head.astype(np.uint32),
            self._blocks,
            (0,) * self._blocks.shape[-1],
            ends,
            np.sqrt(boundary_weight / degrees[ends]),
        )
        self.waves = np.zeros(self.state_shape(topology, size), dtype=complex)
        self.time = 0

    @staticmethod
    def state_shape(topology: Topology, dimension: int) -> tuple[int, int, int]:
        """The shape of ``waves``."""
        return 2, topology.num_vertices, _padded(dimension)

    def restart(self, waves: np.ndarray | None = None, time: int = 0) -> None:
        """Empty the private state, or go back to the ``waves`` of some ``time``."""
        self.waves[...] = 0 if waves is None else waves
        self.time = time

    def feed(self, inputs: np.ndarray) -> np.ndarray:
        """Apply U_AB to each input in turn, with the private state, and return the outputs."""
        from qml_transport.simulation.response import kernels

        signal = self._own_copy(inputs)
        for start, stop in self._bursts(len(signal)):
            kernels.advance(*self._operator, self.waves, self.time, signal[start:stop])
            self.time += stop - start
        return signal

    def private_state(self) -> np.ndarray:
        """The amplitudes on the arcs, of shape (arcs, k)."""
        arriving = self._carried(self._wave(-1).take(self._arcs.head, axis=0))
        leaving = self._wave(-2).take(self._arcs.tail, axis=0)
        return arriving / self._stars - 2 * self._stars * leaving

    def backward(
        self,
        inputs: np.ndarray,
        outputs: np.ndarray,
        by_outputs: np.ndarray,
        by_private_state: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run the walk backwards to its start, and return the gradients by labels and by inputs.

        The gradient by the labels is meant for changes that keep them unitary.

        Args:
            inputs, outputs: the signals of all steps so far.
            by_outputs, by_private_state: the gradients of a loss by the outputs and by the last
                private state, as ``autodiff.differentiable_call`` defines them.
        """
        from qml_transport.simulation.response import kernels

        steps, arcs = self.time, self._arcs
        absorbed = self._own_copy(inputs - outputs)
        cotangents = np.zeros((steps + 2, 2, self.dimension), dtype=complex)
        cotangents[:steps] = by_outputs
        adjoints, gradient = np.zeros_like(self.waves), np.zeros_like(self._blocks)
        if by_private_state is not None:
            self._start_adjoints(by_private_state, adjoints, gradient)
        state = self.waves, adjoints, gradient, absorbed, cotangents
        for start, stop in self._bursts(len(absorbed)):
            kernels.rewind(*self._operator, *state, steps - stop, steps - start)
        self.restart()
        by_blocks = _untiled(gradient) * self._scales
        by_labels = np.empty((len(by_blocks) // 2, *by_blocks.shape[1:]), dtype=complex)
        along = np.flatnonzero(arcs.forward)
        by_daggers = by_blocks[along].conj().swapaxes(1, 2)
        by_labels[arcs.edge[along]] = by_blocks[arcs.reverse[along]] + by_daggers
        return by_labels, cotangents[:steps]

    def _start_adjoints(
        self, by_state: np.ndarray, adjoints: np.ndarray, gradient: np.ndarray
    ) -> None:
        """The backward pass of ``private_state``."""
        arcs, scaled = self._arcs, by_state / self._stars
        gradient += _tiled(scaled[:, :, None] * self._wave(-1)[arcs.head, None].conj())
        last, beyond = (adjoints[(self.time + j) & 1, :, : self.dimension] for j in (-1, 0))
        np.add.at(last, arcs.tail, self._carried(scaled[arcs.reverse]))
        # The recurrence subtracts this one from the gradient by the wave before the last.
        np.add.at(beyond, arcs.tail, 2 * self._stars * by_state)

    def _wave(self, ago: int) -> np.ndarray:
        return self.waves[(self.time + ago) & 1, :, : self.dimension]

    def _carried(self, vectors: np.ndarray) -> np.ndarray:
        """Each arc's block times that arc's vector."""
        strips = np.einsum("aszl,az->asl", self._blocks, vectors)
        return strips.reshape(len(vectors), self.waves.shape[-1])[:, : self.dimension]

    def _own_copy(self, signal: np.ndarray) -> np.ndarray:
        """A copy for the kernels, which check no bounds."""
        if signal.shape[1:] != (2, self.dimension):
            raise ValueError(f"Expected shape (steps, 2, {self.dimension}); got {signal.shape}.")
        return np.array(signal, dtype=complex, order="C")

    def _bursts(self, steps: int) -> Iterator[tuple[int, int]]:
        length = max(1, _BURST // self._work)
        if steps <= length:
            yield 0, steps
            return
        with progress_bar("Walking", steps) as bar:
            for start in range(0, steps, length):
                yield start, min(start + length, steps)
                bar.update(min(length, steps - start))


def _padded(dimension: int) -> int:
    return dimension if dimension <= 2 else dimension + -dimension % 4


def _tiled(blocks: np.ndarray) -> np.ndarray:
    """Blocks of shape (arcs, k, k) in the layout of the kernels."""
    count, size, _ = blocks.shape
    rows = _padded(size)
    if rows > size:
        blocks = np.concatenate([blocks, np.zeros((count, rows - size, size))], axis=1)
    lanes = min(rows, 4)
    return np.ascontiguousarray(blocks.reshape(count, rows // lanes, lanes, size).swapaxes(2, 3))


def _untiled(tiles: np.ndarray) -> np.ndarray:
    count, strips, size, lanes = tiles.shape
    return tiles.swapaxes(2, 3).reshape(count, strips * lanes, size)[:, :size]

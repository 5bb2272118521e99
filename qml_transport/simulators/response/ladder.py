"""The part of a graph that a wave from its boundary edges meets, one layer at a time.

Applying B and B^dagger of ``modes.py`` in turn to the boundary states, and keeping what is new each
time, gives layers that lie in turn on the vertices and on the edges. B couples a layer to its two
neighbours only. This is block bidiagonalisation (Golub and Kahan, 1965; Golub, Luk and Overton,
1981). The first 2 m layers give the first 2 m steps of the response exactly, and its slow part for
far longer.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import linalg, sparse

from qml_transport import threads
from qml_transport.simulators.response.modes import Modes

_PIECE = 2**14
"""The rows of a layer that one thread takes at a time."""

_NOTHING = 1e-16
"""A coupling that rounding cannot tell from none."""

_WELL_CONDITIONED = 1 / 16


class Ladder:
    """The first layers of a graph, given by the matrix from each to the next.

    Layer 0 holds the ports, which are the 2k boundary states. An empty matrix ends the ladder.
    """

    def __init__(self, couplings: Sequence[np.ndarray]) -> None:
        sizes = [couplings[0].shape[1], *map(len, couplings)]
        starts = np.cumsum([0, *sizes])
        self._ports, self._size, self._last = sizes[0], starts[-1], sizes[-1]
        self._on_edges = np.repeat(np.arange(len(sizes)) % 2 == 1, sizes)
        places = [
            np.indices(coupling.shape).reshape(2, -1) + starts[[i + 1, i], None]
            for i, coupling in enumerate(couplings)
        ]
        below = sparse.coo_array(
            (np.concatenate(couplings, axis=None), np.hstack(places)), (self._size,) * 2
        )
        self._chain = (below + below.conj().T).tocoo()
        self.is_real = np.isrealobj(couplings[0])
        self.is_complete = not self._last

    def modes(self, betas: np.ndarray) -> Modes:
        """The modes of these layers, for the beta of each port."""
        differences = self._chain.tocsr()[self._on_edges][:, ~self._on_edges].toarray()
        return Modes.of(differences, np.eye(differences.shape[1], self._ports) * betas)

    def resolvents(self, points: np.ndarray) -> np.ndarray:
        """r / (r^2 + B^dagger B) between the ports for each r, with and without the last layer."""
        chain, width = self._chain, 2 * self._ports
        bands = np.zeros((2 * width + 1, self._size), dtype=complex)
        bands[width + chain.row - chain.col, chain.col] = 1j * chain.data

        def solved(point: complex, size: int) -> np.ndarray:
            bands[width], ports = point, np.eye(size, self._ports)
            waves = linalg.solve_banded((width, width), bands[:, :size], ports, check_finite=False)
            return waves[: self._ports]

        sizes = self._size, self._size - self._last
        return np.array([[solved(point, size) for point in points] for size in sizes])


def couplings_of(differences: sparse.csr_array, start: np.ndarray) -> Iterator[np.ndarray]:
    """The couplings of a ladder, from B and the rows of a wave that belong to s and to t.

    Only the last two layers are kept.
    """
    sides = differences, sparse.csr_array(differences.conj().T)
    cut = [[(rows, side[rows]) for rows in _pieces(side.shape[0])] for side in sides]
    earlier, layer = (np.zeros((rows, len(start)), differences.dtype) for rows in differences.shape)
    del sides, differences  # The pieces are copies, and this iterator may be kept for long.
    layer[start, np.arange(len(start))] = 1
    coupling = np.zeros((len(start),) * 2)
    for side in itertools.cycle(cut):
        new = np.empty((len(earlier), layer.shape[1]), layer.dtype)
        threads.each(partial(_step, new, layer, earlier, coupling.conj().T), side)
        earlier, (layer, coupling) = layer, _orthonormal(new, earlier)
        yield coupling
        if not layer.size:
            return


def _step(
    new: np.ndarray,
    layer: np.ndarray,
    earlier: np.ndarray,
    back: np.ndarray,
    piece: tuple[slice, sparse.csr_array],
) -> None:
    rows, matrix = piece
    np.subtract(matrix @ layer, earlier[rows] @ back, out=new[rows])


def _pieces(rows: int) -> list[slice]:
    return [slice(start, min(start + _PIECE, rows)) for start in range(0, rows, _PIECE)]


def _orthonormal(vectors: np.ndarray, earlier: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q and R with ``vectors = Q @ R``, where Q is orthonormal and orthogonal to ``earlier``.

    A Gram matrix is the fast way, but resolves only half of the digits. So passes repeat until one
    finds it well conditioned, and directions that rounding alone has filled are dropped.
    """
    if not len(vectors):
        return vectors[:, :0], vectors
    factor, done = np.eye(vectors.shape[1]), False
    while vectors.size and not done:
        gram, overlaps = np.split(_inner_products(vectors, earlier), [vectors.shape[1]])
        largest = np.abs(gram).max()
        squares, axes = np.linalg.eigh(gram - overlaps.conj().T @ overlaps)
        done = squares[0] > _WELL_CONDITIONED * largest
        lengths = np.sqrt(np.maximum(squares, 1e-14 * largest))
        factor = lengths[:, None] * (axes.conj().T @ factor)
        kept = np.linalg.norm(factor, axis=1) > _NOTHING
        factor, change = factor[kept], axes[:, kept] / lengths[kept]
        vectors = _combined(vectors, change, earlier, overlaps @ change)
    return vectors, factor


def _inner_products(vectors: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    def part(rows: slice) -> np.ndarray:
        right = vectors[rows].conj()
        return np.concatenate([vectors[rows].T @ right, earlier[rows].T @ right]).conj()

    return np.sum(threads.each(part, _pieces(len(vectors))), axis=0)


def _combined(
    first: np.ndarray, plus: np.ndarray, second: np.ndarray, minus: np.ndarray
) -> np.ndarray:
    """``first @ plus - second @ minus``."""
    result = np.empty((len(first), plus.shape[1]), first.dtype)

    def part(rows: slice) -> None:
        np.subtract(first[rows] @ plus, second[rows] @ minus, out=result[rows])

    threads.each(part, _pieces(len(first)))
    return result

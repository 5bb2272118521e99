"""The part of a graph that a wave from its boundary edges meets, one layer at a time.

Applying B and B^dagger of ``modes.py`` in turn to the boundary states, and keeping what is new each
time, gives layers that lie in turn on the vertices and on the edges. B couples a layer to its two
neighbours only. This is block bidiagonalisation (Golub and Kahan, 1965; Golub, Luk and Overton,
1981). The first 2 m layers give the first 2 m steps of the response exactly, and its slow part for
far longer.
"""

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
    """The couplings between successive layers. Only the last two layers are kept.

    Args:
        differences: B.
        start: the rows of a wave on the vertices that belong to s and to t.

    Attributes:
        couplings: for each layer, the matrix from it to the next. An empty one ends the ladder.
    """

    def __init__(self, differences: sparse.csr_array, start: np.ndarray) -> None:
        matrices = differences, sparse.csr_array(differences.conj().T)
        self._matrices = [[each[rows] for rows in _pieces(each.shape[0])] for each in matrices]
        self._layer = np.zeros((differences.shape[1], len(start)), differences.dtype)
        self._layer[start, np.arange(len(start))] = 1
        self._earlier = np.zeros((differences.shape[0], 0), differences.dtype)
        self._ports = len(start)
        self.couplings: list[np.ndarray] = []

    @property
    def is_complete(self) -> bool:
        """Whether the wave has nowhere else to go."""
        return not self._layer.size

    def grow(self) -> None:
        """Add a layer."""
        layer, earlier, matrices = (
            self._layer,
            self._earlier,
            self._matrices[len(self.couplings) & 1],
        )
        back = self.couplings[-1].conj().T if self.couplings else np.zeros((0, self._ports))
        pieces, new = _pieces(len(earlier)), np.empty((len(earlier), layer.shape[1]), layer.dtype)

        def apply(number: int) -> None:
            rows = pieces[number]
            np.subtract(matrices[number] @ layer, earlier[rows] @ back, out=new[rows])

        threads.each(apply, range(len(pieces)))
        self._earlier, (self._layer, coupling) = layer, _orthonormal(new, earlier)
        self.couplings.append(coupling)

    def modes(self, betas: np.ndarray) -> Modes:
        """The modes of the layers so far, for the beta of each port."""
        chain, odd = self._chain(len(self.couplings))
        differences = chain.tocsr()[odd][:, ~odd].toarray()
        return Modes.of(differences, np.eye(differences.shape[1], self._ports) * betas)

    def resolvents(self, points: np.ndarray, without: int = 0) -> np.ndarray:
        """r / (r^2 + B^dagger B) between the ports, for each r, ``without`` the last few layers."""
        chain, _ = self._chain(len(self.couplings) - without)
        width, size = 2 * self._ports, chain.shape[0]
        bands = np.zeros((2 * width + 1, size), dtype=complex)
        bands[width + chain.row - chain.col, chain.col] = 1j * chain.data

        def solved(point: complex) -> np.ndarray:
            bands[width] = point
            ports = np.eye(size, self._ports)
            return linalg.solve_banded((width, width), bands, ports, check_finite=False)[
                : self._ports
            ]

        return np.array([solved(point) for point in points])

    def _chain(self, count: int) -> tuple[sparse.coo_array, np.ndarray]:
        """The Hermitian matrix of the first couplings, and which of its rows lie on edges."""
        sizes = [self._ports, *map(len, self.couplings[:count])]
        below = sparse.block_diag([sparse.coo_array(each) for each in self.couplings[:count]])
        half = sparse.coo_array((below.data, (below.row + sizes[0], below.col)), (sum(sizes),) * 2)
        return (half + half.conj().T).tocoo(), np.repeat(np.arange(len(sizes)) & 1 == 1, sizes)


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

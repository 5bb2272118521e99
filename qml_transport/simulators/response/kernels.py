"""The compiled loops. ``recurrence.py`` derives the recurrences that they run.

They release the GIL, and several threads can share one step. A ``share`` is a tuple of whether to
do the terminals' work before the sweep, the range of vertices to sweep, and whether to do the
terminals' work after it. Each vertex gets the same arithmetic however the sweep is cut.

The matrix 2 D is stored by rows: the arcs of vertex u start at ``offsets[u]``, and each has a head
and a block. A block is cut into strips of as many rows as a vector has lanes, so that ``blocks``
has the shape (arcs, strips, k, lanes). A wave has the shape (vertices, strips * lanes). The tuple
``lanes`` matters only for its length, which numba knows when it compiles. On a large graph, each
arc prefetches the wave at the head of the arc ``ahead`` places on, to hide the memory's delay.
Indices are unsigned, since numba would test each signed one for counting from the end.
"""

import numba
from numpy import ndarray, uint32, uint64

from qml_transport.simulators.compiling import compiled
from qml_transport.simulators.response.simd import add_product, load, negative, prefetch, store


@numba.njit(inline="always")
def _tiling(blocks: ndarray, lanes: tuple) -> tuple[int, int]:
    """The strips and the columns of a block. For k = 1 and 2 they are constants, which unroll."""
    return (1, len(lanes)) if len(lanes) < 4 else (blocks.shape[1], blocks.shape[2])


@compiled
def advance(
    offsets: ndarray,
    heads: ndarray,
    blocks: ndarray,
    lanes: tuple,
    ahead: int | None,
    terminals: ndarray,
    couplings: ndarray,
    waves: ndarray,
    sources: ndarray,
    time: int,
    signal: ndarray,
    share: tuple[bool, int, int, bool],
) -> None:
    """Take steps ``time``, ``time + 1``, ..., replacing each input in ``signal`` by its output."""
    strips, size = _tiling(blocks, lanes)
    opens, begin, end, closes = share
    for j in range(len(signal)):
        wave, last = waves[(time + j) & 1], waves[(time + j + 1) & 1]
        source, amplitudes = sources[(time + j) & 1], last.reshape(last.size)
        # The sweep below negates what ``wave`` holds, so the terminals' terms go in negated.
        for b in range(2 if opens else 0):
            for z in range(size):
                old, beta = wave[terminals[b], z], couplings[b]
                wave[terminals[b], z] -= beta * (signal[j, b, z] + 2 * beta * old)
                signal[j, b, z] += 2 * beta * old
        for u in range(uint32(begin), uint32(end)):
            for strip in range(strips):
                row = u * strips + strip
                total = add_product(load(source, row, lanes), load(wave, row, lanes), -1 + 0j)
                for arc in range(offsets[u], offsets[u + 1]):
                    if ahead is not None:
                        prefetch(last, heads[arc + ahead] * strips + strip, lanes)
                    for z in range(size):
                        column = load(blocks, (arc * strips + strip) * size + z, lanes)
                        amplitude = amplitudes[uint64(heads[arc] * strips * len(lanes) + z)]
                        total = add_product(total, column, amplitude)
                store(wave, row, total)
        for b in range(2 if closes else 0):
            for z in range(size):
                signal[j, b, z] -= 2 * couplings[b] * wave[terminals[b], z]


@compiled
def rewind(
    offsets: ndarray,
    heads: ndarray,
    blocks: ndarray,
    lanes: tuple,
    ahead: int | None,
    terminals: ndarray,
    couplings: ndarray,
    waves: ndarray,
    adjoints: ndarray,
    gradient: ndarray,
    absorbed: ndarray,
    cotangents: ndarray,
    start: int,
    stop: int,
    share: tuple[bool, int, int, bool],
) -> None:
    """Undo steps ``stop - 1`` down to ``start``, adding to the ``gradient`` by the blocks.

    ``absorbed`` is the input minus the output of each step. The gradient by each output in
    ``cotangents``, which ends in two spare rows of zeros, is replaced by that by the input.
    """
    strips, size = _tiling(blocks, lanes)
    opens, begin, end, closes = share
    for j in range(stop - 1, start - 1, -1):
        wave, earlier = waves[j & 1], waves[(j + 1) & 1]
        adjoint, later = adjoints[j & 1], adjoints[(j + 1) & 1]
        for b in range(2 if opens else 0):
            for z in range(size):
                u, beta = terminals[b], couplings[b]
                adjoint[u, z] += 2 * beta * (cotangents[j + 2, b, z] - cotangents[j, b, z])
                cotangents[j, b, z] += beta * adjoint[u, z]
                # Damping is unstable in reverse, so the terminals follow the recorded signal.
                absorbed[j, b, z] = wave[u, z] - absorbed[j, b, z] * (0.5 / beta)
        for u in range(uint32(begin), uint32(end)):
            for strip in range(strips):
                row = u * strips + strip
                here = load(adjoint, row, lanes)
                next_wave = negative(load(wave, row, lanes))
                next_adjoint = negative(load(later, row, lanes))
                for arc in range(offsets[u], offsets[u + 1]):
                    head = heads[arc]
                    if ahead is not None:
                        prefetch(earlier, heads[arc + ahead] * strips + strip, lanes)
                        prefetch(adjoint, heads[arc + ahead] * strips + strip, lanes)
                    for z in range(size):
                        at = (arc * strips + strip) * size + z
                        column, amplitude = load(blocks, at, lanes), earlier[head, z]
                        next_wave = add_product(next_wave, column, amplitude)
                        next_adjoint = add_product(next_adjoint, column, adjoint[head, z])
                        total = load(gradient, at, lanes)
                        store(gradient, at, add_product(total, here, amplitude.conjugate()))
                store(wave, row, next_wave)
                store(later, row, next_adjoint)
        for b in range(2 if closes else 0):
            for z in range(size):
                wave[terminals[b], z] = absorbed[j, b, z]

"""The compiled loops of the walk. ``walk.py`` derives the recurrence that they run.

They use one thread and release the GIL, so they are safe in threads and in forked processes.
Indices are unsigned, which spares numba its test for negative ones.
"""

from collections.abc import Callable

import numba
import numpy as np


def _compiled(function: Callable) -> Callable:
    options = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder for the cache can be written to.
        return numba.njit(**options)(function)


@_compiled
def _sweep(
    offsets: np.ndarray, heads: np.ndarray, blocks: np.ndarray, wave: np.ndarray, other: np.ndarray
) -> None:
    """Replace ``other`` by ``2 D wave - other``."""
    size = wave.shape[1]
    for u in range(len(wave)):
        for row in range(size):
            total = -other[u, row]
            for arc in range(offsets[u], offsets[u + 1]):
                for column in range(size):
                    total += blocks[arc, row, column] * wave[heads[arc], column]
            other[u, row] = total


@_compiled
def advance(
    offsets: np.ndarray,
    heads: np.ndarray,
    blocks: np.ndarray,
    terminals: np.ndarray,
    couplings: np.ndarray,
    waves: np.ndarray,
    time: int,
    inputs: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Take one step for each of ``inputs``, the first being step number ``time``."""
    size = waves.shape[2]
    for j in range(len(inputs)):
        new, last = waves[(time + j) & 1], waves[(time + j + 1) & 1]
        for b in range(2):
            for z in range(size):
                outputs[j, b, z] = new[terminals[b], z]
        _sweep(offsets, heads, blocks, last, new)
        for b in range(2):
            beta = couplings[b]
            for z in range(size):
                old = outputs[j, b, z]
                new[terminals[b], z] += beta * (inputs[j, b, z] + 2 * beta * old)
                outputs[j, b, z] = inputs[j, b, z] - 2 * beta * (new[terminals[b], z] - old)

"""Applying many gates to a state and its gradient in one pass over memory.

The adjoint method reads both vectors at every trainable gate, and ``lightning.qubit`` shows its
state only as a copy, which costs more than the gate. So here a run of gates on a few wires is
applied to one tile of amplitudes at a time, which stays in the cache until all are done.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from qml_transport.simulators.compiling import compiled
from qml_transport.simulators.response.simd import add_product, load, store

TILE_WIRES = 12
"""The most wires that a run of gates may touch. A tile of both vectors then takes 512 KiB."""

LANE_WIRES = 2
"""A tile spans so many further wires, whose amplitudes lie side by side in one SIMD register."""

_LANES = (0,) * 2**LANE_WIRES


@intrinsic
def _add_parts(_: Any, total: Any, left: Any, right: Any) -> Any:
    """``total`` plus the products of the real parts and of the imaginary parts, lane by lane."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        product = builder.fmul(values[1], values[2], flags=("fast",))
        return builder.fadd(values[0], product, flags=("fast",))

    return total(total, left, right), generate


@compiled
def sweep(
    state: np.ndarray,
    gradient: np.ndarray,
    corners: np.ndarray,
    offsets: np.ndarray,
    rows: np.ndarray,
    steps: np.ndarray,
    matrices: np.ndarray,
) -> np.ndarray:
    """Apply 2 x 2 matrices to pairs of amplitudes of both vectors, in place.

    Args:
        state, gradient: the vectors.
        corners, offsets: a tile holds the amplitudes at one corner plus each offset, lanes last.
        rows: the first rows of the pairs in a tile, for all steps.
        steps: for each step its range in ``rows``, the bits in which the rows of a pair differ,
            and whether it is measured.
        matrices: the matrix of each step.

    Returns:
        For each measured step, the sum over its pairs of |gradient><state| before the step.
    """
    x, g = np.empty(len(offsets), np.complex128), np.empty(len(offsets), np.complex128)
    sums = np.zeros((len(steps), 2, 2, 2, len(_LANES)), np.complex128)
    zero = load(np.zeros(len(_LANES), np.complex128), 0, _LANES)
    for corner in corners:
        for place, offset in enumerate(offsets):
            x[place], g[place] = state[corner + offset], gradient[corner + offset]
        for step in range(len(steps)):
            start, stop, flips, is_measured = steps[step]
            (a, b), (c, d) = matrices[step]
            re00 = re01 = re10 = re11 = im00 = im01 = im10 = im11 = zero
            for row in rows[start:stop]:
                i, j = np.intp(row), np.intp(row) ^ flips
                x0, x1 = load(x, i, _LANES), load(x, j, _LANES)
                g0, g1 = load(g, i, _LANES), load(g, j, _LANES)
                store(x, i, add_product(add_product(zero, x0, a), x1, b))
                store(x, j, add_product(add_product(zero, x0, c), x1, d))
                store(g, i, add_product(add_product(zero, g0, a), g1, b))
                store(g, j, add_product(add_product(zero, g0, c), g1, d))
                if is_measured:
                    y0, y1 = add_product(zero, x0, 1j), add_product(zero, x1, 1j)
                    re00, im00 = _add_parts(re00, g0, x0), _add_parts(im00, g0, y0)
                    re01, im01 = _add_parts(re01, g0, x1), _add_parts(im01, g0, y1)
                    re10, im10 = _add_parts(re10, g1, x0), _add_parts(im10, g1, y0)
                    re11, im11 = _add_parts(re11, g1, x1), _add_parts(im11, g1, y1)
            for k, part in enumerate((re00, im00, re01, im01, re10, im10, re11, im11)):
                store(sums, 8 * step + k, add_product(load(sums, 8 * step + k, _LANES), part, 1.0))
        for place, offset in enumerate(offsets):
            state[corner + offset], gradient[corner + offset] = x[place], g[place]
    totals = (sums.real + sums.imag).sum(axis=4)
    return totals[..., 0] + 1j * totals[..., 1]

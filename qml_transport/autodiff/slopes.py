"""The derivative of a simulation kernel, or of its exact gradient, along a line.

Along a line a kernel is a polynomial, evaluated in double precision whatever the caller's. So the
error of a central difference is a series in the squared step, and Richardson extrapolation removes
its terms one by one, which also tells how large the error still is (C. J. F. Ridders, Advances in
Engineering Software 4, 75, 1982). About eight evaluations reach rounding error, in the memory of
one run. A run of K calls varies K times as fast, and takes about log2(K) more.
"""

from collections.abc import Callable

import numpy as np

from qml_transport.errors import TransportError

_STEPS = 0.25 ** np.arange(3, 22)
_EXTRAPOLATIONS = 3

_CONVERGED = 1e-11
_ACCEPTED = 1e-7
"""Relative errors: the aim, and the most that is allowed where rounding puts it out of reach."""

_NEGLIGIBLE = 1e-4
"""Values below this fraction of their usual size are held to an absolute error instead."""


def slope(
    function: Callable[[np.ndarray], np.ndarray],
    point: np.ndarray,
    direction: np.ndarray,
    unit: float,
) -> np.ndarray:
    """The derivative of ``function(point + t * direction)`` by a real t, at 0.

    ``unit`` is the usual size of the function's values.

    Raises:
        TransportError: if the extrapolation does not converge.
    """
    length = _size(direction)
    if not length or not unit:
        return np.zeros_like(function(point))
    previous: list[np.ndarray] = []
    best, least = point, np.inf
    for step in _STEPS:
        # A long run may overflow at the first steps, which later rows no longer use.
        with np.errstate(over="ignore", invalid="ignore"):
            ahead, behind = (function(point + t / length * direction) for t in (step, -step))
            row = [(ahead - behind) / (2 * step)]
            for power, older in enumerate(previous[:_EXTRAPOLATIONS], start=1):
                row.append(row[-1] + (row[-1] - older) / (16**power - 1))
            scale = max(_size(row[-1]), _size(ahead), _NEGLIGIBLE * unit)
            error = _size(row[-1] - previous[-1]) / scale if previous else np.inf
        if error < least:
            best, least = row[-1], error
        if least <= _CONVERGED or (least <= _ACCEPTED and not error <= least):
            return length * best
        previous = row
    raise TransportError(
        "Forward mode and second derivatives cannot be resolved for this run, because of rounding "
        "or of values that are not finite. Make fewer calls, or take a gradient in reverse mode."
    )


def _size(array: np.ndarray) -> float:
    return float(np.abs(array).max(initial=0))

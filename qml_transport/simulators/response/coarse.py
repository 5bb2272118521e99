"""Long runs on a coarse clock, each of whose ticks stands for many calls.

The transfer function of ``modes.py`` is that of a network of coils and capacitors in the variable
q. Dividing q by a stride gives the same network with a longer time step. That is again lossless and
causal, so the usual simulation applies to it. What settles within the run contributes exactly what
it did, and what is slow is followed to second order in the stride. The error comes from ringing
that is faster than a tick, and only about 1 / ticks of a constant input lies at such frequencies.
So the ticks that a tolerance needs do not grow with K.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from qml_transport import checks
from qml_transport.simulators.response import readout
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.response.grover import Reflections, Stages, stages_work
from qml_transport.simulators.response.modes import Modes

_FEWEST_TICKS = 512
_MOST_FIRST_TICKS = 2**16

_REMEDY = (
    "Give transport.qubit a larger tolerance, or use another method or a larger epsilon. If the "
    "labels are rounded, those of synchronize(graph).graph are far cheaper."
)


def coarse_distribution(
    modes: Modes, reflections: Reflections, resolution: int, calls: int, tolerance: float
) -> np.ndarray:
    """The distribution of the estimate register after A_K(S_fin).

    Modes without labels act alike on all the internal states of ``reflections``.
    """
    size = len(reflections.start)
    internal = np.eye(size // modes.shapes.shape[1])[:, :, None]

    def on_clock(ticks: int) -> np.ndarray:
        work = f"Following {calls:,} calls at resolution {resolution} to {tolerance:.1g}"
        in_flight = 50 * size * resolution**2
        require_time(
            modes.work(ticks) + stages_work(size, resolution, ticks) + in_flight, work, _REMEDY
        )
        itemsize = np.result_type(modes.shapes, reflections.start).itemsize
        checks.require_memory(itemsize * size * ticks * (resolution + 12 * size), work, _REMEDY)
        response = np.kron(modes.impulse_response(ticks, calls / ticks), internal)
        signals = Stages(response, reflections).signals(resolution)
        return readout.coarse_total(signals, calls) / calls

    return converged(on_clock, calls, tolerance, lambda change: np.abs(change).sum() / 2)


def coarse_arrival(modes: Modes, state: np.ndarray, calls: int, tolerance: float) -> np.ndarray:
    """The density matrix on the boundary edge of t after A_K(U_AB), from a state on that of s."""

    def on_clock(ticks: int) -> np.ndarray:
        require_time(modes.work(ticks), f"Following {calls:,} calls to {tolerance:.1g}", _REMEDY)
        across = modes.impulse_response(ticks, calls / ticks)[len(state) :, : len(state)]
        outputs = np.einsum("xyj,y->xj", across, state).cumsum(axis=1)
        return np.einsum("xj,yj->xy", outputs, outputs.conj()) / ticks

    return converged(on_clock, calls, tolerance, lambda change: linalg.svdvals(change).sum())


def converged(
    on_clock: Callable[[int], np.ndarray],
    calls: int,
    tolerance: float,
    distance: Callable[[np.ndarray], float],
) -> np.ndarray:
    """Double the ticks until the result stays put, or until each tick is one call."""
    ticks = min(max(math.ceil(1 / (32 * tolerance)), _FEWEST_TICKS), _MOST_FIRST_TICKS)
    if 4 * ticks < calls:
        previous = on_clock(ticks)
        while 3 * ticks < calls:
            ticks *= 2
            result = on_clock(ticks)
            if distance(result - previous) <= tolerance / 2:
                return result
            previous = result
    return on_clock(calls)

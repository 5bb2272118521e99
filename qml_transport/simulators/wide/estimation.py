"""The distribution of the estimate register after A_K(S_fin), for any labels.

Wide labels without a small subspace are stepped: each of the 2 M - 1 walks in a row keeps states of
its own, and the signals of ``response/grover.py`` pass through them one call at a time.
"""

import numpy as np

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.graphs.labels.lightning import require_states
from qml_transport.problems.problem import Problem
from qml_transport.progress import progress_bar
from qml_transport.simulators.response import estimation, readout
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.wide import narrowing
from qml_transport.simulators.wide.instance import Instance
from qml_transport.simulators.wide.walk import SPARE_STATES, Walk, add
from qml_transport.templates.walk import SOURCE, TARGET


def estimate_distribution(
    problem: Problem, resolution: int, calls: int, boundary_weight: float, tolerance: float
) -> Tensor:
    """``response.estimation.estimate_distribution`` for any problem."""
    explicit, settings = problem.explicit(), (resolution, calls, boundary_weight)
    # Each of the K calls of S_fin makes one call of U_AB and one of S_M, which has two.
    queries = 3 * calls
    if not narrowing.is_wide(explicit) or any(map(autodiff.is_traced, explicit.parameters)):
        small = narrowing.narrowed(explicit, queries, tolerance)
    elif found := narrowing.in_subspace(explicit, queries, tolerance):
        small = found
    elif narrowing.prefers_matrices(instance := Instance.of(explicit), 2 * resolution * calls):
        small = explicit
    else:
        return _stepped(instance, *settings)
    return estimation.estimate_distribution(small, *settings, tolerance)


def _stepped(instance: Instance, resolution: int, calls: int, boundary_weight: float) -> np.ndarray:
    problem, (psi_s, psi_t) = instance.problem, instance.states
    held = 2 * resolution * (2 * problem.num_vertices + 4) + SPARE_STATES
    work = f"Amplitude estimation at resolution {resolution} on labels that are not exactly flat"
    remedy = "Give them in full precision, or use method='heralded' or method='sampling'."
    require_time(2 * resolution * calls * instance.step_work, work, remedy)
    require_states(held, problem.dimension, work, remedy)
    walks = [Walk(instance, boundary_weight) for _ in range(2 * resolution - 1)]
    inputs = np.stack([psi_s, np.zeros_like(psi_s)])
    signals, total = np.empty((resolution, *inputs.shape), dtype=complex), np.zeros(resolution)
    with progress_bar("Converting", calls, "calls") as bar:
        for call in range(calls):
            signals[0] = walks[0].step(inputs)
            # A stage takes a call, so the last calls do not get through them all.
            stages = min(resolution - 1, calls - call)
            for t in range(stages):
                signal = signals[t].copy()
                add(signal[TARGET], -2 * np.vdot(psi_t, signal[TARGET]), psi_t)
                signal = -walks[2 * t + 1].step(signal)
                add(signal[SOURCE], -2 * np.vdot(psi_s, signal[SOURCE]), psi_s)
                signals[t + 1] = walks[2 * t + 2].step(signal)
            signals[stages + 1 :] = signals[stages]
            total += readout.total(signals.reshape(resolution, -1, 1))
            bar.update()
    return np.maximum(total / calls, 0)

"""The state after A_K(U_AB), which feeds ``|s>|psi_s> / sqrt(K)`` to the walk K times."""

from functools import partial
from typing import NamedTuple

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.graphs.problem import TransportProblem
from qml_transport.progress import progress_bar
from qml_transport.simulation.response import settling
from qml_transport.simulation.response.packing import Packing
from qml_transport.simulation.response.walk import Walk, step_work

_SIGNAL_SIZE = 2**19
"""The amplitudes of an untraced run's signal that are held at one time."""


class WalkerState(NamedTuple):
    """The state after A_K(U_AB). The traces and the squared amplitudes add up to 1."""

    boundary: Tensor
    """The density matrices on the boundary edges of s and t, summed over the counter: (2, k, k)."""
    arcs: Tensor
    """The amplitudes of the private state, in the order of ``topology.arcs``: (arcs, k)."""


def walker_state(
    problem: TransportProblem, calls: int, boundary_weight: float, tolerance: float
) -> WalkerState:
    """The state after A_K(U_AB) on ``|s>|psi_s>``, differentiable by the labels and by psi_s.

    Args:
        problem: an instance with s != t.
        calls: K.
        boundary_weight: w_0.
        tolerance: the total variation that extrapolation may cost; 0 rules it out.

    Raises:
        TooLargeError: if the run cannot fit in memory.
    """
    matrices, psi_s = problem.graph.matrices, problem.psi_s
    if autodiff.is_traced(matrices) or autodiff.is_traced(psi_s):
        return _traced_state(problem, matrices, psi_s, calls, boundary_weight)
    run = _Run(problem, autodiff.as_complex(matrices), autodiff.as_complex(psi_s), boundary_weight)
    work = calls * step_work(problem.graph.topology, problem.dimension)
    if calls > 2 * settling.SHORTEST_RUN and settling.may_use_flatness(problem, work, tolerance):
        crossing = settling.crossing_time(settling.catalyst_size(problem, boundary_weight))
        return _settled_state(run, max(crossing, settling.SHORTEST_RUN), calls, tolerance)
    return run.state(calls, calls)


class _Run:
    """A walk that takes ``|s>|psi_s>`` at every step, and sums up its outputs."""

    def __init__(
        self,
        problem: TransportProblem,
        matrices: np.ndarray,
        psi_s: np.ndarray,
        boundary_weight: float,
    ) -> None:
        self._walk = Walk(problem.graph.topology, matrices, problem.terminals, boundary_weight)
        self._psi_s = psi_s
        self._sums = np.zeros((2, len(psi_s), len(psi_s)), dtype=complex)

    def state(self, steps: int, calls: int) -> WalkerState:
        """Go on to ``steps`` steps, and count the rest of the ``calls`` as ideal."""
        longest = _SIGNAL_SIZE // len(self._psi_s)
        if steps - self._walk.time <= longest:
            self._feed(steps - self._walk.time)
        else:
            with progress_bar("Converting", steps - self._walk.time, "calls") as bar:
                while length := min(steps - self._walk.time, longest):
                    self._feed(length)
                    bar.update(length)
        boundary = self._sums / calls
        if steps < calls:
            # A flat walk ends up sending everything to t, unless it sends nothing at all.
            end = int(self._sums[1].any())
            boundary[end] += self._sums[end] * (1 - steps / calls) / self._sums[end].trace()
        return WalkerState(boundary, self._walk.private_state() / calls**0.5)

    def _feed(self, steps: int) -> None:
        self._sums += _densities(self._walk.feed(_constant_input(self._psi_s, steps)))


def _settled_state(run: _Run, steps: int, calls: int, tolerance: float) -> WalkerState:
    state = run.state(min(steps, calls), calls)
    while steps < calls:
        steps *= 2
        previous, state = state, run.state(min(steps, calls), calls)
        on_boundary = np.abs(np.linalg.eigvalsh(state.boundary - previous.boundary)).sum()
        on_arcs = np.abs(np.abs(state.arcs) ** 2 - np.abs(previous.arcs) ** 2).sum()
        if settling.has_settled((on_boundary + on_arcs) / 2, tolerance):
            break
    return state


def _traced_state(
    problem: TransportProblem, matrices: Tensor, psi_s: Tensor, calls: int, boundary_weight: float
) -> WalkerState:
    topology, size = problem.graph.topology, problem.dimension
    checks.require_memory(
        calls * 2 * size * 16 * 10, f"A gradient through {calls} calls", "Use fewer calls."
    )
    new_walk = partial(Walk, topology, terminals=problem.terminals, boundary_weight=boundary_weight)
    # The outputs and the last waves are passed on to the backward pass.
    packing = Packing(
        (2, size, size),
        (2 * topology.num_edges, size),
        (calls, 2, size),
        Walk.state_shape(topology, size),
    )

    def forward(matrices: np.ndarray, psi_s: np.ndarray) -> np.ndarray:
        walk = new_walk(matrices)
        outputs = walk.feed(_constant_input(psi_s / calls**0.5, calls))
        return packing.pack(_densities(outputs), walk.private_state(), outputs, walk.waves)

    def backward(
        cotangent: np.ndarray, packed: np.ndarray, matrices: np.ndarray, psi_s: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        by_boundary, by_arcs = packing.unpack(cotangent, 2)
        _, _, outputs, waves = packing.unpack(packed)
        hermitian = by_boundary + by_boundary.conj().swapaxes(1, 2)
        walk = new_walk(matrices)
        walk.restart(waves, calls)
        by_labels, by_inputs = walk.backward(
            _constant_input(psi_s / calls**0.5, calls),
            outputs,
            np.einsum("bxy,jby->jbx", hermitian, outputs),
            by_arcs if by_arcs.any() else None,
        )
        return by_labels, by_inputs[:, 0].sum(axis=0) / calls**0.5

    packed = autodiff.differentiable_call(forward, backward, [matrices, psi_s], packing.shape)
    return WalkerState(*packing.unpack(packed, 2))


def _constant_input(state: np.ndarray, steps: int) -> np.ndarray:
    inputs = np.zeros((steps, 2, len(state)), dtype=complex)
    inputs[:, 0] = state
    return inputs


def _densities(outputs: np.ndarray) -> np.ndarray:
    return np.einsum("jbx,jby->bxy", outputs, outputs.conj())

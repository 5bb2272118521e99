"""The state after A_K(U_AB), which feeds ``|s>|psi_s> / sqrt(K)`` to the walk K times."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.problems.explicit import TransportProblem
from qml_transport.progress import progress_bar
from qml_transport.simulators.response import settling
from qml_transport.simulators.response.packing import Packing
from qml_transport.simulators.response.recurrence import Recurrence, step_work, waves_shape
from qml_transport.simulators.response.rewinding import walk_gradients
from qml_transport.simulators.response.walk import Walk

_SIGNAL_SIZE = 2**19
"""The amplitudes of an untraced run's signal that are held at one time."""

_ROUNDING = 1e-13
"""What rounding can hide in a sum of squared amplitudes, for each term."""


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
        TooLargeError: if the run cannot fit in memory, or would take too long.
    """
    matrices, psi_s = problem.graph.matrices, problem.psi_s
    if autodiff.is_traced(matrices) or autodiff.is_traced(psi_s):
        return _traced_state(problem, matrices, psi_s, calls, boundary_weight)
    topology, labels = problem.graph.topology, autodiff.as_complex(matrices)
    recurrence = Recurrence(topology, labels, problem.terminals, boundary_weight)
    run = _Run(Walk(recurrence), autodiff.as_complex(psi_s))
    if settling.may_save(calls * step_work(topology, len(psi_s)), tolerance):
        catalyst = settling.catalyst_sizes(problem, boundary_weight)[0]
        largest = settling.largest_catalyst(problem, boundary_weight)
        if settling.is_flat_enough(problem, calls, largest, tolerance):
            # The labels' misfit moves both the true state and the extrapolated one.
            allowed = (1 - 2 * settling.LABELS_SHARE) * tolerance * calls
            run.go_to(settling.crossing_time(catalyst, calls))
            while run.steps < calls and run.extrapolation_error(catalyst) > allowed:
                run.go_to(min(run.steps + run.steps // 2, calls))
            return run.state(calls)
    run.go_to(calls)
    return run.state(calls)


class _Run:
    """A walk that takes ``|s>|psi_s>`` at every step, and sums up its outputs."""

    def __init__(self, walk: Walk, psi_s: np.ndarray) -> None:
        self._walk, self._psi_s = walk, psi_s
        self._amplitudes = np.zeros((2, len(psi_s)), dtype=complex)
        self._densities = np.zeros((2, len(psi_s), len(psi_s)), dtype=complex)

    @property
    def steps(self) -> int:
        return self._walk.time

    def go_to(self, steps: int) -> None:
        self._walk.require_time(steps)
        longest = _SIGNAL_SIZE // len(self._psi_s)
        with progress_bar("Converting", steps - self.steps, "calls") as bar:
            while length := min(steps - self.steps, longest):
                outputs = self._walk.feed(constant_input(self._psi_s, length))
                self._amplitudes += outputs.sum(axis=0)
                self._densities += _densities(outputs)
                bar.update(length)

    def state(self, calls: int) -> WalkerState:
        """The state after some calls, of which those not yet made count as ideal."""
        boundary = self._densities / calls
        if self.steps < calls:
            direction = self._densities[self._exit] / self._densities[self._exit].trace()
            boundary[self._exit] += (1 - self.steps / calls) * direction
        return WalkerState(boundary, self._walk.private_state() / calls**0.5)

    def extrapolation_error(self, catalyst: float) -> float:
        """A bound on K times the total variation that counting calls as ideal from now can cost.

        Let the private state be r away from the catalyst. By unitarity, r^2 falls at each call by
        the squared distance of the output from the ideal one. So from now on, the private state
        moves by at most 2 r, and at most r^2 leaves at the wrong end.
        """
        arrived = np.linalg.norm(self._amplitudes[self._exit])
        fallen = self.steps - 2 * arrived + np.einsum("bxx->", self._densities).real
        distance = math.sqrt(max(catalyst - fallen, 0) + _ROUNDING * self.steps)
        return distance**2 + 4 * distance * (math.sqrt(catalyst) + distance)

    @property
    def _exit(self) -> int:
        """A flat walk ends up sending everything to t, unless it sends nothing at all."""
        return int(self._densities[1].any())


def _traced_state(
    problem: TransportProblem, matrices: Tensor, psi_s: Tensor, calls: int, boundary_weight: float
) -> WalkerState:
    topology, size = problem.graph.topology, problem.dimension
    checks.require_memory(
        calls * 2 * size * 16 * 10, f"A gradient through {calls} calls", "Use fewer calls."
    )
    labelled = partial(
        Recurrence, topology, terminals=problem.terminals, boundary_weight=boundary_weight
    )
    # The outputs and the last waves are passed on to the backward pass.
    packing = Packing(
        (2, size, size),
        (2 * topology.num_edges, size),
        (calls, 2, size),
        waves_shape(topology, size),
    )

    def forward(matrices: np.ndarray, psi_s: np.ndarray) -> np.ndarray:
        walk = Walk(labelled(matrices))
        outputs = walk.feed(constant_input(psi_s / calls**0.5, calls))
        return packing.pack(_densities(outputs), walk.private_state(), outputs, walk.waves)

    def backward(
        cotangent: np.ndarray, packed: np.ndarray, matrices: np.ndarray, psi_s: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        grad_boundary, grad_arcs = packing.unpack(cotangent, 2)
        _, _, outputs, waves = packing.unpack(packed)
        hermitian = grad_boundary + grad_boundary.conj().swapaxes(1, 2)
        grad_labels, grad_inputs = walk_gradients(
            labelled(matrices),
            waves,
            constant_input(psi_s / calls**0.5, calls),
            outputs,
            np.einsum("bxy,jby->jbx", hermitian, outputs),
            grad_arcs if grad_arcs.any() else None,
        )
        return grad_labels, grad_inputs[:, 0].sum(axis=0) / calls**0.5

    packed = autodiff.differentiable_call(
        forward, backward, [matrices, psi_s], packing.shape, has_labels=True
    )
    return WalkerState(*packing.unpack(packed, 2))


def constant_input(state: np.ndarray, steps: int) -> np.ndarray:
    """The signal that has one state on the boundary edge of s at every step."""
    inputs = np.zeros((steps, 2, len(state)), dtype=complex)
    inputs[:, 0] = state
    return inputs


def _densities(outputs: np.ndarray) -> np.ndarray:
    return np.einsum("jbx,jby->bxy", outputs, outputs.conj())

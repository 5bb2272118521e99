"""The signals that pass through the Grover stages of S_fin.

Branch t of S_fin is U_AB and then t stages G = U_AB R U_AB^dagger (I - 2 Pi), each with private
states of its own. Sequential composition is convolution, so G is a filter. The oracles O_t cancel
between stages, which leaves Pi as the projector onto ``|t>|psi_t>``.
"""

from typing import NamedTuple, Self

import numpy as np

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.progress import progress_bar
from qml_transport.simulators.response.series import Filter

_STAGE_WORK = 50
"""The cost of the transforms for one amplitude in one stage, in products of two numbers."""


class Reflections(NamedTuple):
    """The two reflections of a stage and their axes, on the boundary states of s and then t."""

    start: np.ndarray
    marked: np.ndarray
    about_start: np.ndarray
    marking: np.ndarray

    @classmethod
    def about(cls, psi_s: np.ndarray, psi_t: np.ndarray) -> Self:
        """R, about ``|s>|psi_s>``, and I - 2 Pi, which marks ``|t>|psi_t>``."""
        start = np.concatenate([psi_s, np.zeros_like(psi_s)])
        marked = np.concatenate([np.zeros_like(psi_t), psi_t])
        return cls(start, marked, _reflection(start), -_reflection(marked))


class Stages:
    """The stages for a walk's impulse ``response``, on as many calls as that has steps."""

    def __init__(self, response: np.ndarray, reflections: Reflections) -> None:
        # Real labels may carry complex states.
        response = np.asarray(response, np.result_type(response, *reflections))
        self._response, self._walk = response, Filter(response)
        self._start, self._marked, self._about_start, self._marking = reflections
        # The response of all but the last factor of G.
        self._inner = _sandwich(self._about_start, response, self._marking)
        self._stage = Filter(np.stack([self._walk(c) for c in self._inner.swapaxes(0, 1)], axis=1))

    def signals(self, resolution: int) -> np.ndarray:
        """The output after 0, 1, ..., M - 1 stages, when every call is fed ``|s>|psi_s>``."""
        signals = np.empty((resolution, *self._inner.shape[1:]), dtype=self._inner.dtype)
        signals[0] = np.einsum("abj,b->aj", self._response, self._start).cumsum(axis=1)
        with progress_bar("Grover stages", resolution - 1, "stages") as bar:
            for t in range(1, resolution):
                signals[t] = self._stage(signals[t - 1])
                bar.update()
        return signals

    def backward(self, signals: np.ndarray, grad_signals: np.ndarray) -> tuple[np.ndarray, ...]:
        """The gradients by the response, psi_s and psi_t."""
        grad_signal = grad_signals[-1]
        with progress_bar("Grover stages, backwards", len(signals) - 1, "stages") as bar:
            for t in reversed(range(len(signals) - 1)):
                grad_signal = grad_signals[t] + self._stage.backward(signals[t], grad_signal)
                bar.update()
        columns = zip(
            *(a.swapaxes(0, 1) for a in (self._inner, self._stage.grad_response())), strict=True
        )
        grad_inner = np.stack([self._walk.backward(*column) for column in columns], axis=1)
        grad_first = grad_signal[:, ::-1].cumsum(axis=1)[:, ::-1]
        grad_bare = _sandwich(self._about_start, grad_inner, self._marking)
        grad_response = self._walk.grad_response() + grad_bare
        grad_response += grad_first[:, None] * self._start.conj()[:, None]

        # A reflection changes by dR = R (R dR), and here R dR stands beside the bare response.
        bare = self._response.conj()
        grad_about_start = self._about_start @ np.einsum(
            "acj,bcj->ab", grad_bare, bare, optimize=True
        )
        grad_marking = np.einsum("caj,cbj->ab", bare, grad_bare, optimize=True) @ self._marking
        grad_start = _grad_axis(self._start, grad_about_start) + np.einsum(
            "abj,aj->b", bare, grad_first
        )
        grad_marked = _grad_axis(self._marked, -grad_marking)
        return grad_response, np.split(grad_start, 2)[0], np.split(grad_marked, 2)[1]


def stage_signals(response: Tensor, psi_s: Tensor, psi_t: Tensor, resolution: int) -> Tensor:
    """All signals of :class:`Stages`, of shape (M, 2k, steps), differentiable by each array."""
    shape = (resolution, *response.shape[1:])

    def stages(response: np.ndarray, psi_s: np.ndarray, psi_t: np.ndarray) -> Stages:
        return Stages(response, Reflections.about(psi_s, psi_t))

    def forward(*arrays: np.ndarray) -> np.ndarray:
        return stages(*arrays).signals(resolution)

    def backward(grad_signals: np.ndarray, signals: np.ndarray, *arrays: np.ndarray) -> tuple:
        return stages(*arrays).backward(signals, grad_signals)

    return autodiff.differentiable_call(forward, backward, [response, psi_s, psi_t], shape)


def stages_work(size: int, resolution: int, steps: int) -> int:
    """Roughly how many products it takes to form all signals and read them out."""
    return size * steps * (resolution + 2 * size) * (_STAGE_WORK + 2 * size)


def _reflection(axis: np.ndarray) -> np.ndarray:
    return 2 * np.outer(axis, axis.conj()) - np.eye(len(axis))


def _grad_axis(axis: np.ndarray, grad_reflection: np.ndarray) -> np.ndarray:
    return 2 * (grad_reflection + grad_reflection.conj().T) @ axis


def _sandwich(left: np.ndarray, response: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ response[:, :, j] @ right`` for every j."""
    return right.T @ np.tensordot(left, response, 1)

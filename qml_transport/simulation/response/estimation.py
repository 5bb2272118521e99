"""The distribution of the T register after A_K(S_fin)."""

import numpy as np
from scipy import fft

from qml_transport.autodiff import Tensor
from qml_transport.graphs.problem import TransportProblem
from qml_transport.simulation.response.series import Filter
from qml_transport.simulation.response.walk import Walk


def estimate_distribution(
    problem: TransportProblem, resolution: int, calls: int, boundary_weight: float, tolerance: float
) -> Tensor:
    """The probabilities of the T register after A_K(S_fin)."""
    matrices = np.asarray(problem.graph.matrices, dtype=complex)
    size = 2 * problem.dimension
    response = np.empty((size, size, calls), dtype=complex)
    for column in range(size):
        walk = Walk(problem.graph.topology, matrices, problem.terminals, boundary_weight)
        inputs = np.zeros((calls, size))
        inputs[0, column] = 1
        response[:, column] = walk.feed(inputs.reshape(calls, 2, -1)).reshape(calls, size).T
    start, marked = np.kron([1, 0], problem.psi_s), np.kron([0, 1], problem.psi_t)
    about_start = 2 * np.outer(start, start.conj()) - np.eye(size)
    marking = np.eye(size) - 2 * np.outer(marked, marked.conj())
    inner = np.einsum("ab,bcj,cd->adj", about_start, response, marking, optimize=True)
    stage = Filter(Filter(response)(inner))
    signals = np.empty((resolution, size, calls), dtype=complex)
    signals[0] = np.einsum("abj,b->aj", response, start).cumsum(axis=1)
    for t in range(1, resolution):
        signals[t] = stage(signals[t - 1])
        signals[t, :, max(calls - t + 1, 0) :] = signals[t - 1, :, max(calls - t + 1, 0) :]
    public = (np.abs(fft.fft(signals, axis=0)) ** 2).sum(axis=(1, 2))
    held = np.cumsum(calls - (np.abs(signals) ** 2).sum(axis=(1, 2)))[::-1]
    return (public + 2 * fft.fft(held).real - held[0]) / (calls * resolution**2)

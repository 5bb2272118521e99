"""The state after A_K(U_AB)."""

from typing import NamedTuple

import numpy as np

from qml_transport.autodiff import Tensor
from qml_transport.graphs.problem import TransportProblem
from qml_transport.simulation.response.walk import Walk


class WalkerState(NamedTuple):
    boundary: Tensor
    arcs: Tensor


def walker_state(
    problem: TransportProblem, calls: int, boundary_weight: float, tolerance: float
) -> WalkerState:
    """The state after A_K(U_AB)."""
    matrices = np.asarray(problem.graph.matrices, dtype=complex)
    walk = Walk(problem.graph.topology, matrices, problem.terminals, boundary_weight)
    inputs = np.zeros((calls, 2, problem.dimension), dtype=complex)
    inputs[:, 0] = problem.psi_s / np.sqrt(calls)
    outputs = walk.feed(inputs)
    return WalkerState(np.einsum("jbx,jby->bxy", outputs, outputs.conj()), walk.private_state())

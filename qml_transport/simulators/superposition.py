"""The walk from any state of the internal register, by linearity.

The amplitudes on the arcs are linear in the first state, and the boundary's density matrices are
linear in its density matrix. So k^2 runs from fixed states give the result for all states. Those
runs need no gradient, and may stop once they have settled. That lets a gradient pass through any
number of calls, and lets the register be entangled with wires outside the template.
"""

import itertools

import numpy as np
import pennylane as qp

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.response.walker import WalkerState, walker_state

_SHORT_RUN = 2**12
"""Up to k^2 times this many calls, one run forwards and backwards is the quicker way."""


def walker_from(
    problem: TransportProblem, start: Tensor, calls: int, boundary_weight: float, tolerance: float
) -> WalkerState:
    """The state after A_K(U_AB), for a ``start`` of shape (k, r) in place of psi_s.

    The r columns are the values of other wires, which the walker is taken to carry along: the
    result has k r amplitudes where :func:`walker_state` has k.
    """
    size, others = start.shape

    def run(psi: Tensor, tolerance: float) -> WalkerState:
        return walker_state(problem._replace(states=(psi, psi)), calls, boundary_weight, tolerance)

    has_constant_labels = not any(map(autodiff.is_traced, problem.graph.parameters))
    is_long = autodiff.is_traced(start) and has_constant_labels and calls > _SHORT_RUN * size**2
    if others == 1 and not is_long:
        return run(start[:, 0], tolerance)

    checks.require_memory(
        64 * size * (size**3 + size * others**2 + 2 * problem.graph.num_edges * (size + others)),
        f"The walk's action on all states of dimension {size}",
        "Use smaller labels, or fewer gates before the template.",
    )
    # The coefficients of the runs below add up to less than 4k in absolute value.
    share, basis = tolerance / (4 * size), np.eye(size, dtype=complex)
    singles = [run(psi, share) for psi in basis]
    images = {(i, i): single.boundary for i, single in enumerate(singles)}
    for i, j in itertools.combinations(range(size), 2):
        # The image of |i><j|, by polarisation.
        real, imaginary = (run((basis[i] + z * basis[j]) / 2**0.5, share).boundary for z in (1, 1j))
        images[i, j] = real + 1j * imaginary - (1 + 1j) / 2 * (images[i, i] + images[j, j])
        images[j, i] = autodiff.dagger(images[i, j])

    densities = autodiff.stack([images[pair] for pair in sorted(images)])
    amplitudes = autodiff.stack([single.arcs for single in singles])
    start, densities, amplitudes = autodiff.alike(start, densities, amplitudes)
    boundary = qp.math.reshape(densities, (size, size, 2, size, size))
    for factor in (start, qp.math.conj(start)):
        boundary = qp.math.tensordot(boundary, factor, axes=[[0], [0]])
    arcs = qp.math.tensordot(amplitudes, start, axes=[[0], [0]])
    carried = size * others
    return WalkerState(
        qp.math.reshape(qp.math.transpose(boundary, (0, 1, 3, 2, 4)), (2, carried, carried)),
        qp.math.reshape(arcs, (-1, carried)),
    )

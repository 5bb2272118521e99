"""The exact overlap and the exact transported state, given that the walker has arrived."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
from pennylane.measurements import ExpectationMP
from pennylane.wires import Wires

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.errors import TransportError
from qml_transport.parameters import frozen
from qml_transport.problems.problem import Problem, checked_problem
from qml_transport.runtime.devices import DeviceLike, name_of, on_device, refuse_on_tensor
from qml_transport.templates.transport import ConnectivityTest, HeraldedTransport

_BY_EXPECTATION = ("lightning.", "default.tensor", "default.mixed")
"""On these, probabilities have no adjoint gradient, do not exist, and have NaN gradients at 0."""

_NEVER = 1e-24
"""An arrival this unlikely is rounding error, and so would be the state that comes with it."""


class HeraldedState(NamedTuple):
    """The k x k density matrix of the internal register after an arrival, and its probability."""

    density_matrix: np.ndarray
    probability: float


def heralded_overlap(
    problem: Problem,
    calls: int,
    boundary_weight: float | None = None,
    device: DeviceLike = "default.qubit",
    *,
    diff_method: str | None = "best",
    shots: int | None = None,
) -> Tensor:
    r"""P(arrived and :math:`\psi_t`) / P(arrived) after :math:`A_K(U_{AB})`, from a QNode.

    On a flat graph this is exactly the overlap, for any K at which the walker can arrive. Other
    labels are allowed too, and the result is differentiable by the labels and the states.

    Args:
        problem: the instance, with s and t different.
        calls: K. The walker arrives with probability about 0.7 at K = 4 sqrt(WR).
        boundary_weight: as for :class:`WalkTransducer`.
        device: a PennyLane device, or its name.
        diff_method, shots: those of the QNode. To seed the shots, pass a seeded device.

    Raises:
        TransportError: if the walker never arrives. Under ``jax.jit`` the result is meaningless
            instead.

    >>> def overlap(angle):
    ...     graph = qt.ConnectionGraph(nx.path_graph(3), {(0, 1): qp.RY(angle, 0), (1, 2): qp.H(0)})
    ...     return qt.heralded_overlap(qt.TransportProblem(graph, 0, 2), calls=8)
    >>> print(qp.grad(overlap)(qp.numpy.array(0.0)).round(9))
    0.5
    """
    with qp.QueuingManager.stop_recording():
        template = HeraldedTransport(problem, calls, boundary_weight)
    if shots is not None:
        shots = checks.whole_number("shots", shots)
        refuse_on_tensor(device, "samples")
    run = partial(_run, template, device, diff_method=diff_method, shots=shots)
    if shots is None and (diff_method == "adjoint" or name_of(device).startswith(_BY_EXPECTATION)):
        matching, arrival = run(_projectors)
    else:
        probabilities = run(qp.probs)
        arrived = probabilities[len(probabilities) // 2 :]
        matching, arrival = arrived[0], qp.math.sum(arrived)
    return matching / _checked_arrival(arrival, calls)


def heralded_state(
    problem: Problem,
    calls: int,
    boundary_weight: float | None = None,
    device: DeviceLike = "transport.qubit",
) -> HeraldedState:
    r"""Generate :math:`U_s(t)|\psi_s\rangle` without error, by keeping the runs that arrive.

    This runs :class:`ConnectivityTest` on a simulator. The arguments are those of
    :func:`heralded_overlap`. The state is pure on a flat graph, and mixed otherwise.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> qt.heralded_state(qt.TransportProblem(graph, 0, 1), calls=2).density_matrix.real.round(9)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    with qp.QueuingManager.stop_recording():
        template = ConnectivityTest(frozen(checked_problem(problem)), calls, boundary_weight)
    refuse_on_tensor(device, "a density matrix")
    density = np.asarray(_run(template, device, qp.density_matrix, diff_method=None))
    arrived = slice(len(density) // 2, len(density) // 2 + problem.dimension)
    probability = _checked_arrival(float(np.trace(density[arrived, arrived]).real), calls)
    return HeraldedState(density[arrived, arrived] / probability, probability)


def _run(
    template: ConnectivityTest, device: DeviceLike, measure: Callable, **options: Any
) -> Tensor:
    """Measure the herald and the internal register."""
    placed, loaded = on_device(template, device)

    @qp.qnode(loaded, **options)
    def circuit() -> Any:
        qp.apply(placed)
        return measure(wires=placed.registers["herald"] + placed.registers["internal"])

    return circuit()


def _projectors(wires: Wires) -> tuple[ExpectationMP, ExpectationMP]:
    """P(arrived and psi_t) and P(arrived) as expectation values."""
    matching = np.diag(np.eye(1, 2 ** len(wires), 2 ** (len(wires) - 1))[0])
    arrived = np.diag([0.0, 1.0])
    return qp.expval(qp.Hermitian(matching, wires)), qp.expval(qp.Hermitian(arrived, wires[0]))


def _checked_arrival(probability: Tensor, calls: int) -> Tensor:
    value = autodiff.concrete(probability)
    if value is not None and value < _NEVER:
        raise TransportError(
            f"The walker never arrived in {calls} calls: s and t are disconnected, or further "
            "apart than that. Make more calls, or test them with estimate_overlap."
        )
    return probability

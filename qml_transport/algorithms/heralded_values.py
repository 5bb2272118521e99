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
from qml_transport.runtime.capabilities import Capabilities
from qml_transport.runtime.devices import DeviceLike, capabilities, on_device
from qml_transport.templates.transport import ConnectivityTest, HeraldedTransport

_NEVER = 1e-24
"""An arrival this unlikely is rounding error, and so would be the state that comes with it."""


class HeraldedState(NamedTuple):
    """The k x k density matrix of the internal register after an arrival, and its probability.

    >>> state = qt.heralded_state(qt.examples.karate(), calls=100)
    >>> state.density_matrix.shape, state.probability > 0.8
    ((2, 2), True)
    """

    density_matrix: Tensor
    probability: Tensor


def heralded_overlap(
    problem: Problem,
    calls: int,
    boundary_weight: float | None = None,
    device: DeviceLike = "default.qubit",
    *,
    diff_method: str | None = "best",
    shots: int | None = None,
    max_diff: int = 1,
) -> Tensor:
    r"""P(arrived and :math:`\psi_t`) / P(arrived) after :math:`A_K(U_{AB})`, from a QNode.

    On a flat graph this is exactly the overlap, for any K at which the walker can arrive. Other
    labels are allowed too, and the result is differentiable by the labels and the states. If a
    gate in them has a batch of angles, the result has an overlap for each.

    Args:
        problem: the instance, with s and t different.
        calls: K. The walker arrives with probability about 0.7 at K = 4 sqrt(WR).
        boundary_weight: as for :class:`WalkTransducer`.
        device: a PennyLane device, or its name.
        diff_method, shots, max_diff: those of the QNode. To seed the shots, pass a seeded device.
            Backpropagation gives second derivatives whatever ``max_diff`` is.

    Raises:
        TransportError: if the walker never arrives. Under ``jit`` or ``vmap`` the result is NaN
            instead.

    >>> def overlap(angle):
    ...     graph = qt.ConnectionGraph(nx.path_graph(3), {(0, 1): qp.RY(angle, 0), (1, 2): qp.H(0)})
    ...     return qt.heralded_overlap(qt.TransportProblem(graph, 0, 2), calls=8)
    >>> print(qp.grad(overlap)(qp.numpy.array(0.0)).round(9))
    0.5
    """
    with qp.QueuingManager.stop_recording():
        template = HeraldedTransport(problem, calls, boundary_weight)
    able = capabilities(device)
    if shots is not None:
        shots = checks.whole_number("shots", shots)
        able.require_probabilities("samples")
    max_diff = checks.whole_number("max_diff", max_diff)
    run = partial(_run, template, device, diff_method=diff_method, shots=shots, max_diff=max_diff)
    is_exact = shots is None and not getattr(device, "shots", None)
    if shots is None and _needs_expectations(able, diff_method):
        matching, arrival = run(_matrices)
    elif is_exact and able.has_response:
        matching, arrival = run(_projectors)
    else:
        probabilities = run(qp.probs)
        arrived = qp.math.transpose(probabilities[..., probabilities.shape[-1] // 2 :])
        matching, arrival = arrived[0], qp.math.sum(arrived, axis=0)
    return matching / _checked_arrival(arrival, calls)


def heralded_state(
    problem: Problem,
    calls: int,
    boundary_weight: float | None = None,
    device: DeviceLike = "transport.qubit",
) -> HeraldedState:
    r"""Generate :math:`U_s(t)|\psi_s\rangle` without error, by keeping the runs that arrive.

    This runs :class:`ConnectivityTest` on a simulator. The arguments are those of
    :func:`heralded_overlap`. The state is pure on a flat graph, and mixed otherwise. It is made of
    NumPy arrays, except inside a transform such as ``jax.grad``, which can differentiate it. A
    batch of angles adds a first axis.

    Raises:
        TransportError: if the walker never arrives, or the device has no density matrices.

    >>> graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): qp.H(0)})
    >>> qt.heralded_state(qt.TransportProblem(graph, 0, 1), calls=2).density_matrix.real.round(9)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    is_traced = any(map(autodiff.is_transformed, checked_problem(problem).parameters))
    with qp.QueuingManager.stop_recording():
        problem = problem if is_traced else frozen(problem)
        template = ConnectivityTest(problem, calls, boundary_weight)
    able = capabilities(device)
    able.require_probabilities("a density matrix")
    if is_traced and not able.backpropagates:
        raise TransportError(
            f"{able.name} cannot differentiate a density matrix; use device='transport.qubit'."
        )
    density = _run(template, device, qp.density_matrix, "backprop" if is_traced else None)
    density = density if is_traced else autodiff.as_complex(density)
    first = density.shape[-1] // 2
    arrived = density[..., first : first + problem.dimension, first : first + problem.dimension]
    trace = qp.math.sum(qp.math.real(autodiff.diagonal(arrived)), axis=-1)
    probability = _checked_arrival(trace, calls)
    state = arrived / qp.math.reshape(probability, (*probability.shape, 1, 1))
    return HeraldedState(
        state, probability if is_traced or probability.ndim else float(probability)
    )


def _run(
    template: ConnectivityTest,
    device: DeviceLike,
    measure: Callable[[Wires], Any],
    diff_method: str | None,
    **options: Any,
) -> Tensor:
    """Measure the herald and the internal register."""
    has_ancilla = diff_method == "hadamard"
    placed, loaded = on_device(template, device, spare_wires=int(has_ancilla))
    if has_ancilla:
        wires = loaded.wires or range(len(placed.wires) + 1)
        options["gradient_kwargs"] = {"aux_wire": wires[len(placed.wires)]}

    @qp.qnode(loaded, diff_method=diff_method, cache=False, **options)
    def circuit() -> Any:
        qp.apply(placed)
        return measure(placed.registers["herald"] + placed.registers["internal"])

    return circuit()


def _needs_expectations(able: Capabilities, diff_method: str | None) -> bool:
    """Whether probabilities are missing, or their derivatives are slow or missing."""
    if diff_method == "parameter-shift":
        # PennyLane cannot shift a circuit twice in JAX if it measures a matrix.
        return not able.has_probabilities
    return able.prefers_expectations or diff_method in ("adjoint", "direct-hadamard")


def _projectors(wires: Wires) -> tuple[ExpectationMP, ExpectationMP]:
    """P(arrived and psi_t) and P(arrived), as expectation values."""
    matching = [1] + [0] * (len(wires) - 1)
    return qp.expval(qp.Projector(matching, wires)), qp.expval(qp.Projector([1], wires[:1]))


def _matrices(wires: Wires) -> tuple[ExpectationMP, ExpectationMP]:
    """The same two, as the matrices that every simulator takes and differentiates."""
    matching = np.diag(np.eye(1, 2 ** len(wires), 2 ** (len(wires) - 1), dtype=complex)[0])
    arrived = np.diag([0j, 1])
    return qp.expval(qp.Hermitian(matching, wires)), qp.expval(qp.Hermitian(arrived, wires[0]))


def _checked_arrival(probability: Tensor, calls: int) -> Tensor:
    if (value := autodiff.concrete(probability)) is None:
        # Under jit or vmap no error can be raised.
        return probability * qp.math.where(probability < _NEVER, np.nan, 1.0)
    if (value < _NEVER).any():
        raise TransportError(
            f"The walker never arrived in {calls} calls: s and t are disconnected, or further "
            "apart than that. Make more calls, or test them with estimate_overlap."
        )
    return probability

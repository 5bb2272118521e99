"""The probabilities after A_K(U_AB): in a small subspace if there is one, and else step by step."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import autograd
import numpy as np
import pennylane as qp

from qml_transport import autodiff
from qml_transport.autodiff import Tensor, dagger
from qml_transport.graphs.fronts import crossings
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.problem import Problem
from qml_transport.simulators.response.arrival import arrived_density
from qml_transport.simulators.response.walker import walker_state
from qml_transport.simulators.wide import narrowing
from qml_transport.simulators.wide.gate_gradients import Gradients
from qml_transport.simulators.wide.instance import Instance
from qml_transport.simulators.wide.readouts import Arrival, Table
from qml_transport.simulators.wide.stepping import SteppedRun, held_states
from qml_transport.simulators.wide.subspace import Subspace, closed_subspace, combination


class _Run(Protocol):
    values: np.ndarray

    def backward(self, grad_values: np.ndarray) -> list[np.ndarray]: ...


def arrival(
    problem: Problem, calls: int, boundary_weight: float, tolerance: float, resolution: int = 1
) -> Tensor:
    """P(arrived) and P(arrived and psi_t) after A_K(U_AB), for any labels. It is differentiable.

    With a ``resolution`` M, the tolerance is for amplitude estimation of either.
    """
    explicit, settings = problem.explicit(), (calls, boundary_weight)
    if not narrowing.is_wide(explicit):
        return _small_arrival(explicit, *settings, tolerance, resolution)
    if any(map(autodiff.is_traced, explicit.parameters)):

        def start(instance: Instance) -> _Run:
            # More calls allow a longer search, which must not raise the peak of memory.
            room = held_states(instance, reversible=True)
            if (subspace := closed_subspace(instance, _effort(calls), most_states=room)) is None:
                return SteppedRun(instance, *settings, Arrival(), reversible=True)
            return _SubspaceRun(instance, subspace, *settings)

        return _traced(Instance.of(explicit), start, Arrival.shape)
    # Amplitude estimation uses the conversion 2 M - 1 times.
    queries = (2 * resolution - 1) * calls
    if (small := narrowing.in_subspace(explicit, queries, tolerance, _effort(calls))) is None:
        if not narrowing.prefers_matrices(instance := Instance.of(explicit), calls):
            return SteppedRun(instance, *settings, Arrival(), reversible=False).values
        small = explicit
    return _small_arrival(small, *settings, tolerance, resolution)


def postselected_arrival(
    problem: TransportProblem, calls: int, boundary_weight: float, tolerance: float
) -> Tensor:
    """:func:`arrival` on wide labels, with the tolerance holding for the ratio of the two values.

    Where the paths to t nearly cancel, what leaks from a subspace can be most of what arrives.
    """
    values = arrival(problem, calls, boundary_weight, tolerance)
    if autodiff.is_traced(values) or narrowing.leak_fits(problem, calls, tolerance * values[0]):
        return values
    return arrival(problem, calls, boundary_weight, 0)


def probabilities(
    problem: TransportProblem, calls: int, boundary_weight: float, tolerance: float, table: Table
) -> Tensor:
    """A table of probabilities after A_K(U_AB) on wide labels. It is differentiable."""
    instance, settings = Instance.of(problem), (calls, boundary_weight, table)
    if any(map(autodiff.is_traced, problem.parameters)):
        return _traced(
            instance, lambda bound: SteppedRun(bound, *settings, reversible=True), table.shape
        )
    # This measurement does not keep to the subspace, so no leak beyond rounding is allowed.
    if (subspace := closed_subspace(instance, _effort(calls))) is None:
        return SteppedRun(instance, *settings, reversible=False).values
    boundary, on_arcs = walker_state(subspace.problem(problem), calls, boundary_weight, tolerance)
    values = np.zeros(table.shape)
    for vertex, basis in subspace.bases(instance):
        branches = [(2 + arc, on_arcs[arc]) for arc, _ in instance.arcs_from(vertex)]
        for place in np.flatnonzero(np.equal(problem.terminals, vertex)).tolist():
            weights, vectors = np.linalg.eigh(boundary[place])
            branches += [(place, vector) for vector in (vectors * weights.clip(0) ** 0.5).T]
        for place, coordinates in branches:
            table.add(values, instance, place, combination(basis, coordinates))
    return values


def _effort(calls: int) -> int:
    """The search for a subspace gets an eighth of what all the steps would cost, and two states."""
    return min(max(calls // 4, 2), narrowing.EFFORT)


def _small_arrival(
    problem: TransportProblem,
    calls: int,
    boundary_weight: float,
    tolerance: float,
    resolution: int = 1,
) -> Tensor:
    arrived = arrived_density(problem, calls, boundary_weight, tolerance, resolution)
    density, psi_t = autodiff.alike(arrived, problem.psi_t)
    each = np.arange(problem.dimension)
    matched = qp.math.conj(psi_t)[:, None] * density * psi_t[None, :]
    return qp.math.real(qp.math.stack([qp.math.sum(density[each, each]), qp.math.sum(matched)]))


def _traced(
    instance: Instance, start: Callable[[Instance], _Run], shape: tuple[int, ...]
) -> Tensor:
    """The values of a run, which is kept for the backward pass if that has the same inputs."""
    kept: list[tuple[list[np.ndarray], _Run]] = []

    def forward(*inputs: np.ndarray) -> np.ndarray:
        kept.clear()
        copies = [array.copy() for array in inputs]
        kept.append((copies, run := start(instance.bound(*copies))))
        return run.values.astype(complex)

    def backward(cotangent: np.ndarray, _: np.ndarray, *inputs: np.ndarray) -> list[np.ndarray]:
        if not (kept and all(map(np.array_equal, kept[0][0], inputs))):
            forward(*inputs)
        return kept.pop()[1].backward(cotangent.real)

    return qp.math.real(autodiff.differentiable_call(forward, backward, instance.inputs(), shape))


class _SubspaceRun:
    """The walk in a closed subspace, with the gradient by the gates.

    A change of the gates may lead out of the subspace. But the gradient by the walk's state lies
    inside it too, so to first order only the change of the small labels counts.
    """

    def __init__(
        self, instance: Instance, subspace: Subspace, calls: int, boundary_weight: float
    ) -> None:
        self._instance, self._subspace = instance, subspace
        self._arrival = partial(
            _small_arrival, calls=calls, boundary_weight=boundary_weight, tolerance=0
        )
        self.values = self._arrival(subspace.problem(instance.problem))

    def backward(self, grad_values: np.ndarray) -> list[np.ndarray]:
        instance, subspace = self._instance, self._subspace
        topology, gradients = instance.problem.graph.topology, Gradients(instance)

        def loss(labels: Tensor, *states: Tensor) -> Tensor:
            small = subspace._replace(labels=labels, states=states).problem(instance.problem)
            return qp.math.sum(grad_values * self._arrival(small))

        point = subspace.labels, *subspace.states
        grad_labels, *grad_states = map(np.conj, autograd.grad(loss, (0, 1, 2))(*point))

        def carry(arc: int, basis: list[np.ndarray]) -> list[np.ndarray]:
            # Along each eigenvector x, the gradient by the state is a real multiple of i x.
            edge, forward = topology.arcs.edge[arc], topology.arcs.forward[arc]
            label, grad_label = subspace.labels[edge], grad_labels[edge]
            turn = dagger(label) @ grad_label if forward else grad_label @ dagger(label)
            factors, vectors = np.linalg.eigh((turn - dagger(turn)) / 2j)
            states = [combination(basis, vector) for vector in vectors.T]
            for state, factor in zip(states, factors, strict=True):
                gradients.carry(edge, not forward, state, 1j * state, factor)
            return [combination(states, row.conj()) for row in vectors]

        def visit(vertex: int, basis: list[np.ndarray]) -> None:
            for b in np.flatnonzero(np.equal(instance.problem.terminals, vertex)).tolist():
                gradients.add_state(b, 1, combination(basis, grad_states[b]))

        visit(subspace.root, subspace.basis)
        for crossing in crossings(topology, subspace.root, subspace.basis, carry):
            if crossing.is_first:
                visit(topology.arcs.head[crossing.arc], crossing.held)
        return gradients.result()

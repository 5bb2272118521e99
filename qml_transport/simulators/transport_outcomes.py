"""The state that a transport template leaves, and the outcomes of its registers."""

import numpy as np
import pennylane as qp
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.circuits.preparation import preparation_unitary
from qml_transport.circuits.selection import padded
from qml_transport.graphs.labels import MatrixLabels
from qml_transport.simulators.outcomes import Outcomes, fast_path
from qml_transport.simulators.response.arrival import arrived_density
from qml_transport.simulators.response.walker import WalkerState
from qml_transport.simulators.superposition import walker_from
from qml_transport.templates.transport import (
    ConnectivityTest,
    HeraldedTransport,
    StateGeneration,
    Transport,
)
from qml_transport.templates.walk import SOURCE, TARGET

TRANSPORTS = StateGeneration, ConnectivityTest, HeraldedTransport


@fast_path(*TRANSPORTS)
def _transport(operator: Transport, wires: Wires, tolerance: float) -> Outcomes | None:
    internal = operator.registers["internal"]
    if wires == operator.registers.get("herald"):
        settings = operator.calls, operator.boundary_weight, tolerance
        density = arrived_density(operator.problem.explicit(), *settings)
        arrived = qp.math.real(qp.math.sum(autodiff.diagonal(density)))
        return Outcomes.dense(wires, qp.math.stack([1 - arrived, arrived]))
    if not (place_wires(operator) + internal).contains_wires(wires):
        return None
    return tabulated(operator, final_state(operator, tolerance), internal)


def final_state(operator: Transport, tolerance: float, given: Tensor = None) -> WalkerState:
    """The state after a template, on ``internal`` and on any wires that are entangled with it.

    ``given`` is the state before, as a matrix with a row for each value of ``internal`` and a
    column for each value of the other wires. By default ``internal`` starts at zero.
    """
    problem = operator.problem.explicit()
    if given is None:
        start = problem.psi_s[:, None]
    else:
        oracle = preparation_unitary(problem.states[SOURCE], problem.dimension)
        oracle, given = autodiff.alike(oracle, given)
        start, size = oracle @ given, len(given)
        if size > problem.dimension:
            # The labels leave the unused values of the register alone.
            labels = MatrixLabels(padded(problem.graph.matrices, size), size)
            problem = problem._replace(graph=problem.graph._replace(unitaries=labels))
            problem = problem._replace(dimension=size)
    state = walker_from(problem, start, operator.calls, operator.boundary_weight, tolerance)
    if not isinstance(operator, HeraldedTransport):
        return state
    oracle = preparation_unitary(operator.problem.states[TARGET], problem.dimension)
    inverse = autodiff.dagger(oracle)[:, : problem.dimension]
    if (others := start.shape[1]) > 1:
        inverse, identity = autodiff.alike(inverse, np.eye(others))
        inverse = inverse[:, None, :, None] * identity[None, :, None, :]
    return transformed(state, qp.math.reshape(inverse, (-1, problem.dimension * others)))


def transformed(state: WalkerState, matrix: Tensor) -> WalkerState:
    """The state after a matrix has acted on what the walker carries, wherever the walker is."""
    matrix, boundary, arcs = autodiff.alike(matrix[:, : state.arcs.shape[1]], *state)
    return WalkerState(
        matrix @ boundary @ autodiff.dagger(matrix), arcs @ qp.math.transpose(matrix)
    )


def place_wires(operator: Transport) -> Wires:
    """The wires whose values follow from where the walker is."""
    names = ["herald"] if operator.heralded else []
    # A black box is tabulated with vertex and neighbour numbers of its own.
    if operator.problem.is_explicit:
        names += ["vertex", "index", "flag"]
    return Wires.all_wires([operator.registers[name] for name in names])


def tabulated(operator: Transport, state: WalkerState, carried: Wires) -> Outcomes:
    """The outcomes of :func:`place_wires` and of the wires that the walker carries."""
    boundary, arcs = state
    table = qp.math.concatenate([autodiff.diagonal(boundary), arcs * qp.math.conj(arcs)])
    states = place_values(operator, len(table))[:, None] << len(carried) | np.arange(table.shape[1])
    return Outcomes(place_wires(operator) + carried, states.ravel(), qp.math.reshape(table, (-1,)))


def place_values(operator: Transport, count: int) -> np.ndarray:
    """The value of :func:`place_wires` on the two boundary edges, and then on each arc."""
    rows = np.arange(count)
    place = ((rows == TARGET) & operator.heralded).astype(np.int64)
    if not operator.problem.is_explicit:
        return place
    problem = operator.problem.explicit()
    arcs = problem.graph.topology.arcs
    vertex, flag = np.concatenate([problem.terminals, arcs.tail]), rows < 2
    if not operator.heralded:
        vertex, flag = vertex ^ problem.terminals[TARGET], ~flag
    values = {"vertex": vertex, "index": np.concatenate([[0, 0], arcs.port]), "flag": flag}
    for name, value in values.items():
        place = place << len(operator.registers[name]) | value
    return place


def density_matrix(operator: Transport, state: WalkerState, carried: Wires) -> Tensor:
    """The density matrix of ``herald``, if there is one, and of the wires the walker carries."""
    if (size := 2 ** len(carried)) > state.arcs.shape[1]:
        state = transformed(state, np.eye(size))
    boundary, arcs = state
    elsewhere = boundary[SOURCE] + qp.math.transpose(arcs) @ qp.math.conj(arcs)
    if not operator.heralded:
        return elsewhere + boundary[TARGET]
    rows = [elsewhere, 0 * elsewhere], [0 * elsewhere, boundary[TARGET]]
    return qp.math.concatenate([qp.math.concatenate(row, axis=1) for row in rows])

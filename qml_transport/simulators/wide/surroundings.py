"""Circuits around a transport template with wide labels, on ``transport.qubit``.

Gates before the template join O_s, and those after it join O_t. They may act on ``internal``.
"""

import numpy as np
import pennylane as qp
from pennylane.devices import DefaultQubit
from pennylane.measurements import ExpectationMP, MeasurementProcess
from pennylane.operation import Operator, StatePrepBase
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qml_transport import autodiff, checks
from qml_transport.circuits.preparation import apply_preparation
from qml_transport.circuits.steps import to_positions
from qml_transport.graphs.labels.gate_lists import gates_of
from qml_transport.graphs.labels.lightning import Simulator
from qml_transport.graphs.labels.products import product
from qml_transport.graphs.states import State
from qml_transport.parameters import find_parameters
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators import measuring, transport_outcomes
from qml_transport.simulators.measuring import Measured, Shortcut
from qml_transport.simulators.outcomes import Outcomes
from qml_transport.simulators.surroundings import Surrounded, surrounded
from qml_transport.simulators.wide.arrival import arrival, postselected_arrival, probabilities
from qml_transport.simulators.wide.narrowing import is_wide
from qml_transport.simulators.wide.readouts import Table
from qml_transport.templates.transport import HeraldedTransport, Transport
from qml_transport.templates.walk import SOURCE, TARGET

_NOT_GATES = qp.ops.MidMeasure, qp.ops.Conditional, qp.Projector, StatePrepBase


def shortcut(circuit: QuantumScript, tolerance: float) -> Shortcut | None:
    """The results of such a circuit, or None if it is another."""
    if (parts := surrounded(circuit)) is None or not is_wide(parts.template.problem):
        return None
    template, rest, problem = parts.template, parts.rest, parts.template.problem.explicit()
    if parts.carried != template.registers["internal"] or (start := _start(parts)) is None:
        return None
    if parts.before:
        problem = problem._replace(states=(start, problem.states[TARGET]))
    if not (rest.operations or rest.shots):
        chosen = [_of_arrival(template, each) for each in rest.measurements]
        if None not in chosen:
            settings = template.calls, template.boundary_weight, tolerance
            values = postselected_arrival(problem, *settings)
            return Measured([values[position] for position in chosen])
    if measuring.are_diagonal(rest):
        return _diagonal(template, problem, rest, tolerance)
    if any(each.obs is None or each.obs.pauli_rep is None for each in rest.measurements):
        return None
    # The walk runs once for each group of terms that are measured in one basis.
    groups, combine = qp.transforms.split_non_commuting(rest, grouping_strategy="qwc")
    rotated, _ = qp.transforms.diagonalize_measurements(groups)
    if rest.shots:
        return _diagonal(template, problem, rotated[0], tolerance) if groups == [rest] else None
    results = []
    for group in rotated:
        if (found := _diagonal(template, problem, group, tolerance)) is None:
            return None
        if isinstance(found, Measured):
            results.append(found.results[0] if len(found.results) == 1 else tuple(found.results))
        else:
            results.append(DefaultQubit(seed=0).execute(found))
    combined = combine(results)
    return Measured([combined] if len(rest.measurements) == 1 else list(combined))


def _start(parts: Surrounded) -> State | None:
    """What O_s makes of the state before the template, or None if that would lose a gradient."""
    oracle, internal = parts.template.problem.states[SOURCE], parts.template.registers["internal"]
    if not parts.before:
        return oracle
    if isinstance(oracle, Operator) and not any(isinstance(g, StatePrepBase) for g in parts.before):
        return product([*(to_positions(gate, internal) for gate in parts.before), oracle])
    state = qp.math.reshape(parts.state_before(), (-1,))
    if isinstance(oracle, qp.Identity):
        return state
    if any(map(autodiff.is_traced, find_parameters([state, oracle]))):
        return None
    if isinstance(oracle, Operator):
        return Simulator(len(internal)).applied(gates_of(oracle), state)
    return apply_preparation(oracle, state)


def _of_arrival(template: Transport, measurement: MeasurementProcess) -> int | None:
    """Which of the two values of ``arrival`` a measurement is, if any."""
    projector = measurement.obs
    if not (isinstance(measurement, ExpectationMP) and isinstance(projector, qp.Projector)):
        return None
    if not template.heralded or len(bits := projector.data[0]) != len(projector.wires):
        return None
    condition = dict(zip(projector.wires, map(int, bits), strict=True))
    arrived = dict.fromkeys(template.registers["herald"], 1)
    matched = arrived | dict.fromkeys(template.registers["internal"], 0)
    wanted = [arrived, matched] if isinstance(template, HeraldedTransport) else [arrived]
    return wanted.index(condition) if condition in wanted else None


def _diagonal(
    template: Transport, problem: TransportProblem, rest: QuantumScript, tolerance: float
) -> Shortcut | None:
    """The results of gates on ``internal`` and of measurements in the computational basis."""
    internal, places = template.registers["internal"], transport_outcomes.place_wires(template)
    wires, settings = measuring.measured_wires(rest), (template.calls, template.boundary_weight)
    if not (places + internal).contains_wires(wires) or not all(
        internal.contains_wires(gate.wires) and not isinstance(gate, _NOT_GATES)
        for gate in rest.operations
    ):
        return None
    if wires == template.registers.get("herald"):
        arrived = arrival(problem, *settings, tolerance)[0]
        return measuring.from_outcomes(
            Outcomes.dense(wires, qp.math.stack([1 - arrived, arrived])), rest
        )

    undone = [qp.adjoint(to_positions(gate, internal)) for gate in reversed(rest.operations)]
    oracle = problem.states[TARGET] if isinstance(template, HeraldedTransport) else qp.Identity(0)
    if autodiff.is_traced(vector := None if isinstance(oracle, Operator) else oracle):
        return None
    last = product([*undone, oracle] if vector is None else undone)
    problem = problem._replace(states=(problem.states[SOURCE], last))

    outer, inner = (Wires.shared_wires([wires, each]) for each in (places, internal))
    values = transport_outcomes.place_values(template, 2 + 2 * problem.graph.num_edges)
    seen, rows = np.unique(Outcomes(places, values, None).read(outer), return_inverse=True)
    count = len(seen) << len(inner)
    checks.require_memory(64 * count, f"A table of {count} probabilities", "Measure fewer wires.")
    table = probabilities(
        problem, *settings, tolerance, Table(rows, internal.indices(inner), vector)
    )
    states = seen[:, None] << len(inner) | np.arange(2 ** len(inner))
    known = Outcomes(outer + inner, states.ravel(), qp.math.reshape(table, (-1,)))
    return measuring.from_outcomes(known, rest)

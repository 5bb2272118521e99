"""A transport template with gates before and after it, still without a state vector.

Gates before it may act on ``internal``, and gates and measurements after it also on ``herald``.
Both may use any wires outside the template.
"""

from typing import NamedTuple

import pennylane as qp
from pennylane.devices import DefaultQubit
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.simulators import measuring, transport_outcomes
from qml_transport.simulators.measuring import Shortcut
from qml_transport.simulators.memory import require_state
from qml_transport.simulators.outcomes import runs_as
from qml_transport.simulators.response.walker import WalkerState
from qml_transport.templates.transport import Transport

_NOT_UNITARY = qp.ops.MidMeasure, qp.ops.Conditional, qp.Projector

_FEW_WIRES = 18
"""Up to here a state vector is cheap, and a seed draws from it what it draws on default.qubit."""


class Surrounded(NamedTuple):
    """A circuit, cut at its first transport template."""

    before: list[Operator]
    template: Transport
    rest: QuantumScript
    """The gates after the template, and the measurements."""

    @property
    def carried(self) -> Wires:
        """``internal``, and the wires that may be entangled with it before the template."""
        wires = [self.template.registers["internal"], *(gate.wires for gate in self.before)]
        return Wires.all_wires(wires)

    def final_state(self, tolerance: float) -> WalkerState:
        """The state after the template, on the carried wires."""
        given = self.state_before() if self.before else None
        return transport_outcomes.final_state(self.template, tolerance, given)

    def state_before(self) -> Tensor:
        """The state of the carried wires, with a row for each value of ``internal``."""
        tape = QuantumScript(self.before, [qp.state()])
        [state] = qp.execute([tape], DefaultQubit(self.carried, seed=0), diff_method="backprop")
        return qp.math.reshape(state, (2 ** len(self.template.registers["internal"]), -1))


def surrounded(circuit: QuantumScript) -> Surrounded | None:
    """The parts of a circuit, if only gates off the walker's own registers come first."""
    gates = circuit.operations
    at = next((i for i, op in enumerate(gates) if runs_as(op) in transport_outcomes.TRANSPORTS), -1)
    if at < 0 or any(isinstance(gate, _NOT_UNITARY) for gate in gates[:at]):
        return None
    parts = Surrounded(gates[:at], gates[at], circuit.copy(operations=gates[at + 1 :]))
    internal = parts.template.registers["internal"]
    return parts if set(parts.carried) & set(parts.template.wires) == set(internal) else None


def shortcut(circuit: QuantumScript, tolerance: float) -> Shortcut | None:
    """The results of a circuit around a transport template, or None if it needs a state vector."""
    if (parts := surrounded(circuit)) is None:
        return None
    template, rest, carried = parts.template, parts.rest, parts.carried
    problem = template.problem
    unused = 2 ** len(template.registers["internal"]) - problem.dimension
    if parts.before and unused and not problem.is_explicit:
        # A black box may do anything on the values of ``internal`` beyond k.
        return None
    kept = template.registers.get("herald", Wires([])) + carried
    hides_place = set(rest.wires) & set(template.wires) <= set(kept)
    is_bare_test = hides_place and template.heralded and not (parts.before or template.data)
    if circuit.shots and len(circuit.wires) <= _FEW_WIRES and not is_bare_test:
        return None
    return (
        _through_density(parts, kept, tolerance) if hides_place else _with_place(parts, tolerance)
    )


def _through_density(parts: Surrounded, kept: Wires, tolerance: float) -> Shortcut | None:
    """The rest of the circuit sees the template through the state of a few wires alone."""
    template, rest = parts.template, parts.rest
    data = (value for operator in (*parts.before, template) for value in operator.data)
    is_traced = any(map(autodiff.is_traced, data))
    if is_traced and not measuring.takes_density(rest, kept):
        return None
    hidden = len(set(template.wires) - set(kept))
    if len(kept) > max(hidden, measuring.WIDEST_MATRIX):
        # The state vector is smaller than this density matrix.
        return None
    remedy = "Use smaller labels, or fewer wires around the template."
    require_state(len(kept) + len(kept + rest.wires), "transport.qubit", remedy)
    state = parts.final_state(tolerance)
    density = transport_outcomes.density_matrix(template, state, parts.carried)
    if autodiff.is_traced(density):
        return measuring.from_density(density, kept, rest)
    return measuring.purified(autodiff.as_complex(density), kept, rest)


def _with_place(parts: Surrounded, tolerance: float) -> Shortcut | None:
    """The walker's place is measured too, and the later gates act on what it carries."""
    template, rest, carried = parts.template, parts.rest, parts.carried
    if not (
        len(carried) <= measuring.WIDEST_MATRIX
        and measuring.are_gates(rest.operations)
        and all(carried.contains_wires(gate.wires) for gate in rest.operations)
        and measuring.are_diagonal(rest)
        and (transport_outcomes.place_wires(template) + carried).contains_wires(rest.wires)
    ):
        return None
    after = measuring.unitary(rest.operations, carried)
    state = transport_outcomes.transformed(parts.final_state(tolerance), after)
    return measuring.from_outcomes(transport_outcomes.tabulated(template, state, carried), rest)

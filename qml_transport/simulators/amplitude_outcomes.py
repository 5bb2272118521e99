"""The outcomes of the circuits that let A_K(U_AB) interfere: the Hadamard test and amplification.

Both see of a conversion only its amplitudes at t where the counter has returned to zero.
"""

import numpy as np
import pennylane as qp
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qml_transport.simulators import measuring
from qml_transport.simulators.boundary import Boundary, covered
from qml_transport.simulators.memory import require_state
from qml_transport.simulators.outcomes import Outcomes, fast_path, runs_as
from qml_transport.simulators.response.walker import walker_state
from qml_transport.simulators.wide.narrowing import is_wide
from qml_transport.templates.fixed_point import FixedPointGeneration
from qml_transport.templates.hadamard_test import AmplitudeTest


@fast_path(AmplitudeTest)
def _hadamard_test(template: AmplitudeTest, wires: Wires, tolerance: float) -> Outcomes | None:
    if (outputs := covered(template, wires, "test", "herald")) is None:
        return None
    problem = template.problem.explicit()
    walk = Boundary.of(problem, template.boundary_weight, template.calls, tolerance)
    arrived = walk.arrived()
    weight, amplitude = np.vdot(arrived, arrived).real, -np.vdot(walk.psi_t, arrived)
    fringe = 2 * (amplitude.imag if template.imaginary else amplitude.real)
    chances = np.array([1 - weight, 1 + weight + fringe, 1 - weight, 1 + weight - fringe]) / 4
    return Outcomes.dense(outputs, chances.clip(0))


@fast_path(FixedPointGeneration)
def _herald(template: FixedPointGeneration, wires: Wires, tolerance: float) -> Outcomes | None:
    if (herald := covered(template, wires, "herald")) is None:
        return None
    problem, calls = template.problem.explicit(), template.calls
    # The tolerance is shared among all uses of the conversion.
    share = tolerance / template.uses**2
    arrived = Boundary.of(problem, template.boundary_weight, calls, share).arrived()
    weight = min(np.vdot(arrived, arrived).real, 1)
    return Outcomes.dense(herald, _gains(template, weight) * [1 - weight, weight])


def _gains(template: FixedPointGeneration, weight: float) -> np.ndarray:
    """The factors on the probabilities of missing and of arriving, if one use arrives so often.

    Amplification stays in the plane of those two parts of the state, whatever the labels are.
    """
    factors = np.ones(2, dtype=complex)
    for target, start in np.exp(1j * template.phases):
        factors[1] *= target
        factors += (start - 1) * (factors @ [1 - weight, weight])
    return np.abs(factors) ** 2


def generated(circuit: QuantumScript, tolerance: float) -> QuantumScript | None:
    """A small circuit with the same results, if one goes on with a generated state alone."""
    template, rest = circuit[0], circuit.copy(operations=circuit.operations[1:])
    if runs_as(template) is not FixedPointGeneration:
        return None
    touched = Wires.shared_wires([rest.wires, template.wires])
    if (kept := covered(template, touched, "herald", "internal")) is None:
        return None
    problem, size = template.problem.explicit(), 2 ** (len(kept) - 1)
    settings = template.boundary_weight, template.calls
    mixed = not is_wide(problem)
    remedy = "Use smaller labels, or fewer wires around the template."
    require_state(mixed * len(kept) + len(kept + rest.wires), "transport.qubit", remedy)
    arrived = Boundary.of(problem, *settings, tolerance=None).arrived()
    weight = min(np.vdot(arrived, arrived).real, 1)
    missing, arriving = _gains(template, weight)
    if not mixed:
        if missing * (1 - weight) > tolerance:
            return None
        state = np.concatenate([np.zeros(size), arrived / np.sqrt(weight)])
        return rest.copy(operations=[qp.StatePrep(state, kept), *rest.operations])
    boundary, arcs = walker_state(problem, template.calls, template.boundary_weight, 0)
    pure, used = np.outer(arrived, arrived.conj()), len(arrived)
    density = np.zeros((2, size, 2, size), dtype=complex)
    density[0, :used, 0, :used] = missing * (boundary.sum(axis=0) + arcs.T @ arcs.conj() - pure)
    density[1, :used, 1, :used] = arriving * pure
    return measuring.purified(density.reshape(2 * size, 2 * size), kept, rest)

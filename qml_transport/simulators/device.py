"""The ``transport.qubit`` device."""

from numbers import Real
from typing import Any

import numpy as np
import pennylane as qp
from pennylane import measurements
from pennylane.devices import DefaultQubit, ExecutionConfig
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.simulators import frustration_outcomes  # noqa: F401 (registers its outcomes)
from qml_transport.simulators.memory import require_state
from qml_transport.simulators.outcomes import heralded_density, outcomes
from qml_transport.templates.transport import ConnectivityTest

_OF_OUTCOMES = (
    measurements.ProbabilityMP,
    measurements.SampleMP,
    measurements.CountsMP,
    measurements.ExpectationMP,
    measurements.VarianceMP,
)

_TINY = 1e-30
"""Added under square roots, so that a probability of zero keeps a finite derivative."""


class TransportQubit(DefaultQubit):
    """``default.qubit``, except that it runs this package's algorithms without a state vector.

    A circuit that is one algorithm template, measured on its output registers, is computed from
    the response of the walk. Its cost follows the edges of the graph, not 2^wires. Every other
    circuit runs as on ``default.qubit``.

    Args:
        wires, shots, seed, max_workers: as for ``default.qubit``.
        tolerance: the total variation distance allowed where a long run on a flat graph is
            extrapolated from its settled start. With 0, nothing is extrapolated.

    >>> qp.device("transport.qubit", seed=0, tolerance=0).name
    'transport.qubit'
    """

    tolerance: float

    def __init__(
        self,
        wires: Any = None,
        shots: Any = None,
        seed: Any = "global",
        max_workers: int | None = None,
        *,
        tolerance: float = 1e-5,
    ) -> None:
        if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
            raise TransportError(f"tolerance must be a number in [0, 1); got {tolerance!r}.")
        super().__init__(wires=wires, shots=shots, seed=seed, max_workers=max_workers)
        self.tolerance = float(tolerance)

    @property
    def name(self) -> str:
        return "transport.qubit"

    def execute(self, circuits: Any, execution_config: ExecutionConfig | None = None) -> Any:
        with qp.QueuingManager.stop_recording():
            if isinstance(circuits, QuantumScript):
                smaller: Any = self._stand_in(circuits)
            else:
                smaller = tuple(map(self._stand_in, circuits))
        return super().execute(smaller, execution_config)

    def _stand_in(self, circuit: QuantumScript) -> QuantumScript:
        """A small circuit with the same results, or else the circuit itself."""
        if not any(isinstance(operator, Template) for operator in circuit.operations):
            return circuit
        first = circuit.operations[0]
        if _has_response(first) and _names_its_wires(circuit):
            state = self._sampled_state(circuit) or self._purified_state(circuit)
            if state is not None:
                return circuit.copy(operations=[state, *circuit.operations[1:]])
        require_state(
            len(circuit.wires),
            self.name,
            "To do without a state vector, run one algorithm template alone and measure its "
            "output registers, such as registers['estimate'].",
        )
        return circuit

    def _sampled_state(self, circuit: QuantumScript) -> qp.StatePrep | None:
        """A state with the template's outcome probabilities, if nothing else is asked."""
        if len(circuit.operations) > 1 or not all(map(_is_diagonal, circuit.measurements)):
            return None
        wires = Wires.all_wires([measurement.wires for measurement in circuit.measurements])
        if (known := outcomes(circuit.operations[0], wires, self.tolerance)) is None:
            return None
        probabilities = qp.math.abs(known.marginal(wires) + _TINY)
        amplitudes = qp.math.sqrt(probabilities / qp.math.sum(probabilities))
        return qp.StatePrep(autodiff.as_complex(amplitudes), wires)

    def _purified_state(self, circuit: QuantumScript) -> qp.StatePrep | None:
        """A purification of a heralded state, if the circuit goes on with that state alone."""
        test, later = circuit[0], circuit[1:]
        if not isinstance(test, ConnectivityTest) or test.data:
            return None
        kept = test.registers["herald"] + test.registers["internal"]
        rest = [wire for wire in test.wires if wire not in kept]
        if any(wire in rest for item in later for wire in item.wires):
            return None
        weights, vectors = np.linalg.eigh(heralded_density(test, self.tolerance))
        state = vectors * np.sqrt(weights.clip(0) / weights.clip(0).sum())
        return qp.StatePrep(state.ravel(), [*kept, *(("purifier", wire) for wire in kept)])


def _has_response(operator: Operator) -> bool:
    """Whether an operator is a bare template, on a graph that can be written out.

    Writing a black box out would lose the gradient by its parameters.
    """
    if not isinstance(operator, Template) or not operator.is_plain:
        return False
    problem = getattr(operator, "problem", None)
    if problem is None or problem.is_explicit:
        return True
    return not any(map(autodiff.is_traced, problem.parameters))


def _names_its_wires(circuit: QuantumScript) -> bool:
    """Whether nothing in the circuit looks at all wires by naming none."""
    blind = any(isinstance(operator, qp.Snapshot) for operator in circuit.operations)
    whole = (type(m) is measurements.StateMP or not m.wires for m in circuit.measurements)
    return bool(circuit.measurements) and not blind and not any(whole)


def _is_diagonal(measurement: measurements.MeasurementProcess) -> bool:
    """Whether a measurement depends on the computational-basis probabilities alone."""
    observable = measurement.obs
    return isinstance(measurement, _OF_OUTCOMES) and (
        observable is None
        or (observable.has_diagonalizing_gates and not observable.diagonalizing_gates())
    )

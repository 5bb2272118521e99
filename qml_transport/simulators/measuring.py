"""From a template's outcomes or density matrix to the results of a circuit.

A plain state becomes a small stand-in circuit, so that ``default.qubit`` samples and measures it.
A traced state is measured here: its square root would have no derivative where it is singular.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pennylane as qp
from pennylane import measurements
from pennylane.measurements import MeasurementProcess
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.circuits.wrapped import holds_template
from qml_transport.graphs.labels import operator_matrix
from qml_transport.simulators.memory import OF_DENSITY, require_state
from qml_transport.simulators.outcomes import Outcomes

WIDEST_MATRIX = 10
"""The most wires on which the gates around a template are multiplied out."""

_MOMENTS = measurements.ExpectationMP, measurements.VarianceMP
_OF_OUTCOMES = measurements.ProbabilityMP, measurements.SampleMP, measurements.CountsMP, *_MOMENTS
_NOT_GATES = qp.ops.MidMeasure, qp.ops.Conditional, qp.Projector, qp.operation.StatePrepBase


class Measured(NamedTuple):
    """The result of each measurement of a circuit."""

    results: list[Tensor]


Shortcut: TypeAlias = QuantumScript | Measured
"""A circuit's results, or a small circuit that has them."""


def measured_wires(circuit: QuantumScript) -> Wires:
    """All wires that a circuit measures."""
    return Wires.all_wires([measurement.wires for measurement in circuit.measurements])


def are_diagonal(circuit: QuantumScript) -> bool:
    """Whether a circuit's measurements depend on the computational-basis probabilities alone."""
    return all(is_diagonal(each, bool(circuit.shots)) for each in circuit.measurements)


def is_diagonal(measurement: MeasurementProcess, is_sampled: bool = False) -> bool:
    """The same for one measurement. A sampled sum of Z gates is left to default.qubit to split."""
    observable = measurement.obs
    if not isinstance(measurement, _OF_OUTCOMES) or observable is None:
        return isinstance(measurement, _OF_OUTCOMES)
    if observable.pauli_rep is not None and isinstance(measurement, _MOMENTS) and not is_sampled:
        return all(set(word.values()) <= {"Z"} for word in observable.pauli_rep)
    if any(map(autodiff.is_traced, observable.data)) or not observable.has_diagonalizing_gates:
        return False
    return not observable.diagonalizing_gates()


def from_outcomes(known: Outcomes, circuit: QuantumScript) -> Shortcut:
    """The results of diagonal measurements."""
    wires = measured_wires(circuit)
    require_state(len(wires), "transport.qubit", "Measure fewer wires at a time.")
    if autodiff.is_traced(known.probabilities) and not circuit.shots:
        return Measured([_of_outcomes(each, known) for each in circuit.measurements])
    probabilities = qp.math.abs(known.marginal(wires))
    amplitudes = qp.math.sqrt(probabilities / qp.math.sum(probabilities))
    return circuit.copy(operations=[qp.StatePrep(autodiff.as_complex(amplitudes), wires)])


def _of_outcomes(measurement: MeasurementProcess, known: Outcomes) -> Tensor:
    probabilities = known.marginal(measurement.wires)
    if not isinstance(measurement, _MOMENTS):
        return probabilities
    probabilities, values = autodiff.alike(probabilities, _eigenvalues(measurement))
    weighted = probabilities * values
    return _moment(measurement, qp.math.sum(weighted), qp.math.sum(weighted * values))


def _eigenvalues(measurement: MeasurementProcess) -> Tensor:
    """The value of a diagonal observable on each basis state of its wires."""
    if measurement.obs is None or measurement.obs.pauli_rep is None:
        return measurement.eigvals()
    wires = measurement.wires
    states, terms = np.arange(2 ** len(wires)), [np.zeros(2 ** len(wires))]
    for word, coefficient in measurement.obs.pauli_rep.items():
        mask = sum(1 << len(wires) - 1 - wires.index(wire) for wire in word)
        factor, signs = autodiff.alike(coefficient, (-1.0) ** np.bitwise_count(states & mask))
        terms.append(factor * signs)
    return sum(autodiff.alike(*terms))


def _moment(measurement: MeasurementProcess, mean: Tensor, mean_square: Tensor) -> Tensor:
    is_mean = isinstance(measurement, measurements.ExpectationMP)
    return qp.math.real(mean if is_mean else mean_square - mean * mean)


def purified(density: np.ndarray, wires: Wires, rest: QuantumScript) -> Shortcut:
    """A circuit that prepares a density matrix on some wires, and goes on as ``rest`` does.

    If ``rest`` only asks about that matrix, these are its results.
    """
    is_direct = all(isinstance(each, OF_DENSITY) for each in rest.measurements)
    if is_direct and not (rest.operations or rest.shots) and wires.contains_wires(rest.wires):
        return Measured([_of_density(each, density, wires) for each in rest.measurements])
    weights, vectors = np.linalg.eigh(density)
    state = vectors * np.sqrt(weights.clip(0) / weights.clip(0).sum())
    prepare = qp.StatePrep(state.ravel(), [*wires, *(("purifier", wire) for wire in wires)])
    return rest.copy(operations=[prepare, *rest.operations])


def takes_density(rest: QuantumScript, wires: Wires) -> bool:
    """Whether :func:`from_density` can run a circuit that starts with a state on ``wires``."""
    kinds = measurements.ProbabilityMP, *_MOMENTS, *OF_DENSITY
    return (
        not rest.shots
        and len(wires + rest.wires) <= WIDEST_MATRIX
        and are_gates([each for each in rest.operations if not isinstance(each, qp.Projector)])
        and all(isinstance(each, kinds) for each in rest.measurements)
    )


def from_density(density: Tensor, wires: Wires, rest: QuantumScript) -> Measured:
    """The results of a circuit that starts with a density matrix on some wires, and zeros."""
    order = wires + rest.wires
    columns = unitary(rest.operations, order)[:, :: 2 ** (len(order) - len(wires))]
    density = _conjugated(density, columns)
    if any(isinstance(each, qp.Projector) for each in rest.operations):
        # A projector among the gates is a postselection.
        density = density / qp.math.sum(autodiff.diagonal(density))
    return Measured([_of_density(each, density, order) for each in rest.measurements])


def _of_density(measurement: MeasurementProcess, density: Tensor, order: Wires) -> Tensor:
    if isinstance(measurement, OF_DENSITY):
        # PennyLane's entropies take the label of a wire for its position.
        placed = measurement.map_wires({wire: i for i, wire in enumerate(order)})
        return placed.process_density_matrix(density, Wires(range(len(order))))
    if isinstance(measurement, _MOMENTS) and measurement.obs is not None:
        density, matrix = autodiff.alike(density, operator_matrix(measurement.obs, order))
        weighted = matrix @ density
        mean, mean_square = (autodiff.diagonal(each) for each in (weighted, matrix @ weighted))
        return _moment(measurement, qp.math.sum(mean), qp.math.sum(mean_square))
    rotated = _conjugated(density, unitary(measurement.diagonalizing_gates(), order))
    return _of_outcomes(measurement, Outcomes.dense(order, autodiff.diagonal(rotated)))


def are_gates(operators: Sequence[Operator]) -> bool:
    """Whether some operators are all unitary gates with a differentiable matrix."""
    traced = [each for each in operators if any(map(autodiff.is_traced, each.data))]
    have_matrices = all(each.has_matrix and not isinstance(each, _NOT_GATES) for each in operators)
    return have_matrices and not holds_template(traced)


def unitary(gates: Sequence[Operator], order: Wires) -> Tensor:
    """The matrix of some gates in time order."""
    product = np.eye(2 ** len(order))
    for gate in gates:
        factor, product = autodiff.alike(operator_matrix(gate, order), product)
        product = factor @ product
    return product


def _conjugated(density: Tensor, matrix: Tensor) -> Tensor:
    density, matrix = autodiff.alike(density, matrix)
    return matrix @ density @ autodiff.dagger(matrix)

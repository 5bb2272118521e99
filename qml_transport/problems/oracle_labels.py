"""The label that O_G applies at each address: as a matrix, or as gates if it is wide."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cache

import numpy as np
import pennylane as qp

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.errors import TooLargeError, TransportError
from qml_transport.graphs.labels import Labels, MatrixLabels, OperatorLabels, qubits_for
from qml_transport.graphs.labels.gate_lists import Gate, gates_of
from qml_transport.graphs.labels.lightning import displacement
from qml_transport.graphs.labels.products import product
from qml_transport.parameters import find_parameters, frozen
from qml_transport.problems.addresses import TOLERANCE
from qml_transport.problems.oracle_runs import REMEDY, Oracle, Routes, refuse
from qml_transport.problems.problem import Problem

_MOST_INPUTS = 2**23
_ENTRIES_AT_ONCE = 2**16


class Steps(ABC):
    """The address to which O_G takes each address, or -1 for several, and the label on the way."""

    destinations: np.ndarray

    @abstractmethod
    def labels(self, addresses: np.ndarray) -> Labels:
        """The labels at some addresses."""

    @abstractmethod
    def not_identity(self, addresses: np.ndarray) -> np.ndarray:
        """Whether the label at each of some addresses differs from the identity."""

    @abstractmethod
    def not_undone(self, addresses: np.ndarray) -> np.ndarray:
        """Whether the label at each differs from the inverse of that at its destination."""


class MatrixSteps(Steps):
    """A table of k x k matrices."""

    def __init__(self, problem: Problem, count: int) -> None:
        self._problem, k = problem, problem.dimension
        checks.require_memory(count * (48 * k**2 + 100), "Writing the black box out", REMEDY)
        self.destinations = np.arange(count)
        self._matrices = np.zeros((count, k, k), dtype=complex)

    def fill_by_routes(self, oracle: Oracle) -> None:
        """Run O_G once on each address."""
        k = self._problem.dimension
        for routes in oracle.routes(np.arange(len(self.destinations)), "internal"):
            states = oracle.carried_states(routes, 2 ** qubits_for(k), k)
            self._require_within(routes.start[(np.abs(states[:, k:]) > TOLERANCE).any(axis=(1, 2))])
            self.destinations[routes.start], self._matrices[routes.start] = (
                routes.end,
                states[:, :k],
            )

    def fill_by_terms(self, oracle: Oracle) -> None:
        """Run O_G on each address with each internal basis state."""
        count, k = len(self.destinations), self._problem.dimension
        if count * k > _MOST_INPUTS:
            raise TooLargeError(
                f"Writing the black box out takes {count * k} runs of O_G, and the limit is "
                f"{_MOST_INPUTS}. {REMEDY}"
            )
        self._matrices.fill(0)
        lowest, highest = np.full(count, count), np.full(count, -1)
        for start, before, end, after, amplitude in oracle.terms(np.arange(count), k):
            large = np.abs(amplitude) > TOLERANCE
            np.minimum.at(lowest, start[large], end[large])
            np.maximum.at(highest, start[large], end[large])
            self._require_within(start[large & (after >= k)])
            kept = (end == lowest[start]) & (after < k)
            self._matrices[start[kept], after[kept], before[kept]] = amplitude[kept]
        self.destinations = np.where(lowest == highest, lowest, -1)

    def _require_within(self, astray: np.ndarray) -> None:
        k = self._problem.dimension
        message = f"The label of O_G at {{}} leaves the first {k} basis states; raise dimension."
        refuse(self._problem, astray, message)

    def labels(self, addresses: np.ndarray) -> Labels:
        return MatrixLabels.checked(self._matrices[addresses], lambda _: "a label of O_G")

    def not_identity(self, addresses: np.ndarray) -> np.ndarray:
        identity = np.eye(self._problem.dimension)
        return _differing(self._matrices[some] - identity for some in self._pieces(addresses))

    def not_undone(self, addresses: np.ndarray) -> np.ndarray:
        return _differing(
            self._matrices[some] - autodiff.dagger(self._matrices[self.destinations[some]])
            for some in self._pieces(addresses)
        )

    def _pieces(self, addresses: np.ndarray) -> list[np.ndarray]:
        entries = len(addresses) * self._problem.dimension**2
        return np.array_split(addresses, 1 + entries // _ENTRIES_AT_ONCE)


def _differing(differences: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([(np.abs(each) > TOLERANCE).any(axis=(1, 2)) for each in differences])


class GateSteps(Steps):
    """The gates that each address picks. They are compared on a random state, as in ``probing``."""

    def __init__(self, problem: Problem, count: int, oracle: Oracle) -> None:
        self._dimension = problem.dimension
        self.destinations, self._numbers = np.arange(count), np.zeros(count, dtype=int)
        known: dict[tuple, int] = {}
        for routes in oracle.routes(np.arange(count), "internal", whole=True):
            self.destinations[routes.start] = routes.end
            self._numbers[routes.start] = [
                known.setdefault(h, len(known)) for h in _histories(routes)
            ]
        gate = cache(lambda number, option: oracle.gates[number].gate(option))
        with qp.QueuingManager.stop_recording():
            self._operators = [
                product(
                    [*(gate(*pick) for pick in picks), *([qp.GlobalPhase(-angle)] if angle else [])]
                )
                for angle, *picks in known
            ]

    def labels(self, addresses: np.ndarray) -> Labels:
        operators = tuple(self._operators[number] for number in self._numbers[addresses])
        return OperatorLabels(operators, self._dimension)

    def not_identity(self, addresses: np.ndarray) -> np.ndarray:
        return self._moving(self._numbers[addresses, None])

    def not_undone(self, addresses: np.ndarray) -> np.ndarray:
        return self._moving(
            self._numbers[np.column_stack([addresses, self.destinations[addresses]])]
        )

    def _moving(self, sequences: np.ndarray) -> np.ndarray:
        """Whether each row of labels, applied in turn, moves a random state."""
        distinct, rows = np.unique(sequences, axis=0, return_inverse=True)
        operators = [[self._operators[number] for number in row] for row in distinct]
        parameters, num_wires = find_parameters(operators), qubits_for(self._dimension)
        is_hidden = any(autodiff.concrete(value) is None for value in parameters)
        if is_hidden and qp.math.get_interface(*parameters) == "jax":
            traced = [[g for label in row for g in gates_of(label)] for row in operators]
            _check_when_run(traced, num_wires)
            return np.zeros(len(sequences), dtype=bool)
        circuits = ([g for label in row for g in gates_of(frozen(label))] for row in operators)
        return (np.array([displacement(gates, num_wires) for gates in circuits]) > TOLERANCE)[rows]


def _check_when_run(circuits: list[list[Gate]], num_wires: int) -> None:
    """Under ``jax.jit``, fail each call whose values keep a circuit from being the identity."""
    import jax

    # The callback outlives the trace, so it must not hold on to traced values.
    blanks = [[gate._replace(value=None) for gate in gates] for gates in circuits]

    def check(values: list[list[Tensor]]) -> None:
        for gates, row in zip(blanks, values, strict=True):
            bound = [gate._replace(value=value) for gate, value in zip(gates, row, strict=True)]
            if displacement(bound, num_wires) > TOLERANCE:
                raise TransportError(
                    "A label of O_G is not undone on the way back, or acts where there is no edge. "
                    "Run without jit to learn the vertex and index."
                )

    jax.debug.callback(check, [[gate.value for gate in gates] for gates in circuits])


def _histories(routes: Routes) -> list[tuple]:
    """The angle of each run's phase, followed by the gates and options that it picked."""
    angles = np.angle(routes.phase)
    histories: list[list] = [[angle] for angle in np.where(abs(angles) > 1e-13, angles, 0).tolist()]
    for number, runs, options in routes.picks:
        for run, option in zip(runs.tolist(), options.tolist(), strict=True):
            histories[run].append((number, option))
    return list(map(tuple, histories))

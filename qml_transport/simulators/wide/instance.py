"""A problem as lists of gates, with its traced values set apart from the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.deferred import is_operator
from qml_transport.graphs.labels import qubits_for
from qml_transport.graphs.labels.gate_lists import MATRIX, Gate, gates_of
from qml_transport.graphs.labels.lightning import Simulator
from qml_transport.problems.explicit import TransportProblem

Position = tuple[int, int]
"""The number of a circuit, and that of a gate in it."""

_PASSES_AROUND = 4
"""The copies and sums of a state that go with each application of a label."""

_CALL_WORK = 3000
"""What it costs to start a kernel, in products of two numbers."""


@dataclass(frozen=True)
class Instance:
    """The gates of a problem.

    Attributes:
        problem: the problem, for its weighted graph and its terminals.
        circuits: the gates of each label, and then those of O_s and O_t.
        vectors: psi_s and psi_t by terminal, where they are given as amplitudes and not as gates.
        trainable: the gates whose values are traced, or were so before :meth:`bound`.
    """

    problem: TransportProblem
    circuits: Sequence[Sequence[Gate]]
    vectors: dict[int, Tensor]
    trainable: Sequence[Position]

    @classmethod
    def of(cls, problem: TransportProblem) -> Self:
        """Take apart a problem whose labels are operators."""
        circuits = [gates_of(label) for label in problem.graph.unitaries.operators or ()]
        circuits += [gates_of(state) if is_operator(state) else [] for state in problem.states]
        vectors = {b: state for b, state in enumerate(problem.states) if not is_operator(state)}
        traced = [
            (number, place)
            for number, gates in enumerate(circuits)
            for place, gate in enumerate(gates)
            if gate.value is not None and autodiff.is_traced(gate.value)
        ]
        return cls(problem, circuits, vectors, traced)

    def oracle(self, terminal: int) -> int:
        """The number of the circuit that prepares the state of a terminal, 0 for s or 1 for t."""
        return len(self.circuits) - 2 + terminal

    def _positions(self, matrices: bool) -> list[Position]:
        return [
            (c, g) for c, g in self.trainable if (self.circuits[c][g].name == MATRIX) == matrices
        ]

    def inputs(self) -> list[Tensor]:
        """The arrays that may be traced: all angles as one, each matrix, and each vector."""
        return self.packed(
            {(c, g): self.circuits[c][g].value for c, g in self.trainable}, self.vectors
        )

    def packed(self, gates: dict[Position, Tensor], vectors: Tensor) -> list[Tensor]:
        """A value for each trainable gate and each terminal, in the layout of :meth:`inputs`."""
        angles = [gates[position] for position in self._positions(False)]
        matrices = [gates[position] for position in self._positions(True)]
        return [autodiff.stack([*angles, 0.0]), *matrices, *(vectors[b] for b in self.vectors)]

    def bound(self, angles: np.ndarray, *arrays: np.ndarray) -> Self:
        """The instance with NumPy values in place of its :meth:`inputs`."""
        circuits, rest = [list(gates) for gates in self.circuits], iter(arrays)
        for matrices, values in ((False, angles.real), (True, rest)):
            for (c, g), value in zip(self._positions(matrices), values, strict=False):
                circuits[c][g] = circuits[c][g]._replace(value=value)
        return replace(self, circuits=circuits, vectors=dict(zip(self.vectors, rest, strict=True)))

    @property
    def step_work(self) -> int:
        """Roughly the time of a step that applies each label both ways, in products of numbers."""
        passes = sum(len(gates) + _PASSES_AROUND for gates in self.circuits[:-2])
        return 2 * passes * (self.problem.dimension + _CALL_WORK)

    @cached_property
    def simulator(self) -> Simulator:
        """The register on which the gates are applied."""
        return Simulator(qubits_for(self.problem.dimension))

    @cached_property
    def states(self) -> tuple[np.ndarray, ...]:
        """The amplitudes of psi_s and psi_t."""
        prepared = self.simulator.prepared
        return tuple(
            autodiff.as_complex(self.vectors[b])
            if b in self.vectors
            else prepared(self.circuits[self.oracle(b)])
            for b in range(2)
        )

    def carried(self, arc: int, state: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """What a state at the tail of an arc becomes at its head."""
        arcs = self.problem.graph.topology.arcs
        return self.simulator.applied(
            self.circuits[arcs.edge[arc]], state, not arcs.forward[arc], out
        )

    def arcs_from(self, vertex: int) -> Iterator[tuple[int, int]]:
        """Each arc that leaves a vertex, with its head."""
        arcs = self.problem.graph.topology.arcs
        for arc in range(arcs.offsets[vertex], arcs.offsets[vertex + 1]):
            yield arc, int(arcs.head[arc])

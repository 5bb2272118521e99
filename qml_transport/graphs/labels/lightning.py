"""Applying gates to state vectors, with the kernels of ``lightning.qubit``.

This file alone uses the device's compiled state vector class. Going through the device itself
would build and check a tape, and allocate a state, for each application of a label.
"""

from collections.abc import Sequence

import numpy as np

from qml_transport import checks
from qml_transport.graphs.labels.gate_lists import MATRIX, ROTATIONS, Gate

_WITH_ONE_CONTROL = {
    "PauliX": "CNOT",
    "PauliY": "CY",
    "PauliZ": "CZ",
    "RX": "CRX",
    "RY": "CRY",
    "RZ": "CRZ",
    "PhaseShift": "ControlledPhaseShift",
}
"""These kernels are about twice as fast as those for any number of controls."""

_TO_Z = {
    "X": np.array([[1, 1], [1, -1 + 0j]]) / 2**0.5,
    "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5,
}


class Simulator:
    """A register of qubits that holds one state at a time."""

    def __init__(self, num_wires: int) -> None:
        from pennylane_lightning.lightning_qubit_ops import StateVectorC128

        self.num_wires, self.dimension = num_wires, 2**num_wires
        require_states(2, self.dimension, f"Applying gates to {num_wires} wires")
        self._state = StateVectorC128(num_wires)

    def load(self, state: np.ndarray) -> None:
        """Set the register to a copy of a vector, which need not be normalised."""
        self._state.updateData(np.ascontiguousarray(state, dtype=complex))

    def read(self, out: np.ndarray | None = None) -> np.ndarray:
        """A copy of the register's state."""
        out = np.empty(self.dimension, dtype=complex) if out is None else out
        self._state.getState(out)
        return out

    def run(self, gates: Sequence[Gate], inverse: bool = False) -> None:
        """Apply gates whose values are not traced, or undo them."""
        for gate in reversed(gates) if inverse else gates:
            self._apply(gate, gate.inverse != inverse)

    def applied(
        self,
        gates: Sequence[Gate],
        state: np.ndarray,
        inverse: bool = False,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """The vector that the gates, or their inverse, make of a state."""
        self.load(state)
        self.run(gates, inverse)
        return self.read(out)

    def prepared(self, gates: Sequence[Gate]) -> np.ndarray:
        """The vector that the gates make of the zero state."""
        self._state.resetStateVector()
        self.run(gates)
        return self.read()

    def _apply(self, gate: Gate, inverse: bool) -> None:
        name, wires, value, condition, _ = gate
        if condition and not name:
            # The kernel for a controlled phase needs a wire that is no control.
            *others, (wire, bit) = condition.items()
            phases = np.exp(-0.5j * float(value) * (np.arange(2) == bit))
            name, wires, value, condition = MATRIX, (wire,), np.diag(phases), dict(others)
        controls = [list(condition), list(map(bool, condition.values()))] if condition else []
        if name == MATRIX:
            kernel = self._state.applyControlledMatrix if condition else self._state.applyMatrix
            kernel(np.ascontiguousarray(value, dtype=complex), *controls, wires, inverse)
            return
        angles = [] if value is None else [float(value)]
        if not name:
            name, angles = "GlobalPhase", [angles[0] / 2]
        elif name in ROTATIONS or set(name) == {"Z"}:
            name = ROTATIONS.get(name, "MultiRZ")
        elif gate.is_rotation:
            self._rotate(gate, inverse)
            return
        if name in _WITH_ONE_CONTROL and list(condition.values()) == [1]:
            name, controls, wires = _WITH_ONE_CONTROL[name], [], (*condition, *wires)
        getattr(self._state, name)(*controls, wires, inverse, angles)

    def _rotate(self, gate: Gate, inverse: bool) -> None:
        """A rotation about any Pauli word. Its kernel takes no controls, but MultiRZ does."""
        if not gate.condition:
            self._state.applyPauliRot(gate.wires, inverse, [float(gate.value)], gate.name)
            return
        letters = zip(gate.name, gate.wires, strict=True)
        basis = [Gate(MATRIX, (wire,), _TO_Z[p], {}, False) for p, wire in letters if p != "Z"]
        self.run(basis)
        self._apply(gate._replace(name="Z" * len(gate.wires)), inverse)
        self.run(basis, inverse=True)


def random_state(dimension: int) -> np.ndarray:
    """A unit vector that is drawn uniformly, with a fixed seed so that a verdict is repeatable."""
    state = np.random.default_rng(0).standard_normal(2 * dimension).view(complex)
    state *= 1 / np.linalg.norm(state)
    return state


def displacement(gates: Sequence[Gate], num_wires: int) -> float:
    """How far some gates move a random unit vector. ``probing.py`` says what that can miss."""
    if not gates:
        return 0.0
    require_states(4, 2**num_wires, "Comparing labels")
    simulator = Simulator(num_wires)
    state = random_state(simulator.dimension)
    return float(np.linalg.norm(simulator.applied(gates, state) - state))


def require_states(count: int, dimension: int, work: str, remedy: str = "") -> None:
    """Refuse work that would hold more state vectors than fit in memory."""
    checks.require_memory(
        16 * count * dimension,
        f"{work}, with {count} states of {dimension} amplitudes,",
        remedy or "Use labels on fewer wires. estimate_resources counts at any size.",
    )

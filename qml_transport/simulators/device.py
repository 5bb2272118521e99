"""The ``transport.qubit`` device."""

import inspect
from collections.abc import Sequence
from numbers import Real
from typing import Any

import pennylane as qp
from pennylane.devices import DefaultQubit, Device, ExecutionConfig
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.measurements import StateMP
from pennylane.tape import QuantumScript
from pennylane.typing import Result

from qml_transport.autodiff import Tensor, is_traced
from qml_transport.circuits import batches
from qml_transport.circuits.wrapped import holds_template
from qml_transport.errors import TransportError
from qml_transport.simulators import fast_paths, measuring, surroundings  # noqa: F401
from qml_transport.simulators.amplitude_outcomes import generated
from qml_transport.simulators.measuring import Measured, Shortcut
from qml_transport.simulators.memory import require_state
from qml_transport.simulators.outcomes import outcomes
from qml_transport.simulators.wide import surroundings as wide_surroundings


@simulator_tracking
@single_tape_support
class _Shortcuts(Device):
    """Executes by shortcuts where there are any. A tracker sees the circuits as they were given."""

    tolerance: float

    def execute(
        self, circuits: Sequence[QuantumScript], execution_config: ExecutionConfig | None = None
    ) -> tuple[Result, ...]:
        with qp.QueuingManager.stop_recording():
            plans = [self._plan(circuit) for circuit in circuits]
        tapes = [item for plan, _ in plans for item in plan if not isinstance(item, Measured)]
        simulated = iter(inspect.unwrap(DefaultQubit.execute)(self, tapes, execution_config))

        def result(item: Shortcut) -> Result:
            if not isinstance(item, Measured):
                return next(simulated)
            found = [_in_interface(each, execution_config) for each in item.results]
            return found[0] if len(found) == 1 else tuple(found)

        return tuple(
            batches.stacked([result(item) for item in plan]) if is_split else result(plan[0])
            for plan, is_split in plans
        )

    def _plan(self, circuit: QuantumScript) -> tuple[list[Shortcut], bool]:
        """What to run for a circuit, and whether that is one item for each of its batch."""
        if not holds_template(circuit.operations):
            return [circuit], False
        found = []
        for item in batches.unbatched(circuit):
            if (shortcut := _shortcut(item, self.tolerance)) is None:
                is_trained = any(map(is_traced, circuit.get_parameters(trainable_only=False)))
                remedy = _WITHOUT_A_STATE + is_trained * _WITH_A_GRADIENT
                require_state(len(circuit.wires), self.name, remedy)
                return [circuit], False
            found.append(shortcut)
        return found, circuit.batch_size is not None


def _in_interface(result: Tensor, config: ExecutionConfig | None) -> Tensor:
    """A result in the caller's framework. Under backpropagation, that is the device's job."""
    if config is None or config.gradient_method != "backprop" or is_traced(result):
        return result
    like = config.interface.get_like()
    return result if like == "numpy" else qp.math.asarray(result, like=like)


_WITHOUT_A_STATE = (
    "To do without a state vector, run one algorithm template and measure its output registers, "
    "such as registers['estimate']. Gates around a transport template may touch 'internal', and "
    "after it 'herald'."
)
_WITH_A_GRADIENT = (
    " Under grad, jit or vmap, only the transport templates, OverlapEstimation, HeraldedEstimation "
    "and FrustrationTest do without one."
)


class TransportQubit(_Shortcuts, DefaultQubit):
    """``default.qubit``, except that it runs this package's algorithms without a state vector.

    A circuit that is one algorithm template, measured on its output registers, is computed from
    the response of the walk. Its cost follows the edges of the graph, not 2^wires. A transport
    template may also have gates around it, on ``internal`` and on wires outside it. Every other
    circuit runs as on ``default.qubit``.

    Args:
        wires, shots, seed, max_workers: as for ``default.qubit``.
        tolerance: the total variation distance that the shortcuts in a long run may cost. With 0,
            every call is simulated.

    >>> qp.device("transport.qubit", seed=0, tolerance=0).name
    'transport.qubit'
    """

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


def _shortcut(circuit: QuantumScript, tolerance: float) -> Shortcut | None:
    if not _names_its_wires(circuit):
        return None
    if (found := wide_surroundings.shortcut(circuit, tolerance)) is not None:
        return found
    if len(circuit.operations) == 1 and measuring.are_diagonal(circuit):
        known = outcomes(circuit[0], measuring.measured_wires(circuit), tolerance)
        if known is not None:
            return measuring.from_outcomes(known, circuit)
    if (smaller := generated(circuit, tolerance)) is not None:
        return smaller
    return surroundings.shortcut(circuit, tolerance)


def _names_its_wires(circuit: QuantumScript) -> bool:
    """Whether nothing in the circuit looks at all wires by naming none."""
    blind = any(isinstance(operator, qp.Snapshot) for operator in circuit.operations)
    whole = (type(each) is StateMP or not each.wires for each in circuit.measurements)
    return bool(circuit.measurements) and not blind and not any(whole)

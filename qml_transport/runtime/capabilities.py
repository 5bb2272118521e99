"""What each device can do. This is the only module that knows devices by their names."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from pennylane.devices import DefaultQubit, Device, LegacyDeviceFacade

from qml_transport.errors import TransportError
from qml_transport.simulators.memory import require_state

DeviceLike: TypeAlias = Device | str
"""A PennyLane device, or the name of one."""

DOUBLE, SINGLE = (float(np.finfo(kind).eps) for kind in (np.float64, np.float32))


def _no_options(rng: np.random.Generator | None) -> dict[str, Any]:
    return {}


def _aer_options(rng: np.random.Generator | None) -> dict[str, Any]:
    if rng is None:
        # Only this back end has exact results, but its samples ignore the seed.
        return {"backend": "aer_simulator_statevector"}
    return {"seed_simulator": int(rng.integers(2**31))}


@dataclass(frozen=True)
class Capabilities:
    """What a device can do. The defaults are those of hardware, and of any unknown device."""

    name: str = ""
    is_exact: bool = False
    """Whether it is a simulator that gives exact results without shots."""
    has_probabilities: bool = True
    """Whether it gives probabilities, samples and density matrices, besides expectation values."""
    prefers_expectations: bool = False
    """Whether its probabilities are missing, or have a gradient that is slow or NaN at 0."""
    backpropagates: bool = False
    """Whether it runs a template whole, and so can differentiate by matrices."""
    has_response: bool = False
    """Whether it runs the algorithms without a state vector."""
    state_copies: int = 0
    """How many copies of the state it holds in this process."""
    is_mixed: bool = False
    """Whether that state is a density matrix."""
    rounding: float = DOUBLE
    """The smallest change of an angle that reliably reaches a result."""
    extra: str = ""
    """The extra of this package that installs it."""
    packages: str = ""
    """The packages in that extra."""
    options: Callable[[np.random.Generator | None], dict[str, Any]] = _no_options
    """The arguments that load it: seeded from a generator for sampling, or else exact."""

    def require_probabilities(self, what: str) -> None:
        """Refuse to measure ``what`` on a device that has expectation values only."""
        if not self.has_probabilities:
            raise TransportError(f"{self.name} cannot return {what}; use another device.")

    def require_state(self, num_wires: int, remedy: str) -> None:
        """Refuse a state that would not fit, before it is allocated."""
        require_state(num_wires, self.name, remedy, copies=self.state_copies, mixed=self.is_mixed)


_SIMULATOR = Capabilities(is_exact=True, state_copies=4)
_CIRQ = replace(_SIMULATOR, rounding=SINGLE, extra="cirq", packages="pennylane-cirq")
_QISKIT = Capabilities(rounding=SINGLE, extra="qiskit", packages="pennylane-qiskit")

_KNOWN = {
    "transport.qubit": replace(_SIMULATOR, backpropagates=True, has_response=True),
    "default.qubit": replace(_SIMULATOR, backpropagates=True),
    "default.mixed": replace(_SIMULATOR, prefers_expectations=True, is_mixed=True),
    "default.tensor": Capabilities(
        is_exact=True,
        has_probabilities=False,
        prefers_expectations=True,
        extra="tensor",
        packages="quimb",
    ),
    "default.": _SIMULATOR,
    "reference.": _SIMULATOR,
    "lightning.": replace(_SIMULATOR, prefers_expectations=True, state_copies=2),
    "cirq.mixed": replace(_CIRQ, is_mixed=True),
    "cirq.": _CIRQ,
    "qulacs.": replace(_SIMULATOR, extra="qulacs", packages="pennylane-qulacs qulacs"),
    "qiskit.aer": replace(_QISKIT, state_copies=4, options=_aer_options),
    "qiskit.": _QISKIT,
}
"""By the start of a device's name. The first that matches holds."""


def capabilities(device: DeviceLike) -> Capabilities:
    """What a device can do, without loading it."""
    name = name_of(device)
    kind = name
    if isinstance(device, DefaultQubit) and not name.startswith(tuple(_KNOWN)):
        kind = "default.qubit"
    known = next((each for start, each in _KNOWN.items() if kind.startswith(start)), Capabilities())
    if getattr(device, "c_dtype", None) == np.complex64:
        known = replace(known, rounding=SINGLE)
    return replace(known, name=name)


def name_of(device: DeviceLike) -> str:
    """The name under which PennyLane loads a device."""
    if isinstance(device, str):
        return device
    if not isinstance(device, Device):
        raise TransportError(f"device must be a PennyLane device or its name; got {device!r}.")
    return str(device.short_name if isinstance(device, LegacyDeviceFacade) else device.name)

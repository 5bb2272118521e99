"""Running a template on a device that is given by name or as an object."""

from typing import Any

import numpy as np
import pennylane as qp
from pennylane.devices import DefaultQubit, Device, LegacyDeviceFacade

from qml_transport import checks
from qml_transport.circuits.counting import count
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.simulators.memory import require_state

DeviceLike = Any
"""A PennyLane device, or the name of one."""

_EXTRAS = {
    "qiskit": ("qiskit", "pennylane-qiskit"),
    "cirq": ("cirq", "pennylane-cirq"),
    "qulacs": ("qulacs", "pennylane-qulacs qulacs"),
    "default.tensor": ("tensor", "quimb"),
}
_SIMULATORS = ("default.", "lightning.", "reference.", "transport.", "cirq.", "qulacs.")
_BYTES_PER_GATE = 1000
_SMALLER = "Use device='transport.qubit', method='heralded' or a larger epsilon."


def name_of(device: DeviceLike) -> str:
    """The name under which PennyLane loads a device."""
    if isinstance(device, str):
        return device
    if not isinstance(device, Device):
        raise TransportError(f"device must be a PennyLane device or its name; got {device!r}.")
    return str(device.short_name if isinstance(device, LegacyDeviceFacade) else device.name)


def gives_probabilities(device: DeviceLike) -> bool:
    """Whether a device is a simulator that can return exact probabilities."""
    return name_of(device).startswith(_SIMULATORS)


def refuse_on_tensor(device: DeviceLike, what: str) -> None:
    """Refuse to measure on ``default.tensor`` what it lacks: all but expectations and the state."""
    if name_of(device) == "default.tensor":
        raise TransportError(f"default.tensor cannot return {what}; use another device.")


def check_fits(template: Template, device: DeviceLike) -> None:
    """Refuse a template that a simulator could not hold, before anything is allocated."""
    name, size = name_of(device), len(template.wires)
    if not isinstance(device, str) and device.wires is not None and len(device.wires) < size:
        raise TransportError(
            f"The circuit has {size} wires, but the device has {len(device.wires)}; "
            "give it more, or pass its name."
        )
    if name == "transport.qubit":
        return
    if name != "default.tensor" and (gives_probabilities(device) or name == "qiskit.aer"):
        require_state(size, name, _SMALLER, mixed="mixed" in name)
    if name != "default.qubit" and not isinstance(device, DefaultQubit):
        gates = count(template, open_oracles=True).total()
        work = f"Decomposing the circuit on {size} wires into {gates} gates for {name}"
        checks.require_memory(_BYTES_PER_GATE * gates, work, _SMALLER)


def on_device(
    template: Template, device: DeviceLike, rng: np.random.Generator | None = None
) -> tuple[Template, Device]:
    """The device, and the template on its wires. ``rng`` seeds a device that samples."""
    check_fits(template, device)
    if isinstance(device, str):
        options: dict[str, Any] = {}
        if device == "qiskit.aer" and rng is not None:
            options["seed_simulator"] = int(rng.integers(2**31))
        elif device == "qiskit.aer":
            # Only this back end has exact results, but its samples ignore the seed.
            options["backend"] = "aer_simulator_statevector"
        return template, _load(device, len(template.wires), options)
    if device.wires is not None:
        template = template.map_wires(dict(zip(template.wires, device.wires, strict=False)))
    return template, device


def _load(name: str, num_wires: int, options: dict[str, Any]) -> Device:
    if name == "transport.qubit":
        # Looking the entry point up would read the metadata of every installed package.
        from qml_transport.simulators.device import TransportQubit

        return TransportQubit()
    try:
        return qp.device(name, wires=num_wires, **options)
    except (qp.exceptions.DeviceError, ImportError) as error:
        for prefix, (extra, packages) in _EXTRAS.items():
            if name.startswith(prefix):
                raise TransportError(
                    f"Cannot load the device {name!r}. Install it with `pip install {packages}`, "
                    f"or with `pip install '.[{extra}]'` in a clone of qml_transport."
                ) from error
        raise TransportError(
            f"Cannot load the device {name!r}; check its name, and install its plugin."
        ) from error

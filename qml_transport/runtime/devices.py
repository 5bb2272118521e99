"""Running a template on a device that is given by name or as an object."""

import numpy as np
import pennylane as qp
from pennylane.devices import Device

from qml_transport import checks
from qml_transport.circuits.counting import count
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.parameters import batch_item
from qml_transport.runtime.capabilities import Capabilities, DeviceLike, capabilities, name_of

__all__ = ["DeviceLike", "capabilities", "check_fits", "name_of", "on_device"]

_BYTES_PER_GATE = 1000
_SMALLER = "Use device='transport.qubit', method='sampling' or a larger epsilon."


def check_fits(template: Template, device: DeviceLike, *, spare_wires: int = 0) -> None:
    """Refuse a template that a simulator could not hold, before anything is allocated."""
    able, size = capabilities(device), len(template.wires) + spare_wires
    if not isinstance(device, str) and device.wires is not None and len(device.wires) < size:
        raise TransportError(
            f"The circuit has {size} wires, but the device has {len(device.wires)}; "
            "give it more, or pass its name."
        )
    if not able.has_response:
        able.require_state(size, _SMALLER)
    if not able.backpropagates:
        gates = count(batch_item(template, 0), open_oracles=True).total()
        work = f"Decomposing the circuit on {size} wires into {gates} gates for {able.name}"
        checks.require_memory(_BYTES_PER_GATE * gates, work, _SMALLER)


def on_device(
    template: Template,
    device: DeviceLike,
    rng: np.random.Generator | None = None,
    *,
    spare_wires: int = 0,
) -> tuple[Template, Device]:
    """The device, and the template on its first wires. ``rng`` seeds a device that samples."""
    check_fits(template, device, spare_wires=spare_wires)
    if isinstance(device, str):
        return template, _load(capabilities(device), len(template.wires) + spare_wires, rng)
    if device.wires is not None:
        template = template.map_wires(dict(zip(template.wires, device.wires, strict=False)))
    return template, device


def _load(able: Capabilities, num_wires: int, rng: np.random.Generator | None) -> Device:
    if able.has_response:
        # Looking the entry point up would read the metadata of every installed package.
        from qml_transport.simulators.device import TransportQubit

        return TransportQubit()
    try:
        return qp.device(able.name, wires=num_wires, **able.options(rng))
    except (qp.exceptions.DeviceError, ImportError) as error:
        if able.extra:
            raise TransportError(
                f"Cannot load the device {able.name!r}. Install it with "
                f"`pip install {able.packages}`, or with `pip install '.[{able.extra}]'` in a "
                "clone of qml_transport."
            ) from error
        raise TransportError(
            f"Cannot load the device {able.name!r}; check its name, and install its plugin."
        ) from error

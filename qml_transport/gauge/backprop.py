"""The devices on which a fit can differentiate by matrices."""

from qml_transport.errors import TransportError
from qml_transport.runtime.devices import DeviceLike, name_of


def check_device(device: DeviceLike) -> None:
    """Refuse a device that would turn the traced matrices into gates, or sample its results."""
    if (name := name_of(device)) not in ("transport.qubit", "default.qubit"):
        raise TransportError(
            f"This fit backpropagates through matrices, which {name!r} cannot do; use "
            "device='transport.qubit' or 'default.qubit'."
        )
    if not isinstance(device, str) and device.shots:
        raise TransportError("This fit needs exact gradients; give it a device without shots.")

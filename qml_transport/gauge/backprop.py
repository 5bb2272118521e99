"""The devices on which a fit can differentiate by matrices."""

from qml_transport.errors import TransportError
from qml_transport.runtime.capabilities import DeviceLike, capabilities


def check_device(device: DeviceLike) -> None:
    """Refuse a device that would turn the traced matrices into gates, or sample its results."""
    if not (able := capabilities(device)).backpropagates:
        raise TransportError(
            f"This fit backpropagates through matrices, which {able.name!r} cannot do; use "
            "device='transport.qubit' or 'default.qubit'."
        )
    if not isinstance(device, str) and device.shots:
        raise TransportError("This fit needs exact gradients; give it a device without shots.")

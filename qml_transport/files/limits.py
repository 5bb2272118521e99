"""What a file may hold. Writers keep to the same limits, so a later release may only raise them."""

from qml_transport.errors import TooLargeError

MAX_BYTES = 2**32
MAX_MATRIX_SIZE = 4096
MAX_QUBITS = 512
MAX_NESTING = 64


def at_most(limit: int, value: int, what: str) -> None:
    """Refuse a ``value`` above ``limit``."""
    if value > limit:
        raise TooLargeError(f"{what} is {value}, but the limit for files is {limit}.")

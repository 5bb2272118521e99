"""Refusing a state that would not fit, before it is allocated."""

from pennylane import measurements
from pennylane.tape import QuantumScript

from qml_transport import checks
from qml_transport.errors import TooLargeError

OF_DENSITY = (
    measurements.DensityMatrixMP,
    measurements.PurityMP,
    measurements.VnEntropyMP,
    measurements.MutualInfoMP,
)
"""The measurements that form the density matrix of their wires."""

_AMPLITUDE = 16


def require_state(
    num_wires: int, device: str, remedy: str, *, copies: int = 4, mixed: bool = False
) -> None:
    """Refuse a circuit if so many copies of its state vector or density matrix do not fit."""
    per_wire = 2 if mixed else 1
    needed = copies * _AMPLITUDE * 2 ** (per_wire * num_wires)
    if needed > 2**26 and needed > (limit := checks.memory_limit()):
        fits = ((limit // (copies * _AMPLITUDE)).bit_length() - 1) // per_wire
        raise TooLargeError(
            f"The circuit has {num_wires} wires and needs {checks.format_bytes(needed)} on "
            f"{device}; {fits} wires would fit in the {checks.format_bytes(limit)} that is free. "
            f"{remedy}"
        )


def require_densities(circuit: QuantumScript) -> None:
    """Refuse a circuit that measures a density matrix that does not fit."""
    for wires in (each.wires for each in circuit.measurements if isinstance(each, OF_DENSITY)):
        checks.require_memory(
            3 * _AMPLITUDE * 4 ** len(wires) * (circuit.batch_size or 1),
            f"The density matrix of {len(wires)} wires",
            "Measure probabilities or Pauli words instead.",
        )

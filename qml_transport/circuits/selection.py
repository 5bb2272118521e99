"""Applying one of several unitaries, chosen by the value of a register."""

from functools import singledispatch

import numpy as np

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.circuits.steps import Register, Step, Where, holds, moved
from qml_transport.circuits.tables import Multiplexer
from qml_transport.graphs.labels import Labels, OperatorLabels


@singledispatch
def select(labels: Labels, addresses: np.ndarray, control: Register, target: Register) -> Step:
    """Apply unitary i to ``target`` where ``control`` holds ``addresses[i]``."""
    return Multiplexer(padded(labels.matrices, 2 ** len(target)), addresses, control, target)


@select.register
def _select_operators(
    labels: OperatorLabels, addresses: np.ndarray, control: Register, target: Register
) -> Step:
    pairs = zip(addresses.tolist(), labels.operators, strict=True)
    return [Where(holds(control, address), moved(label, target)) for address, label in pairs]


def padded(matrices: Tensor, size: int) -> Tensor:
    """Matrices extended by the identity to a larger size."""
    if matrices.shape[-1] == size:
        return matrices
    embedding = np.eye(size, matrices.shape[-1])
    rest = autodiff.as_complex(np.eye(size) - embedding @ embedding.T, like=matrices)
    embedding = autodiff.as_complex(embedding, like=matrices)
    return embedding @ matrices @ embedding.T + rest

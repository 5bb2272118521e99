"""Quantum transport on connection graphs, for PennyLane.

The names in ``__all__`` are the public interface. All else is internal and may change.
"""

from qml_transport.errors import NotFlatError, TooLargeError, TransportError
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.problem import TransportProblem

__all__ = [
    "ConnectionGraph",
    "NotFlatError",
    "TooLargeError",
    "TransportError",
    "TransportProblem",
]

"""The circuits that the paper or the manual names."""

# The one import that points upwards: default.qubit must know a template before it meets one.
from qml_transport.runtime.patches import (  # noqa: F401
    adjoint,
    default_qubit,
    estimator,
    execution,
    noise,
    products,
    symbolic,
)

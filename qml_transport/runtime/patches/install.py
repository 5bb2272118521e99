"""Importing this module puts every patch in force. The first template of a process does so."""

from qml_transport.runtime.patches import (  # noqa: F401
    adjoint,
    default_mixed,
    default_qubit,
    differences,
    estimator,
    execution,
    noise_transforms,
    symbolic,
    zero_coefficients,
)

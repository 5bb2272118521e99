"""One bridge to autograd, JAX and PyTorch: their arrays, and NumPy routines that they can trace.

Neither JAX nor PyTorch is imported unless the caller passes one of its arrays.
"""

from qml_transport.autodiff.arrays import (
    Tensor,
    alike,
    as_complex,
    concrete,
    constant,
    dagger,
    diagonal,
    gathered,
    is_traced,
    is_transformed,
    plain,
    polished,
    stack,
    widened,
)
from qml_transport.autodiff.calls import differentiable_call, limit_order

__all__ = [
    "Tensor",
    "alike",
    "as_complex",
    "concrete",
    "constant",
    "dagger",
    "diagonal",
    "differentiable_call",
    "gathered",
    "is_traced",
    "is_transformed",
    "limit_order",
    "plain",
    "polished",
    "stack",
    "widened",
]

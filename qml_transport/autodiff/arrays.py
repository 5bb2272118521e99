"""Arrays that autograd, JAX or PyTorch may be tracing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from autograd.tracer import getval, isbox

from qml_transport.deferred import qp
from qml_transport.errors import TransportError

Tensor = Any
"""A NumPy, autograd, JAX or PyTorch array."""


def is_transformed(value: Tensor) -> bool:
    """Whether ``value`` is inside a transform of a function, such as ``grad``, ``jvp`` or ``jit``.

    A PyTorch tensor that only requires a gradient is not: programs hold those at all times.
    """
    if _is_torch(value):
        from qml_transport.autodiff import torch_arrays

        return torch_arrays.is_transformed(value)
    return isbox(value) or _is_jax_tracer(value)


def is_traced(value: Tensor) -> bool:
    """Whether a derivative or a JIT compiler is following ``value``."""
    if isinstance(value, np.ndarray | np.generic | int | float | complex | list | tuple):
        return False
    return (_is_torch(value) and value.requires_grad) or is_transformed(value)


def _is_torch(value: Tensor) -> bool:
    return hasattr(value, "grad_fn")


def _is_jax_tracer(value: Tensor) -> bool:
    return hasattr(value, "to_concrete_value")


def concrete(value: Tensor) -> np.ndarray | None:
    """The plain NumPy value of an array, or None under ``jit`` or ``vmap``, where it has none."""
    if _is_torch(value):
        from qml_transport.autodiff import torch_arrays

        return torch_arrays.concrete(value)
    if _is_jax_tracer(value):
        value = value.to_concrete_value()
        return None if value is None else np.asarray(value)
    return np.asarray(getval(value))


def plain(value: Tensor, purpose: str) -> np.ndarray:
    """The NumPy value of an array, for a ``purpose`` that cannot carry a gradient."""
    if is_traced(value):
        raise TransportError(f"{purpose} is not differentiable; give it plain NumPy arrays.")
    return np.asarray(concrete(value))


def constant(value: Tensor, purpose: str) -> np.ndarray:
    """As :func:`plain`, but a PyTorch tensor outside any transform gives its present value."""
    if is_transformed(value):
        raise TransportError(
            f"{purpose} has no derivative and needs plain values, so call it outside grad, jit "
            "and vmap. heralded_overlap and the templates are differentiable by labels and states."
        )
    return np.asarray(concrete(value))


def as_complex(value: Tensor, like: Tensor = None) -> Tensor:
    """``value`` as a complex array, in the framework of ``like`` if that one is traced."""
    leader = value if is_traced(value) else like
    if is_traced(leader) and qp.math.get_interface(leader) == "torch":
        import torch

        value = value if torch.is_tensor(value) else torch.tensor(np.array(concrete(value)))
        return value.to(torch.complex128)
    return value * (1 + 0j) if is_traced(value) else np.asarray(concrete(value), dtype=complex)


def alike(*values: Tensor) -> list[Tensor]:
    """Complex arrays that can be combined: in the framework of any that is traced, or NumPy."""
    leader = next(filter(is_traced, values), None)
    return [as_complex(value, like=leader) for value in values]


def stack(values: Sequence[Tensor]) -> Tensor:
    """Stack arrays of one shape, of which any may be traced."""
    if any(map(is_traced, values)):
        return qp.math.stack(alike(*values))
    return np.stack([np.asarray(concrete(value)) for value in values])


def gathered(value: Any) -> Any:
    """Nested lists as one array if they hold traced numbers; anything else unchanged."""
    if not isinstance(value, list | tuple):
        return value
    items = [gathered(item) for item in value]
    return stack(items) if any(map(is_traced, items)) else value


def dagger(matrices: Tensor) -> Tensor:
    """The conjugate transpose of each matrix in a stack."""
    if type(matrices) is np.ndarray:
        return np.conj(matrices.swapaxes(-1, -2))
    return qp.math.conj(qp.math.swapaxes(matrices, -1, -2))


def diagonal(matrices: Tensor) -> Tensor:
    """The diagonal of each matrix in a stack."""
    each = np.arange(matrices.shape[-1])
    return matrices[..., each, each]


def widened(value: Tensor) -> Tensor:
    """``value`` in double precision if it is in single, and its framework has the choice."""
    wider = {"float32": "float64", "complex64": "complex128"}.get(
        str(getattr(value, "dtype", "")).removeprefix("torch.")
    )
    if wider is None:
        return value
    if isinstance(value, np.ndarray | np.generic):
        return value.astype(wider)
    if qp.math.get_interface(value) == "jax":
        import jax

        if not jax.config.jax_enable_x64:
            return value if is_traced(value) else np.asarray(value, wider)
    return qp.math.cast(value, wider)


def polished(matrices: Tensor) -> Tensor:
    """One Newton-Schulz step towards the nearest unitaries, which squares the distance to them.

    See N. J. Higham, Functions of Matrices, SIAM 2008, chapter 8.
    """
    return 1.5 * matrices - 0.5 * matrices @ (dagger(matrices) @ matrices)

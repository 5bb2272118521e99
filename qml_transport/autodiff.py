"""Arrays that autograd, JAX or PyTorch is tracing, and NumPy routines that they can trace.

Neither JAX nor PyTorch is imported unless the caller passes one of its arrays.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from autograd.extend import defvjp_argnums, primitive
from autograd.tracer import getval, isbox

from qml_transport.deferred import qp
from qml_transport.errors import TransportError

Tensor = Any
"""A NumPy, autograd, JAX or PyTorch array."""

Forward = Callable[..., np.ndarray]
Backward = Callable[..., Sequence[np.ndarray]]


def is_traced(value: Tensor) -> bool:
    """Whether a gradient or a JIT compiler is following ``value``."""
    if isinstance(value, np.ndarray | np.generic | int | float | complex | list | tuple):
        return False
    return isbox(value) or bool(qp.math.requires_grad(value))


def concrete(value: Tensor) -> np.ndarray | None:
    """The plain NumPy value of an array, or None under ``jax.jit``, where it has none yet."""
    if hasattr(value, "to_concrete_value"):
        value = value.to_concrete_value()
        return None if value is None else np.asarray(value)
    if hasattr(value, "detach"):
        return np.asarray(value.detach().cpu().resolve_conj().resolve_neg().numpy())
    return np.asarray(getval(value))


def plain(value: Tensor, purpose: str) -> np.ndarray:
    """The NumPy value of an array, for a ``purpose`` that cannot carry a gradient."""
    if is_traced(value):
        raise TransportError(f"{purpose} is not differentiable; give it plain NumPy arrays.")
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


def differentiable_call(
    forward: Forward, backward: Backward, inputs: Sequence[Tensor], shape: tuple[int, ...]
) -> Tensor:
    """Run a NumPy routine on arrays of any framework, with its own first derivative.

    Args:
        forward: ``forward(*inputs)`` returns one complex array. It gets complex NumPy arrays,
            which it must not change.
        backward: ``backward(cotangent, output, *inputs)`` returns one gradient for each input.
            The gradient of a real loss L by a complex z is dL/dRe(z) + i dL/dIm(z), so the
            backward pass of a linear map is its adjoint.
        inputs: the arrays, traced or not.
        shape: the shape of the output, which ``jax.jit`` needs in advance.
    """
    arrays = alike(*inputs)
    if (leader := next(filter(is_traced, arrays), None)) is None:
        return forward(*arrays)
    framework = qp.math.get_interface(leader)
    if framework == "jax":
        return _jax_call(forward, backward, arrays, shape)
    if framework == "torch":
        return _torch_call(forward, backward, arrays)
    return _autograd_call(forward, backward, *arrays)


_FIRST_ORDER_ONLY = (
    "The simulation kernels have first derivatives only. For higher ones, use rotation gates as "
    "labels with diff_method='parameter-shift'."
)


@primitive
def _autograd_call(forward: Forward, backward: Backward, *arrays: np.ndarray) -> np.ndarray:
    return forward(*(np.asarray(array) for array in arrays))


def _autograd_vjp(positions: Sequence[int], output: Tensor, args: tuple, _: dict) -> Callable:
    backward, arrays = args[1], args[2:]

    def pull_back(cotangent: Tensor) -> tuple[np.ndarray, ...]:
        if any(isbox(array) for array in (cotangent, *arrays)):
            raise TransportError(_FIRST_ORDER_ONLY)
        # Autograd and JAX carry the conjugates of the gradients that ``backward`` works with.
        given = (np.conj(cotangent), output, *arrays)
        gradients = backward(*(np.asarray(array, dtype=complex) for array in given))
        return tuple(np.conj(gradients[position - 2]) for position in positions)

    return pull_back


defvjp_argnums(_autograd_call, _autograd_vjp)


def _jax_call(
    forward: Forward, backward: Backward, arrays: Sequence[Tensor], shape: tuple[int, ...]
) -> Tensor:
    import jax

    dtype = jax.dtypes.canonicalize_dtype(complex)

    def on_host(routine: Callable, shapes: list[tuple[int, ...]], *given: Tensor) -> Tensor:
        def run(*values: Tensor) -> list[np.ndarray]:
            results = routine(*(np.asarray(value, dtype=complex) for value in values))
            return [np.asarray(result, dtype=dtype) for result in results]

        outputs = [jax.ShapeDtypeStruct(size, dtype) for size in shapes]
        return jax.pure_callback(run, outputs, *given, vmap_method="sequential")

    @jax.custom_vjp
    def call(*values: Tensor) -> Tensor:
        return on_host(lambda *given: [forward(*given)], [shape], *values)[0]

    def call_and_keep(*values: Tensor) -> tuple:
        output = call(*values)
        return output, (output, *values)

    def pull_back(kept: tuple, cotangent: Tensor) -> tuple:
        gradients = on_host(backward, [value.shape for value in kept[1:]], cotangent.conj(), *kept)
        return tuple(gradient.conj() for gradient in gradients)

    call.defvjp(call_and_keep, pull_back)
    return call(*(jax.numpy.asarray(array, dtype=dtype) for array in arrays))


def _torch_call(forward: Forward, backward: Backward, arrays: Sequence[Tensor]) -> Tensor:
    import torch

    def run(context: Any, *values: Tensor) -> Tensor:
        output = torch.tensor(forward(*map(concrete, values)), dtype=torch.complex128)
        context.save_for_backward(output, *values)
        return output

    @torch.autograd.function.once_differentiable
    def pull_back(context: Any, cotangent: Tensor) -> tuple:
        gradients = backward(*map(concrete, (cotangent, *context.saved_tensors)))
        return tuple(torch.tensor(gradient, dtype=torch.complex128) for gradient in gradients)

    methods = {"forward": staticmethod(run), "backward": staticmethod(pull_back)}
    function: Any = type("NumPyRoutine", (torch.autograd.Function,), methods)
    return function.apply(*arrays)

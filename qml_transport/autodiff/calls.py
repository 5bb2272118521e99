"""Running NumPy routines on the arrays of any framework."""

import importlib
import math
from collections.abc import Callable, Sequence

import numpy as np

from qml_transport.autodiff.arrays import Tensor, alike, is_traced, polished
from qml_transport.autodiff.terms import Routine, Term
from qml_transport.deferred import qp

Forward = Callable[..., np.ndarray]
Backward = Callable[..., Sequence[np.ndarray]]

_SECOND_ORDER_ONLY = (
    "The simulation kernels have first and second derivatives only. For higher ones, use rotation "
    "gates as labels, with diff_method='parameter-shift' and a larger max_diff, in JAX or PyTorch."
)


def differentiable_call(
    forward: Forward,
    backward: Backward,
    inputs: Sequence[Tensor],
    shape: tuple[int, ...],
    *,
    has_labels: bool = False,
) -> Tensor:
    """Run a NumPy routine on arrays of any framework, with derivatives up to the second order.

    Forward mode and second derivatives evaluate both functions near the inputs (``slopes.py``).
    So both must be smooth there, even where a matrix is then not quite unitary.

    Args:
        forward: ``forward(*inputs)`` returns one complex array. It gets complex NumPy arrays,
            which it must not change.
        backward: ``backward(cotangent, output, *inputs)`` returns one gradient for each input.
            The gradient of a real loss L by a complex z is dL/dRe(z) + i dL/dIm(z), so the
            backward pass of a linear map is its adjoint.
        inputs: the arrays, traced or not.
        shape: the shape of the output, which ``jax.jit`` needs in advance.
        has_labels: whether the first input is a stack of unitaries. If JAX has rounded them to
            single precision, they are made unitary again, since K calls multiply the defect.
    """
    # The routine outlives any trace, so it must not hold on to traced arrays.
    constants = [None if is_traced(value) else alike(value)[0] for value in inputs]
    shapes = {i: tuple(value.shape) for i, value in enumerate(inputs) if constants[i] is None}
    if not shapes:
        return forward(*constants)
    is_rounded = has_labels and 0 in shapes and str(inputs[0].dtype) in ("float32", "complex64")
    ends = np.cumsum([math.prod(each) for each in shapes.values()])

    def arrays(point: np.ndarray) -> list:
        given = list(constants)
        for (i, each), part in zip(shapes.items(), np.split(point, ends[:-1]), strict=True):
            given[i] = part.reshape(each)
        return [polished(given[0]), *given[1:]] if is_rounded else given

    def pull_back(cotangent: np.ndarray, output: np.ndarray, point: np.ndarray) -> np.ndarray:
        gradients = backward(cotangent, output, *arrays(point))
        return np.concatenate([gradients[i] for i in shapes], axis=None)

    routine = Routine(lambda x: forward(*arrays(x)), pull_back, shape, 2, _SECOND_ORDER_ONLY)
    return _call(routine, [inputs[i] for i in shapes])


def limit_order(values: Sequence[Tensor], order: int, refusal: str) -> list[Tensor]:
    """The same traced arrays, through which a derivative beyond ``order`` raises ``refusal``."""
    nothing = Routine(lambda _: np.zeros(()), lambda _, __, x: np.zeros_like(x), (), order, refusal)
    zero = qp.math.real(_call(nothing, values))
    return [value + qp.math.cast(zero, qp.math.get_dtype_name(value)) for value in values]


def _call(routine: Routine, inputs: Sequence[Tensor]) -> Tensor:
    """Apply a routine to traced arrays, laid end to end."""
    parts = [qp.math.reshape(value, (-1,)) for value in alike(*inputs)]
    point = parts[0] if len(parts) == 1 else qp.math.concatenate(parts)
    bridge = importlib.import_module(f"{__package__}.with_{qp.math.get_interface(point)}")
    return bridge.apply(Term(routine), point)

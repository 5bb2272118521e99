"""Refusing the derivatives that a gradient method would get wrong.

Beyond its order, a method other than backpropagation gives zero and no error. Finite differences
give noise where their step is lost. A refusal waits until the derivative is taken, so the circuit
itself still runs.
"""

import inspect
from collections.abc import Sequence

import pennylane as qp
from autograd.tracer import isbox
from pennylane.devices import ExecutionConfig
from pennylane.tape import QuantumScript

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.errors import TransportError
from qml_transport.runtime.capabilities import DOUBLE, SINGLE, Capabilities

BY_DIFFERENCES = qp.gradients.finite_diff, qp.gradients.spsa_grad

_ROUNDING_NOISE, _SHOT_NOISE = 1e-3, 0.5
"""How far a difference quotient may be off. Whoever takes shots expects some noise."""

_BACKPROP = "diff_method='backprop' on default.qubit or transport.qubit"


def guarded(tape: QuantumScript, able: Capabilities, config: ExecutionConfig) -> QuantumScript:
    """The same circuit, with parameters that refuse each derivative that would be wrong."""
    values = tape.get_parameters(trainable_only=False)
    places = [i for i, value in enumerate(values) if autodiff.is_traced(value)]
    traced = [values[i] for i in places]
    if not traced or config.gradient_method == "backprop":
        return tape
    if qp.math.get_interface(*traced) == "torch" and any(map(autodiff.is_transformed, traced)):
        # PennyLane would take such a tensor for a constant.
        raise TransportError(f"PyTorch's forward mode and torch.func need {_BACKPROP}.")
    if config.gradient_method is None:
        return tape
    order, refusal = _highest_order(tape, traced, able, config)
    if max(map(_autograd_depth, traced)) > order:
        # PennyLane drops some of autograd's traces, and with them a refusal that waits.
        raise TransportError(refusal)
    return tape.bind_new_parameters(autodiff.limit_order(traced, order, refusal), places)


def _autograd_depth(value: Tensor) -> int:
    """How many derivatives autograd is taking through a value."""
    return 1 + _autograd_depth(value._value) if isbox(value) else 0


def _highest_order(
    tape: QuantumScript, traced: Sequence[Tensor], able: Capabilities, config: ExecutionConfig
) -> tuple[int, str]:
    """The highest order that the method gets right, and the error for the next."""
    if config.use_device_gradient:
        observables = (each.obs for each in tape.measurements if each.obs is not None)
        if any(autodiff.is_traced(value) for each in observables for value in each.data):
            return 0, (
                "The adjoint method cannot differentiate by the parameters of an observable; use "
                f"diff_method='parameter-shift', or {_BACKPROP}."
            )
        return 1, (
            f"The gradients of {able.name} are first derivatives only. For second ones, use "
            f"{_BACKPROP}, or diff_method='parameter-shift' with max_diff=2."
        )
    highest = config.derivative_order
    if config.gradient_method in BY_DIFFERENCES:
        default = inspect.signature(config.gradient_method.tape_transform).parameters["h"].default
        step = config.gradient_keyword_arguments.get("h", default)
        for order in range(1, highest + 1):
            if refusal := lost_step(tape, traced, step, order, able.rounding):
                return order - 1, refusal
    if highest >= 2 and qp.math.get_interface(*traced) == "autograd":
        return 2, (
            "Under autograd, this gradient method would give 0 for a third derivative, whatever "
            "max_diff is. Use JAX or PyTorch."
        )
    return highest, (
        f"This gradient method would give 0 for a derivative beyond max_diff={highest}. Raise "
        f"max_diff, or use {_BACKPROP}."
    )


def lost_step(
    tape: QuantumScript, values: Sequence[Tensor], step: float, order: int, rounding: float = DOUBLE
) -> str | None:
    """The error for a difference quotient by some parameters, if it would be noise."""
    if any(qp.math.get_dtype_name(each) in ("float32", "complex64") for each in values):
        rounding = SINGLE
    cause = "single precision" if rounding == SINGLE else "rounding"
    least = rounding / _ROUNDING_NOISE
    if tape.shots:
        cause, least = "shot noise", min(tape.shots) ** -0.5 / _SHOT_NOISE
    if abs(step) ** order >= least:
        return None
    return (
        f"Finite differences of order {order} with a step of {step:g} would be lost in {cause}. "
        f"Use diff_method='parameter-shift', or {_BACKPROP}."
    )

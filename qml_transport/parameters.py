"""Finding, replacing and hashing the trainable arrays inside graphs, problems and operators.

PennyLane differentiates by what an operation lists in ``data``. A template lists the trainable
arrays found here, and treats all else as a constant that is identified by its digest. PennyLane
broadcasts by ``data`` too, so a gate's batch of angles is a parameter even if it is not trainable.
"""

import copy
import hashlib
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from qml_transport.autodiff import Tensor, concrete, constant, is_traced
from qml_transport.deferred import is_loaded, is_operator, qp, unrecorded
from qml_transport.errors import TransportError

if TYPE_CHECKING:
    from pennylane.operation import Operator


class Composite:
    """An immutable value made of the attributes named in ``parts``, which may hold parameters."""

    parts: ClassVar[tuple[str, ...]]
    derived: ClassVar[tuple[str, ...]] = ()
    """Cached properties that depend on the parameters."""

    @cached_property
    def parameters(self) -> tuple[Tensor, ...]:
        """The trainable arrays and the batches, in a fixed order."""
        return find_parameters([getattr(self, name) for name in self.parts])

    @cached_property
    def batched(self) -> tuple[bool, ...]:
        """Whether each of the parameters is a batch, along its first axis."""
        return find_batched([getattr(self, name) for name in self.parts])

    @cached_property
    def digest(self) -> bytes:
        """A hash of everything but the values of the parameters."""
        return digest([type(self), *(getattr(self, name) for name in self.parts)])

    def _replace(self, **parts: Any) -> Self:
        """A copy with other parts, which are not checked."""
        other = copy.copy(self)
        for name in ("parameters", "batched", "digest", *self.derived):
            vars(other).pop(name, None)
        vars(other).update(parts)
        return other


class Batch(Composite):
    """Arrays of one shape, stacked along a first axis, where a single one would stand."""

    def __init__(self, items: Tensor) -> None:
        self.items = items
        self.parameters, self.batched = (items,), (True,)
        self.digest = digest([Batch, items])


def is_trainable(value: Any) -> bool:
    """Whether ``value`` is a traced array, or a PennyLane tensor that asks for a gradient."""
    if is_loaded() and isinstance(value, qp.numpy.tensor):
        return bool(value.requires_grad)
    return hasattr(value, "dtype") and is_traced(value)


def _is_listed(data: Tensor) -> bool:
    """PennyLane picks its framework by ``data``, which must show it under ``torch.no_grad`` too."""
    return is_trainable(data) or hasattr(data, "grad_fn")


def find_parameters(value: Any) -> tuple[Tensor, ...]:
    """The trainable arrays and the batches in ``value``."""
    if isinstance(value, Composite):
        return value.parameters
    if is_operator(value):
        return tuple(data for data, batch in _data(value) if batch or _is_listed(data))
    if isinstance(value, list | tuple):
        return tuple(found for item in value for found in find_parameters(item))
    return (value,) if is_trainable(value) else ()


def find_batched(value: Any) -> tuple[bool, ...]:
    """Whether each parameter of ``value`` is a batch."""
    if isinstance(value, Composite):
        return value.batched
    if is_operator(value):
        return tuple(batch for data, batch in _data(value) if batch or _is_listed(data))
    if isinstance(value, list | tuple):
        return tuple(found for item in value for found in find_batched(item))
    return (False,) if is_trainable(value) else ()


def _data(operator: "Operator") -> list[tuple[Tensor, bool]]:
    """Each array of an operator, and whether it is a batch."""
    if operator.batch_size is None:
        return [(data, False) for data in operator.data]
    if isinstance(operator, qp.ops.CompositeOp):
        return [pair for operand in operator.operands for pair in _data(operand)]
    if isinstance(operator, qp.ops.SymbolicOp):
        # A scalar comes first, if there is one.
        base = _data(operator.base)
        scalars = operator.data[: len(operator.data) - len(base)]
        return [(data, qp.math.ndim(data) > 0) for data in scalars] + base
    ranks = zip(operator.data, operator.ndim_params, strict=True)
    return [(data, qp.math.ndim(data) > rank) for data, rank in ranks]


def batch_size(value: Any) -> int | None:
    """The common length of the batches in ``value``, or None if it has none."""
    pairs = zip(find_parameters(value), find_batched(value), strict=True)
    sizes = sorted({len(data) for data, batch in pairs if batch})
    if len(sizes) > 1:
        raise TransportError(
            f"The batches of parameters have the lengths {sizes}; give them all the same length."
        )
    return sizes[0] if sizes else None


def batch_item(value: Any, item: int) -> Any:
    """``value`` with each batch replaced by one of its items."""
    if not any(batched := find_batched(value)):
        return value
    pairs = zip(find_parameters(value), batched, strict=True)
    return bind_parameters(value, (data[item] if batch else data for data, batch in pairs))


def require_single(value: Any, purpose: str) -> None:
    """Refuse a batch, for a ``purpose`` that has one answer."""
    if any(find_batched(value)):
        raise TransportError(
            f"{purpose} takes no batch of parameters; give each gate one value, and loop. "
            "Batches are for the templates, heralded_overlap and heralded_state."
        )


def bind_parameters(value: Any, new: Iterator[Tensor]) -> Any:
    """``value`` with its parameters replaced by the next items of ``new``."""
    if not find_parameters(value):
        return value
    if isinstance(value, Batch):
        items = next(new)
        return Batch(items) if getattr(items, "ndim", None) == value.items.ndim else items
    if isinstance(value, Composite):
        parts = {name: bind_parameters(getattr(value, name), new) for name in value.parts}
        return value._replace(**parts)
    if is_operator(value):
        data = [next(new) if batch or _is_listed(old) else old for old, batch in _data(value)]
        with unrecorded():
            return qp.ops.functions.bind_new_parameters(value, data)
    if isinstance(value, list | tuple):
        return tuple(bind_parameters(item, new) for item in value)
    return next(new)


def frozen(value: Any) -> Any:
    """``value`` with its trainable arrays replaced by their present values."""
    values = [concrete(parameter) for parameter in find_parameters(value)]
    if any(each is None for each in values):
        raise TransportError("This needs the values of the labels and states; call it outside jit.")
    return bind_parameters(value, iter(values))


def constants(value: Any, purpose: str) -> Any:
    """:func:`frozen`, for a ``purpose`` that takes no batch and would lose a derivative."""
    require_single(value, purpose)
    return bind_parameters(value, (constant(each, purpose) for each in find_parameters(value)))


def digest(value: Any) -> bytes:
    """A hash of the constants in ``value``, and of the shapes of its parameters."""
    state = hashlib.blake2b(digest_size=16)
    for chunk in _chunks(value):
        state.update(chunk)
    return state.digest()


def _chunks(value: Any) -> Iterator[bytes]:
    if isinstance(value, Composite):
        yield value.digest
    elif is_operator(value):
        yield from _chunks((type(value), *value._flatten()))
    elif isinstance(value, list | tuple):
        yield b"("
        for item in value:
            yield from _chunks(item)
        yield b")"
    elif is_trainable(value):
        yield f"parameter{tuple(value.shape)};".encode()
    elif hasattr(value, "dtype"):
        array = np.asarray(value)
        yield f"{array.dtype}{array.shape};".encode()
        yield array.tobytes()
    else:
        yield f"{value!r};".encode()

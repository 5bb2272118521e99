"""Finding, replacing and hashing the trainable arrays inside graphs, problems and operators.

PennyLane differentiates by what an operation lists in ``data``. A template lists the trainable
arrays found here, and treats all else as a constant that is identified by its digest.
"""

import copy
import hashlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from qml_transport.autodiff import Tensor, concrete, is_traced
from qml_transport.deferred import is_loaded, is_operator, qp, unrecorded
from qml_transport.errors import TransportError


class Composite:
    """An immutable value made of the attributes named in ``parts``, which may hold parameters."""

    parts: ClassVar[tuple[str, ...]]
    derived: ClassVar[tuple[str, ...]] = ()
    """Cached properties that depend on the parameters."""

    @cached_property
    def parameters(self) -> tuple[Tensor, ...]:
        """The trainable arrays, in a fixed order."""
        return find_parameters([getattr(self, name) for name in self.parts])

    @cached_property
    def digest(self) -> bytes:
        """A hash of everything but the values of the parameters."""
        return digest([type(self), *(getattr(self, name) for name in self.parts)])

    def _replace(self, **parts: Any) -> Self:
        """A copy with other parts, which are not checked."""
        other = copy.copy(self)
        for name in ("parameters", "digest", *self.derived):
            vars(other).pop(name, None)
        vars(other).update(parts)
        return other


def is_trainable(value: Any) -> bool:
    """Whether ``value`` is a traced array, or a PennyLane tensor that asks for a gradient."""
    if is_loaded() and isinstance(value, qp.numpy.tensor):
        return bool(value.requires_grad)
    return hasattr(value, "dtype") and is_traced(value)


def find_parameters(value: Any) -> tuple[Tensor, ...]:
    """The trainable arrays in ``value``."""
    if isinstance(value, Composite):
        return value.parameters
    if is_operator(value):
        return tuple(filter(is_trainable, value.data))
    if isinstance(value, list | tuple):
        return tuple(found for item in value for found in find_parameters(item))
    return (value,) if is_trainable(value) else ()


def bind_parameters(value: Any, new: Iterator[Tensor]) -> Any:
    """``value`` with its trainable arrays replaced by the next items of ``new``."""
    if not find_parameters(value):
        return value
    if isinstance(value, Composite):
        parts = {name: bind_parameters(getattr(value, name), new) for name in value.parts}
        return value._replace(**parts)
    if is_operator(value):
        with unrecorded():
            return qp.ops.functions.bind_new_parameters(value, bind_parameters(value.data, new))
    if isinstance(value, list | tuple):
        return tuple(bind_parameters(item, new) for item in value)
    return next(new)


def frozen(value: Any) -> Any:
    """``value`` with its trainable arrays replaced by their present values."""
    values = [concrete(parameter) for parameter in find_parameters(value)]
    if any(each is None for each in values):
        raise TransportError("This needs the values of the labels and states; call it outside jit.")
    return bind_parameters(value, iter(values))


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

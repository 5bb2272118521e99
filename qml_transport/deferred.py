"""PennyLane, imported when it is first used.

Graphs, files and synchronization work on matrices without it, and importing it takes seconds.
"""

import importlib
import sys
from collections.abc import Hashable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, Protocol, TypeGuard


class _PennyLane:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            # Tools that inspect a module's contents must not set off the import.
            raise AttributeError(name)
        return getattr(importlib.import_module("pennylane"), name)


if TYPE_CHECKING:
    from pennylane.operation import Operator

qp: Any = _PennyLane()


class Gate(Protocol):
    """An operator, in annotations. PennyLane ships no types, so its own class admits anything."""

    @property
    def wires(self) -> Sequence[Hashable]: ...


def is_loaded() -> bool:
    """Whether PennyLane is imported. If not, no value can be one of its objects."""
    return "pennylane" in sys.modules


def is_operator(value: object) -> "TypeGuard[Operator]":
    """Whether a value is a PennyLane operator."""
    return is_loaded() and isinstance(value, qp.operation.Operator)


def unrecorded() -> AbstractContextManager[object]:
    """A context whose operators stay out of any circuit that is being recorded."""
    return qp.QueuingManager.stop_recording() if is_loaded() else nullcontext()

"""A template's gates under Catalyst's ``qjit``, where each repetition is a loop.

The compiler then sees a repeated body once, so its work does not grow with the number of calls.
"""

import copy
from collections.abc import Iterator

import pennylane as qp
from pennylane.operation import Operator

from qml_transport.circuits.leaves import Described
from qml_transport.circuits.steps import Repeat


def is_compiling() -> bool:
    """Whether Catalyst is tracing a QNode."""
    if not qp.compiler.active():
        return False
    from catalyst.tracing.contexts import EvaluationContext

    return bool(EvaluationContext.is_quantum_tracing())


def as_loops(lowered: list[Operator | Repeat]) -> list[Operator]:
    """Queue the standard gates of a lowered description, with a loop for each repetition."""
    # All angles are computed here, since a loop's body cannot be traced again once it has closed.
    gates = list(_opened(lowered))
    with qp.queuing.AnnotatedQueue() as recorded:
        _queue(gates)
    return [operator.queue() for operator in recorded.queue]


def _opened(items: list[Operator | Repeat]) -> Iterator[Operator | Repeat]:
    for item in items:
        if isinstance(item, Repeat):
            yield Repeat(item.times, list(_opened(item.body)))
        elif isinstance(item, Described):
            yield from _opened(item.unfolded())
        else:
            yield item


def _queue(items: list[Operator | Repeat]) -> None:
    for item in items:
        if isinstance(item, Repeat):
            qp.for_loop(0, item.times, 1)(lambda _, body=item.body: _queue(body))()
        else:
            copy.copy(item).queue()

"""Terms as a function of PyTorch, for ``torch.autograd`` and for ``torch.func``."""

from collections.abc import Sequence
from typing import Any

import torch

from qml_transport.autodiff.arrays import Tensor
from qml_transport.autodiff.terms import Call, Term
from qml_transport.autodiff.torch_arrays import to_numpy
from qml_transport.errors import TransportError


def apply(term: Term, point: Tensor, *rest: Tensor) -> Tensor:
    """Evaluate a term, differentiably."""
    if term.order == term.routine.highest_order:
        point = _Refuse.apply(point, term.routine.refusal)
    return _Apply.apply(term, point, *rest)


def _evaluate(call: Call) -> Tensor:
    return apply(call[0], *call[1])


_RUNNING: dict[int, Term] = {}


@torch.library.custom_op("qml_transport::run", mutates_args=())
def _run(
    key: int,
    point: torch.Tensor,
    first: torch.Tensor | None = None,
    others: torch.Tensor | None = None,
) -> torch.Tensor:
    """A registered operator, since ``vectorize=True`` can loop over no other function.

    It cannot loop over a list either, so the further directions come stacked.
    """
    arguments = [to_numpy(each) for each in (point, first) if each is not None]
    arguments += [] if others is None else list(to_numpy(others))
    return torch.tensor(_RUNNING[key](*arguments), device=point.device)


class _Apply(torch.autograd.Function):
    @staticmethod
    def forward(term: Term, *arguments: Tensor) -> Tensor:
        _RUNNING[id(term)] = term
        try:
            others = [torch.stack(arguments[2:])] if arguments[2:] else []
            return _run(id(term), *arguments[:2], *others)
        finally:
            del _RUNNING[id(term)]

    @staticmethod
    def setup_context(context: Any, given: tuple, _: Tensor) -> None:
        context.term, *arguments = given
        context.set_materialize_grads(False)
        context.save_for_backward(*arguments)
        context.save_for_forward(*arguments)

    @staticmethod
    def backward(context: Any, cotangent: Tensor | None) -> tuple[Tensor | None, ...]:
        term, arguments = context.term, context.saved_tensors
        gradients: list[Tensor | None] = [None] * len(arguments)
        for i, needed in enumerate(context.needs_input_grad[1:]):
            if not needed or cotangent is None:
                continue
            if i == 0 and term.order == term.routine.highest_order:
                gradients[i] = torch.zeros_like(arguments[i])  # It goes on to _Refuse.
            else:
                gradients[i] = _evaluate(term.cotangent(i, cotangent, arguments))
        return None, *gradients

    @staticmethod
    def jvp(context: Any, _: None, *tangents: Tensor | None) -> Tensor:
        changes = [(i, each) for i, each in enumerate(tangents) if each is not None]
        calls = (context.term.tangent(i, each, context.saved_tensors) for i, each in changes)
        first, *others = map(_evaluate, calls)
        return sum(others, first)

    @staticmethod
    def vmap(batch: Any, axes: Sequence[int | None], term: Term, *arguments: Tensor) -> tuple:
        def item(b: int) -> list[Tensor]:
            pairs = zip(arguments, axes[1:], strict=True)
            return [each if axis is None else each.select(axis, b) for each, axis in pairs]

        return torch.stack([_Apply.apply(term, *item(b)) for b in range(batch.batch_size)]), 0


class _Refuse(torch.autograd.Function):
    """The identity, with a derivative that raises.

    A backward pass is asked for the gradients by all its arguments, also by those that nobody
    wants. This one runs only if the gradient is wanted.
    """

    generate_vmap_rule = True

    @staticmethod
    def forward(value: Tensor, _: str) -> Tensor:
        return value.clone()

    @staticmethod
    def setup_context(context: Any, given: tuple, _: Tensor) -> None:
        context.refusal = given[1]

    @staticmethod
    def backward(context: Any, *_: Tensor) -> None:
        raise TransportError(context.refusal)

    jvp = backward

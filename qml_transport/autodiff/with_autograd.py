"""Terms as an operation of autograd, which carries the conjugates of gradients."""

from collections.abc import Callable, Sequence

import autograd.numpy as anp
import numpy as np
from autograd.extend import defjvp_argnums, defvjp_argnums, primitive

from qml_transport.autodiff.arrays import Tensor
from qml_transport.autodiff.terms import Call, Term


@primitive
def apply(term: Term, *arguments: np.ndarray) -> np.ndarray:
    """Evaluate a term, differentiably."""
    return term(*arguments)


def _evaluate(call: Call) -> Tensor:
    return apply(call[0], *call[1])


def _vjp(positions: Sequence[int], _: Tensor, given: tuple, __: dict) -> Callable:
    term, *arguments = given

    def pull_back(cotangent: Tensor) -> tuple[Tensor, ...]:
        calls = (term.cotangent(i - 1, anp.conj(cotangent), arguments) for i in positions)
        return tuple(anp.conj(_evaluate(call)) for call in calls)

    return pull_back


def _jvp(positions: Sequence[int], tangents: Sequence, _: Tensor, given: tuple, __: dict) -> Tensor:
    term, *arguments = given
    changes = zip(positions, tangents, strict=True)
    return sum(_evaluate(term.tangent(i - 1, tangent, arguments)) for i, tangent in changes)


defvjp_argnums(apply, _vjp)
defjvp_argnums(apply, _jvp)

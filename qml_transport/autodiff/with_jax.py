"""Terms as a primitive of JAX, which carries the conjugates of gradients.

A primitive has a rule for each mode, where ``custom_vjp`` would rule out forward mode.
"""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from qml_transport.autodiff.arrays import Tensor
from qml_transport.autodiff.terms import Call, Term

_primitive = Primitive("qml_transport_routine")


def apply(term: Term, *arguments: Tensor) -> Tensor:
    """Evaluate a term, differentiably."""
    dtype = jax.dtypes.canonicalize_dtype(complex)
    return _primitive.bind(*(jnp.asarray(each, dtype=dtype) for each in arguments), term=term)


def _evaluate(call: Call) -> Tensor:
    return apply(call[0], *call[1])


def _result_type(point: Tensor, *_: Tensor, term: Term) -> Tensor:
    shape = point.shape if term.is_gradient else term.routine.shape
    return jax.core.ShapedArray(shape, point.dtype)


def _on_host(*arguments: Tensor, term: Term) -> np.ndarray:
    return term(*arguments).astype(arguments[0].dtype)


def _compiled(*arguments: Tensor, term: Term) -> Tensor:
    result = _result_type(*arguments, term=term)
    return jax.pure_callback(partial(_on_host, term=term), result, *arguments)


def _jvp(arguments: Sequence[Tensor], tangents: Sequence[Tensor], *, term: Term) -> tuple:
    changes = [(i, each) for i, each in enumerate(tangents) if not isinstance(each, ad.Zero)]
    first, *others = (_evaluate(term.tangent(i, tangent, arguments)) for i, tangent in changes)
    return apply(term, *arguments), sum(others, first)


def _transpose(cotangent: Tensor, *arguments: Tensor, term: Term) -> list[Tensor | None]:
    conjugate = ad.instantiate_zeros(cotangent).conj()
    return [
        _evaluate(term.cotangent(i, conjugate, arguments)).conj()
        if ad.is_undefined_primal(argument)
        else None
        for i, argument in enumerate(arguments)
    ]


def _vmap(arguments: Sequence[Tensor], axes: Sequence[int | None], *, term: Term) -> tuple:
    mapped = {i: jnp.moveaxis(arguments[i], at, 0) for i, at in enumerate(axes) if at is not None}

    def one(items: dict[int, Tensor]) -> Tensor:
        return apply(term, *(items.get(i, each) for i, each in enumerate(arguments)))

    return jax.lax.map(one, mapped), 0


_primitive.def_impl(lambda *arguments, term: jnp.asarray(_on_host(*arguments, term=term)))
_primitive.def_abstract_eval(_result_type)
mlir.register_lowering(_primitive, mlir.lower_fun(_compiled, multiple_results=False))
ad.primitive_jvps[_primitive] = _jvp
ad.primitive_transposes[_primitive] = _transpose
batching.primitive_batchers[_primitive] = _vmap

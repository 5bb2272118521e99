"""Keeps parameter-shift from dropping a term whose coefficient is zero but has a derivative.

PennyLane skips a vector-Jacobian or Jacobian-vector product if the vector is within 1e-8 of zero.
That loses the vector's own derivative. PyTorch's ``jvp`` and ``hvp`` consist of nothing else, and
a Hessian at the minimum of a loss has such a term. For circuits that had templates, a traced zero
vector is therefore moved just beyond that bound, which costs about as much as the skip does.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any

import pennylane as qp
from pennylane.tape import QuantumScript

from qml_transport import autodiff
from qml_transport.runtime.patches.marking import HadTemplates, marked

_BEYOND_ZERO = 3e-8


def _unskipped(vector: Any) -> Any:
    if isinstance(vector, list | tuple):
        return type(vector)(map(_unskipped, vector))
    value = autodiff.concrete(vector) if autodiff.is_traced(vector) else None
    return vector + _BEYOND_ZERO if value is not None and qp.math.allclose(value, 0) else vector


def _patch(name: str) -> None:
    module = importlib.import_module(f"pennylane.gradients.{name}")
    original = getattr(module, name)

    @functools.wraps(original)
    def product(tape: QuantumScript, vector: Any, method: Callable, *args: Any, **kw: Any) -> Any:
        if not isinstance(tape, HadTemplates):
            return original(tape, vector, method, *args, **kw)

        def marking(tape: QuantumScript, **options: Any) -> tuple:
            shifted, postprocessing = method(tape, **options)
            return list(map(marked, shifted)), postprocessing

        return original(tape, _unskipped(vector), marking, *args, **kw)

    setattr(module, name, product)


_patch("vjp")
_patch("jvp")

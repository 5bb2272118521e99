"""The exact outcome distribution of a whole template, and the rules that give it.

A rule is the fast path of a template on ``transport.qubit``. Nothing in it may grow with the size
of the state vector. ``fast_paths.py`` lists the modules that hold rules.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.circuits.template import Template
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.problem import Problem


class Outcomes(NamedTuple):
    """Basis states of some wires, as integers that may repeat, and their probabilities."""

    wires: Wires
    states: np.ndarray
    probabilities: Tensor

    @classmethod
    def dense(cls, wires: Wires, probabilities: Tensor) -> "Outcomes":
        """The outcomes 0, 1, ... of the wires."""
        return cls(wires, np.arange(len(probabilities)), probabilities)

    def read(self, wires: Wires) -> np.ndarray:
        """The number that some of the wires hold in each of the states."""
        kept = np.zeros_like(self.states)
        for wire in wires:
            kept = kept << 1 | self.states >> (len(self.wires) - 1 - self.wires.index(wire)) & 1
        return kept

    def marginal(self, wires: Wires) -> Tensor:
        """The probability of every basis state of some of the wires."""
        size, kept = 2 ** len(wires), self.read(wires)
        summed = autodiff.differentiable_call(
            lambda p: np.bincount(kept, p.real, size).astype(complex),
            lambda cotangent, *_: [cotangent.real[kept]],
            [self.probabilities],
            (size,),
        )
        return qp.math.real(summed)


Rule = Callable[[Any, Wires, float], Outcomes | None]
"""Maps a template, the measured wires and the device's tolerance to outcomes that cover those
wires, or to None if it has none. The template starts from zeros, and is no batch."""

_SomeRule = TypeVar("_SomeRule", bound=Rule)

_RULES: dict[type, list[Rule]] = {}

_COSMETIC = {"symbol", "label", "name", "_primitive", "_abc_impl"}
"""What a subclass may redefine without changing the circuit."""


def fast_path(*kinds: type[Template], first: bool = False) -> Callable[[_SomeRule], _SomeRule]:
    """Register a rule for some templates. With ``first``, it is asked before their other rules."""

    def register(rule: _SomeRule) -> _SomeRule:
        for kind in kinds:
            rules = _RULES.setdefault(kind, [])
            rules.insert(0 if first else len(rules), rule)
        return rule

    return register


def outcomes(operator: Operator, wires: Wires, tolerance: float) -> Outcomes | None:
    """The outcomes of an operator applied to zeros, or None if no rule can cover ``wires``."""
    kind = runs_as(operator)
    found = (rule(operator, wires, tolerance) for rule in (_RULES[kind] if kind else ()))
    return next((each for each in found if each is not None), None)


def runs_as(operator: Operator) -> type | None:
    """The class whose rules hold for an operator, if any.

    They do not under controls or inversion, nor for a subclass that redefines a part of the
    circuit.
    """
    if not isinstance(operator, Template) or not operator.is_plain:
        return None
    if (problem := getattr(operator, "problem", None)) is not None and not _is_its_graph(problem):
        return None
    redefined: set[str] = set()
    for kind in type(operator).__mro__:
        if kind in _RULES:
            return None if any(hasattr(kind, name) for name in redefined - _COSMETIC) else kind
        redefined |= {name for name in vars(kind) if not name.startswith("__")}
    return None


def _is_its_graph(problem: Problem) -> bool:
    """Whether ``problem.explicit()``, from which the rules work, has the problem's own circuits."""
    if not problem.is_explicit:
        return problem.keeps_gradient()
    oracles = "graph_circuit", "weight_circuit"
    return all(getattr(type(problem), name) is getattr(TransportProblem, name) for name in oracles)

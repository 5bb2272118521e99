"""Counting the oracle calls and gates of a template, without unrolling its repetitions."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from pennylane.operation import Operator

from qml_transport.circuits.lowering import tallied
from qml_transport.circuits.template import Definition, Template

ORACLES = ("O_G", "O_w", "O_s", "O_t")

Key = TypeVar("Key", bound=Hashable)


def tally(
    uses: Iterable[tuple[Operator, int]], classify: Callable[[Operator], Key | None]
) -> Counter[Key]:
    """How often each class of operator occurs, if each given operator is used so many times.

    A template that ``classify`` maps to None is taken apart, and every gate must get a class.
    """
    known: dict[Definition, Counter[Key]] = {}

    def visit(operator: Operator) -> Counter[Key]:
        if (key := classify(operator)) is not None:
            return Counter({key: 1})
        definition = operator.resource_params["definition"]
        if definition not in known:
            known[definition] = add_up(tallied(operator.lowered()))
        return known[definition]

    def add_up(uses: Iterable[tuple[Operator, int]]) -> Counter[Key]:
        total: Counter[Key] = Counter()
        for operator, times in uses:
            for key, number in visit(operator).items():
                total[key] += times * number
        return total

    return add_up(uses)


def count(template: Template, *, open_oracles: bool = False) -> Counter[str]:
    """How often the decomposition has each standard gate and each oracle, by name.

    A controlled or inverted oracle is one call. With ``open_oracles``, its gates count instead.
    """
    return count_all([(template, 1)], open_oracles=open_oracles)


def count_all(uses: Iterable[tuple[Template, int]], *, open_oracles: bool = False) -> Counter[str]:
    """The sum of :func:`count` over templates that are each used some number of times."""

    def name(operator: Operator) -> str | None:
        if not isinstance(operator, Template):
            return str(operator.name)
        return operator.symbol if operator.is_query and not open_oracles else None

    return tally(uses, name)

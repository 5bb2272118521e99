"""Counting the oracle calls and gates of a template, without unrolling its repetitions."""

from collections import Counter

from qml_transport.templates.base import Definition, Template
from qml_transport.templates.gates import tallied
from qml_transport.templates.oracles import GraphOracle, Oracle, WeightOracle

ORACLES = ("O_G", "O_w", "O_s", "O_t")


def is_query(template: Template) -> bool:
    """Whether a template is a call to an oracle of the original problem."""
    if isinstance(template, GraphOracle | WeightOracle):
        return template.problem.base is None
    return isinstance(template, Oracle)


def count(template: Template, *, open_oracles: bool = False) -> Counter[str]:
    """How often the decomposition has each standard gate and each oracle, by name.

    A controlled or inverted oracle is one call. With ``open_oracles``, its gates count instead.
    """
    known: dict[Definition, Counter[str]] = {}

    def visit(template: Template) -> Counter[str]:
        if is_query(template) and not open_oracles:
            return Counter({template.symbol: 1})
        key = template.resource_params["definition"]
        if key not in known:
            total: Counter[str] = Counter()
            for operator, times in tallied(template.lowered()):
                inner = visit(operator) if isinstance(operator, Template) else {operator.name: 1}
                total.update({name: times * number for name, number in inner.items()})
            known[key] = total
        return known[key]

    return visit(template)

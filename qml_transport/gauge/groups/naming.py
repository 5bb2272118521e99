"""Finding a group from its name, or from the labels that it must hold."""

import re

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.gauge.groups.base import Group
from qml_transport.gauge.groups.orthogonal import Orthogonal
from qml_transport.gauge.groups.special_orthogonal import SpecialOrthogonal
from qml_transport.gauge.groups.special_unitary import SpecialUnitary
from qml_transport.gauge.groups.unitary import Unitary
from qml_transport.graphs.topology import Topology

Z2 = Orthogonal(1)
U1 = Unitary(1)
SO2 = SpecialOrthogonal(2)
SO3 = SpecialOrthogonal(3)
SU2 = SpecialUnitary(2)

_DEFAULTS = (Z2, SO2, SO3, SU2)
"""The proper subgroups of U(k) that are chosen unasked, each before any that contains it."""


def unitary_group(size: int) -> Group:
    """U(k), which holds every other group of its size."""
    return Unitary(size)


def families() -> dict[str, type[Group]]:
    """Every subclass of :class:`Group`, by its symbol."""
    found = Group.__subclasses__()
    for family in found:  # The list grows as it is read, until no family has further subclasses.
        found += family.__subclasses__()
    return {family.symbol.upper(): family for family in found}


def named_group(name: object, size: int | None = None) -> Group:
    """The group of a name such as ``"SO(3)"``. In ``"SU(k)"``, k stands for ``size``."""
    text = name.replace(" ", "").upper() if isinstance(name, str) else ""
    if text == Z2.name:
        return Z2
    match = re.fullmatch(r"([A-Z]+)\((K|[1-9][0-9]{0,8})\)", text)
    if not match or not (family := families().get(match[1])):
        listed = ", ".join(f"'{family.symbol}(k)'" for family in families().values())
        raise TransportError(
            f"group must be 'Z2' or one of {listed}, where k may be a number; got {name!r}."
        )
    if match[2] != "K":
        size = int(match[2])
    elif size is None:
        raise TransportError(
            f"Nothing here fixes the k of '{family.symbol}(k)'; give a number, as in "
            f"'{family.symbol}(3)'."
        )
    if size < family.least_size:
        raise TransportError(
            f"{family.symbol}(k) needs k of at least {family.least_size}, but k is {size}; "
            "for phases use 'U(1)', and for signs 'Z2'."
        )
    return family(size)


def smallest_group(unitaries: np.ndarray) -> Group:
    """The default group of a stack of unitaries: Z2, SO(2), SO(3) or SU(2), or else U(k)."""
    size = unitaries.shape[-1]
    holding = (g for g in _DEFAULTS if g.size == size and g.contains(unitaries).all())
    return next(holding, Unitary(size))


def check_labels(group: Group, topology: Topology, labels: np.ndarray) -> None:
    """Refuse unitary labels that are not in the group, naming the first such edge."""
    size = labels.shape[-1]
    outside = np.flatnonzero(~group.contains(labels)) if size == group.size else range(len(labels))
    if not len(outside):
        return
    cause = group.objection(labels[outside[0]]) if size == group.size else f"it is {size} x {size}"
    raise TransportError(
        f"The label of edge {topology.edge(outside[0])!r} is not in {group}: {cause}. "
        f"Correct it, or use group={smallest_group(labels).name!r}."
    )

"""The matrix groups in which gauges and labels may lie.

A family of groups is one file in this folder, with a subclass of :class:`Group`. Every file is
imported here, which is all that it takes for the family's name to be accepted everywhere.
"""

from importlib import import_module
from pkgutil import iter_modules

from qml_transport.gauge.groups.base import Group
from qml_transport.gauge.groups.naming import (
    SO2,
    SO3,
    SU2,
    U1,
    Z2,
    check_labels,
    named_group,
    smallest_group,
    unitary_group,
)

__all__ = [
    "SO2",
    "SO3",
    "SU2",
    "U1",
    "Z2",
    "Group",
    "check_labels",
    "named_group",
    "smallest_group",
    "unitary_group",
]

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

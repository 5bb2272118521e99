"""Refusing work that would take too long.

Work is counted in products of two numbers, at a fixed rate, so that the same run is accepted or
refused on every machine.
"""

import os

from qml_transport.errors import TooLargeError, TransportError

PRODUCTS_PER_SECOND = 10**9
"""About what one core does in the walk's kernel."""

MATRIX_SPEEDUP = 8
"""How many times faster the products inside a dense matrix product are."""

_VARIABLE = "QML_TRANSPORT_HOURS"
_HOURS = 2

_UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def affordable() -> float:
    """The most products that one piece of work may take."""
    text = os.environ.get(_VARIABLE) or _HOURS
    try:
        if (hours := float(text)) > 0:
            return hours * 3600 * PRODUCTS_PER_SECOND
    except ValueError:
        pass
    raise TransportError(f"{_VARIABLE} must be a positive number of hours; got {text!r}.")


def brief() -> float:
    """The most products to spend on work that may be in vain."""
    return affordable() / 100


def require_time(products: float, work: str, remedy: str) -> None:
    """Refuse ``work`` if it takes so many products that nobody is likely to wait for it."""
    if products > (limit := affordable()):
        raise TooLargeError(
            f"{work} would take about {duration(products)}, and the limit is {duration(limit)} "
            f"({_VARIABLE} sets it). {remedy}"
        )


def duration(products: float) -> str:
    """The time of so many products, in words."""
    seconds = products / PRODUCTS_PER_SECOND
    unit = next((name for name, length in _UNITS.items() if seconds >= 2 * length), "seconds")
    return f"{float(f'{seconds / _UNITS[unit]:.2g}'):,g} {unit}"

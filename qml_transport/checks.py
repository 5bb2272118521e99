"""Checks of scalar arguments and of free memory, shared by every layer."""

import math
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from qml_transport.autodiff import is_traced
from qml_transport.errors import TooLargeError, TransportError


def whole_number(name: str, value: object, least: int = 1) -> int:
    """Return ``value`` as an int, which must be at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise TransportError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def positive(name: str, value: Any) -> float:
    """Return ``value`` as a float, which must be positive and finite."""
    if not 0 < _real(name, value) < math.inf:
        raise TransportError(f"{name} must be a positive, finite number; got {value!r}.")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """Return ``value`` as a float, which must lie strictly between 0 and 1."""
    if not 0 < _real(name, value) < 1:
        raise TransportError(f"{name} must be a number in (0, 1); got {value!r}.")
    return float(value)


def one_of(name: str, value: object, *choices: object) -> None:
    """Refuse a ``value`` that is not among ``choices``."""
    if getattr(value, "shape", ()) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise TransportError(f"{name} must be one of {listed}; got {value!r}.")


def generator(seed: int | None) -> np.random.Generator:
    """A random generator from a user's seed, or an unseeded one for None."""
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, least=0))


def _real(name: str, value: Any) -> float:
    if is_traced(value):
        raise TransportError(f"{name} cannot be traced or differentiated; give a plain number.")
    number = value.item() if getattr(value, "shape", None) == () else value
    return float(number) if isinstance(number, Real) else math.nan


def memory_limit() -> int:
    """The bytes that this process can still allocate, within its container's limit if any."""
    available = int(psutil.virtual_memory().available)
    try:
        return min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return available


def format_bytes(count: float) -> str:
    """A byte count for people, such as ``1.5 GiB``."""
    units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"]
    step = min(max(int(count).bit_length() - 1, 0) // 10, len(units) - 1)
    return f"{count / 1024**step:.4g} {units[step]}"


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Refuse ``work`` if its ``needed`` bytes are more than is free."""
    if needed > 2**26 and needed > (limit := memory_limit()):
        raise TooLargeError(
            f"{work} needs {format_bytes(needed)}, and {format_bytes(limit)} is free. {remedy}"
        )

"""States as people type them. Nothing is evaluated as code."""

import cmath
import math
import re

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files.text import shown
from qml_transport.graphs.states import checked_state

_BASIS_STATE = re.compile(r"0|[1-9][0-9]{0,199}")


def parse_state(text: str | None, dimension: int, flag: str) -> np.ndarray | None:
    """The vector for ``0``, ``1``, ..., ``+``, ``-`` or a list of amplitudes; None for ``0``."""
    plain = "0" if text is None else text.replace("\N{MINUS SIGN}", "-").strip()
    plain = plain.removeprefix("|").rstrip(">⟩")
    if plain == "0":
        return None
    if plain == "+":
        return np.full(dimension, dimension**-0.5)
    if plain == "-" and dimension == 2:
        return np.array([1, -1]) / math.sqrt(2)
    if _BASIS_STATE.fullmatch(plain) and int(plain) < dimension:
        return np.eye(1, dimension, int(plain))[0]
    amplitudes = None if plain.isdecimal() else _amplitudes(plain)
    if amplitudes is None or len(amplitudes) != dimension or not any(amplitudes):
        basis = {1: "0", 2: "0, 1, +, -"}.get(dimension, f"0 to {dimension - 1}, +")
        example = ", such as 0.6,0.8i" if dimension == 2 else ""
        raise TransportError(
            f"{flag} {shown(text)} is not a state of size {dimension}; give {basis} or a list of "
            f"{dimension} amplitudes{example}."
        )
    return _unit_vector(np.array(amplitudes), flag)


def _amplitudes(text: str) -> list[complex] | None:
    inner = re.sub(r"^\[(.*)\]$|^\(([^()]*)\)$", r"\1\2", text.lower().replace("i", "j"))
    # Between semicolons, a comma is a decimal mark.
    cells = inner.replace(",", ".").split(";") if ";" in inner else inner.split(",")
    try:
        values = [
            complex(re.sub(r"\s*([+-])\s*", r"\1", cell))
            for cell in (cells if len(cells) > 1 else inner.split())
        ]
    except ValueError:
        return None
    return values if all(map(cmath.isfinite, values)) else None


def _unit_vector(vector: np.ndarray, flag: str) -> np.ndarray:
    try:
        with np.errstate(over="ignore"):
            return checked_state(vector, len(vector), flag)
    except TransportError as error:
        if len(vector) > 4:
            raise
        parts = vector.view(float)
        scaled = (parts / np.abs(parts).max()).view(complex)
        scaled /= np.linalg.norm(scaled)
        cells = (f"{z:.7g}".replace("j", "i") if z.imag else f"{z.real:.7g}" for z in scaled)
        raise TransportError(f"{error} Scaled, it is {','.join(cells)}") from None

"""A multiplexed rotation as one plain rotation for each parity of its select register.

Any table of angles is a sum of terms c_S (-1)^(S . x), by the Walsh-Hadamard transform. A CNOT or
CZ onto the target reverses a Y rotation, and a CNOT a Z rotation, so each term is a rotation
between such gates from the bits in S. Terms in Gray-code order share all but one of those gates
(Mottonen et al., quant-ph/0404089), and terms that vanish need none.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import pennylane as qp

from qml_transport.autodiff import Tensor
from qml_transport.circuits.steps import Register, Step, holds
from qml_transport.parameters import is_trainable

NEGLIGIBLE = 1e-14
_MOST_TERMS_SEARCHED = 64


class Unclosed(NamedTuple):
    """A multiplexed rotation, and then X (or Z) on its target where ``parity`` . x is odd."""

    gates: Step
    parity: int


def rotation(axis: str, angle: Tensor, target: Hashable) -> Step:
    """A rotation about Y or Z, or nothing for a constant angle of zero."""
    return [] if _vanishes(angle) else (qp.RY if axis == "Y" else qp.RZ)(angle, target)


def add_parity(parity: int, select: Register, target: Hashable, link: type = qp.CNOT) -> Step:
    """A CNOT, or another ``link``, from each wire of ``select`` that ``parity`` names."""
    return [link([wire, target]) for wire, bit in holds(select, parity).items() if bit]


def unclosed(
    axis: str, angles: Sequence[Tensor], select: Register, target: Hashable, link: type = qp.CNOT
) -> Unclosed:
    """Rotate by ``angles[x]`` without the last links, which often cancel against an uncompute."""
    terms = {parity: c for parity, c in enumerate(_spectrum(angles)) if not _vanishes(c)}
    gates, last = [], 0
    for parity in _short_tour(list(terms)):
        gates.append(add_parity(last ^ parity, select, target, link))
        gates.append(rotation(axis, terms[parity], target))
        last = parity
    return Unclosed(gates, last)


def multiplexed(axis: str, angles: Sequence[Tensor], select: Register, target: Hashable) -> Step:
    """Rotate ``target`` by ``angles[x]`` where ``select`` holds x."""
    gates, parity = unclosed(axis, angles, select, target)
    return [gates, add_parity(parity, select, target)]


def _vanishes(angle: Tensor) -> bool:
    """A batch never does, nor a trainable angle, whose gate carries a gradient even at zero."""
    return not is_trainable(angle) and not getattr(angle, "ndim", 0) and abs(angle) < NEGLIGIBLE


def _spectrum(angles: Sequence[Tensor]) -> list[Tensor]:
    """The coefficients c_S. Scalars are summed one by one, so any of them may be traced."""
    if len(angles) == 1:
        return list(angles)
    half = len(angles) // 2
    pairs = list(zip(angles[:half], angles[half:], strict=True))
    return _spectrum([(a + b) / 2 for a, b in pairs]) + _spectrum([(a - b) / 2 for a, b in pairs])


def _short_tour(parities: list[int]) -> list[int]:
    """An order, from zero, in which few bits change: Gray's, or that of nearest neighbours."""
    gray = sorted(parities, key=_gray_rank)
    if len(gray) > _MOST_TERMS_SEARCHED:
        return gray
    nearest, left = [0], list(gray)
    while left:
        nearest.append(min(left, key=lambda parity: (parity ^ nearest[-1]).bit_count()))
        left.remove(nearest[-1])
    return min(gray, nearest[1:], key=_changed_bits)


def _changed_bits(tour: list[int]) -> int:
    return sum((a ^ b).bit_count() for a, b in zip([0, *tour], tour, strict=False))


def _gray_rank(code: int) -> int:
    return code ^ _gray_rank(code >> 1) if code else 0

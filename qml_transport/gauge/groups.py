"""The matrix groups in which gauges and labels may lie."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.graphs.topology import Topology

MEMBERSHIP = 1e-5
"""How far the entries of a label may be from its group. Six decimals are well within this."""


@dataclass(frozen=True)
class Group:
    """The unitaries of one size: all, or the real ones, or those of determinant 1."""

    name: str
    size: int
    real: bool = False
    special: bool = False

    @property
    def dimension(self) -> int:
        """The number of real parameters of an element."""
        if self.real:
            return self.size * (self.size - 1) // 2
        return self.size**2 - self.special

    def linear_part(self, matrices: np.ndarray) -> np.ndarray:
        """The orthogonal projection of each matrix on the real span of the group."""
        matrices = matrices.real if self.real else matrices.astype(complex, copy=False)
        if self.special and self.size == 2:
            cofactors = matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
            return (matrices + cofactors.conj()) / 2
        return matrices

    def project(self, matrices: np.ndarray) -> np.ndarray:
        """The element of the group nearest to each matrix of a stack, in the Frobenius norm."""
        matrices = self.linear_part(matrices)
        if self.size == 1 or (self.special and self.size == 2):
            # The span holds nothing but multiples of the elements.
            lengths = np.linalg.norm(matrices[:, :1], axis=2, keepdims=True)
            lost = lengths < 1e-150  # their squares underflow
            return np.where(lost, np.eye(self.size), matrices) / np.where(lost, 1, lengths)
        if self != SO3:
            return self._polar(matrices)
        rotations, found = _near_rotations(matrices)
        rotations[~found] = self._polar(matrices[~found])
        return rotations

    def _polar(self, matrices: np.ndarray) -> np.ndarray:
        left, _, right = np.linalg.svd(matrices)
        if self.special:
            left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        return left @ right

    def onto(self, unitaries: np.ndarray) -> np.ndarray:
        """Move unitaries that the group contains up to rounding exactly onto it."""
        inside = self.linear_part(unitaries)
        return inside if np.array_equal(inside, unitaries) else self.project(inside)

    def contains(self, unitaries: np.ndarray) -> np.ndarray:
        """Whether each unitary of a stack, of the group's size, is in the group up to rounding."""
        inside = np.abs(unitaries - self.linear_part(unitaries)).max(axis=(1, 2)) <= MEMBERSHIP
        if self.special and self.size > 2:
            inside &= np.linalg.det(unitaries.real) > 0
        return inside

    def identity(self, count: int) -> np.ndarray:
        """A stack of ``count`` identities."""
        return np.tile(np.eye(self.size, dtype=float if self.real else complex), (count, 1, 1))

    def gaussian(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Normal numbers, which are complex unless the group is real."""
        values = rng.standard_normal(shape)
        return values if self.real else values + 1j * rng.standard_normal(shape)

    def random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """A stack of ``count`` elements drawn from the Haar measure."""
        return self.project(self.gaussian(rng, (count, self.size, self.size)))

    def __str__(self) -> str:
        return self.name


def _near_rotations(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest rotation to each 3 x 3 matrix, and whether it was found.

    Newton-Schulz steps find it for a matrix that is near a positive multiple of a rotation, at a
    tenth of the cost of a singular value decomposition.
    """
    stack, identity = matrices.transpose(1, 2, 0).copy(), np.eye(3)[:, :, None]
    stack /= np.sqrt((stack**2).sum(axis=(0, 1)) / 3 + 1e-300)
    for _ in range(6):
        defects = np.einsum("ijn,kjn->ikn", stack, stack) - identity
        stack -= np.einsum("ijn,jkn->ikn", defects, stack) / 2
        if (found := np.abs(defects).max(axis=(0, 1)) < 1e-8).all():
            break
    found &= (np.cross(stack[0], stack[1], axis=0) * stack[2]).sum(axis=0) > 0
    return stack.transpose(2, 0, 1).copy(), found


def unitary_group(size: int) -> Group:
    return Group(f"U({size})", size)


Z2 = Group("Z2", 1, real=True)
U1 = unitary_group(1)
SO2 = Group("SO(2)", 2, real=True, special=True)
SO3 = Group("SO(3)", 3, real=True, special=True)
SU2 = Group("SU(2)", 2, special=True)

_SUBGROUPS = (Z2, SO2, SO3, SU2)
"""The proper subgroups of U(k), each before any that contains it."""


def named_group(name: Any, size: int | None = None) -> Group:
    """The group of a name such as ``"SO(3)"``. In ``"U(k)"``, k stands for ``size``."""
    text = name.replace(" ", "").upper() if isinstance(name, str) else ""
    for group in _SUBGROUPS:
        if text == group.name:
            return group
    if match := re.fullmatch(r"U\(([1-9][0-9]{0,8})\)", text):
        return unitary_group(int(match[1]))
    if text != "U(K)":
        raise TransportError(
            "group must be 'Z2', 'U(1)', 'SO(2)', 'SO(3)', 'SU(2)', 'U(k)' or such as 'U(3)'; "
            f"got {name!r}."
        )
    if size is None:
        raise TransportError("Nothing here fixes the k of 'U(k)'; give a number, as in 'U(3)'.")
    return unitary_group(size)


def smallest_group(unitaries: np.ndarray) -> Group:
    """The smallest supported group that holds a stack of unitaries."""
    size = unitaries.shape[-1]
    holding = (g for g in _SUBGROUPS if g.size == size and g.contains(unitaries).all())
    return next(holding, unitary_group(size))


def check_labels(group: Group, topology: Topology, labels: np.ndarray) -> None:
    """Refuse unitary labels that are not in the group, naming the first such edge."""
    size = labels.shape[-1]
    outside = np.flatnonzero(~group.contains(labels)) if size == group.size else range(len(labels))
    if not len(outside):
        return
    label = labels[outside[0]]
    if size != group.size:
        cause = f"it is {size} x {size}"
    elif group.real and np.abs(label.imag).max() > MEMBERSHIP:
        cause = "it is not real"
    else:
        cause = f"its determinant is {np.real_if_close(np.linalg.det(label).round(6)) + 0:g}"
    raise TransportError(
        f"The label of edge {topology.edge(outside[0])!r} is not in {group}: {cause}. "
        f"Correct it, or use group={smallest_group(labels).name!r}."
    )

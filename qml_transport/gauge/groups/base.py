"""What the solvers and the parametrisations ask of a group."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse

MEMBERSHIP = 1e-5
"""How far the entries of a label may be from its group. Six decimals are well within this."""


@dataclass(frozen=True)
class Group(ABC):
    """A closed group of ``size`` x ``size`` unitaries. A subclass is a family, such as SU(k).

    It sets ``symbol`` and gives ``generators``, ``log_volume`` and ``project``. The rest follows
    from those, and is overridden only for speed or for a better message.
    """

    size: int

    symbol: ClassVar[str]
    """What precedes the size in a name: ``"SU"`` for SU(k)."""
    least_size: ClassVar[int] = 1
    real: ClassVar[bool] = False
    """Whether the elements are real matrices."""
    special: ClassVar[bool] = False
    """Whether the elements have determinant 1."""
    has_phases: ClassVar[bool] = False
    """Whether the group holds every multiple of the identity by a phase."""
    connected: ClassVar[bool] = True
    """Whether every element is the exponential of a generator."""

    @property
    @abstractmethod
    def generators(self) -> sparse.csr_array:
        """A basis of the Lie algebra, orthogonal and of one norm. A row is a flattened matrix."""

    @property
    @abstractmethod
    def log_volume(self) -> float:
        """The logarithm of the volume in the Frobenius metric, or of the count if it is finite."""

    @abstractmethod
    def project(self, matrices: np.ndarray) -> np.ndarray:
        """The element of the group nearest to each matrix of a stack, in the Frobenius norm."""

    @property
    def name(self) -> str:
        return f"{self.symbol}({self.size})"

    @cached_property
    def dimension(self) -> int:
        """The number of real parameters of an element."""
        return self.generators.shape[0]

    @cached_property
    def basis(self) -> np.ndarray | sparse.csr_array:
        """The generators with norm 1, each as the real numbers of ``matrix.view(float)``."""
        rows = self.generators / np.linalg.norm(self.generators[:1].data)
        if not self.real:
            rows = sparse.kron(rows.real, [[1, 0]]) + sparse.kron(rows.imag, [[0, 1]])
        return rows.toarray() if self.size <= 8 else rows.tocsr()

    def linear_part(self, matrices: np.ndarray) -> np.ndarray:
        """The orthogonal projection of each matrix on the real span of the group."""
        return matrices.real if self.real else matrices.astype(complex, copy=False)

    def retract(self, unitaries: np.ndarray) -> np.ndarray:
        """Elements near some unitaries, which left the group only at second order in a step."""
        return self.project(unitaries)

    def onto(self, unitaries: np.ndarray) -> np.ndarray:
        """Move unitaries that the group contains up to rounding exactly onto it."""
        return self.project(unitaries)

    def contains(self, unitaries: np.ndarray) -> np.ndarray:
        """Whether each unitary of a stack, of the group's size, is in the group up to rounding."""
        return are_near(unitaries, self.project(unitaries))

    def objection(self, unitary: np.ndarray) -> str:
        """Why a unitary of the group's size is not in it."""
        if self.real and np.abs(unitary.imag).max() > MEMBERSHIP:
            return "it is not real"
        determinant = np.real_if_close(np.linalg.det(unitary).round(6)) + 0
        if self.special and determinant != 1:
            return f"its determinant is {determinant:g}"
        distance = np.linalg.norm(unitary - self.project(unitary[None]))
        return f"the nearest element is {distance:.2g} away"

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


def are_near(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether each matrix of one stack is that of another, up to the rounding of a label."""
    return np.abs(first - second).max(axis=(1, 2)) <= MEMBERSHIP


def normalised(multiples: np.ndarray) -> np.ndarray:
    """Scale multiples of unitaries to unitaries. Zero becomes the identity."""
    lengths = np.linalg.norm(multiples[:, :1], axis=2, keepdims=True)
    lost = lengths < 1e-150  # their squares underflow
    return np.where(lost, np.eye(multiples.shape[-1]), multiples) / np.where(lost, 1, lengths)


def polar(matrices: np.ndarray) -> np.ndarray:
    """The unitary factor of each polar decomposition, which is the nearest unitary."""
    if matrices.shape[-1] == 1:
        return normalised(matrices)
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right


def matrix_units(size: int, rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
    """For each row and column, the flattened matrix with a single 1 there."""
    return sparse.eye_array(size * size, format="csr")[size * rows + columns]

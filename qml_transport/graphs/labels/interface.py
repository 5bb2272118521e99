"""What the rest of the package may ask of a list of unitaries."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qml_transport.autodiff import Tensor
from qml_transport.deferred import Gate
from qml_transport.parameters import Composite

if TYPE_CHECKING:
    from pennylane.operation import Operator

Label: TypeAlias = ArrayLike | Gate
"""A k x k unitary matrix, a phase (k = 1) or a PennyLane operator."""

Namer = Callable[[int], str]
"""Names the unitary at a position, for errors."""

ROUNDING = 2e-6
"""How far rounding to six decimals moves an entry of U^dagger U, over sqrt(k), with a margin."""

WIDE = 2**7
"""From this size on, operators are applied as gates, and their matrices are not formed."""


def qubits_for(count: int) -> int:
    """The wires of a register that holds ``count`` values. No register is empty."""
    return max(1, (int(count) - 1).bit_length())


def is_wide_register(dimension: int) -> bool:
    """Whether k is the size of a register of qubits on which operators count as wide."""
    return dimension >= WIDE and dimension == 2 ** qubits_for(dimension)


class Labels(Composite, ABC):
    """Checked unitaries of one size."""

    parts = ("items", "dimension")

    def __init__(
        self, items: Tensor, dimension: int, wires: Sequence[Hashable] | None = None
    ) -> None:
        self.items = items
        """A stack of matrices, or a tuple of operators on wires 0, 1, ..."""
        self.dimension = dimension
        """The size k."""
        self.wires = tuple(range(qubits_for(dimension)) if wires is None else wires)
        """The user's name for each of those wires."""

    def __len__(self) -> int:
        return len(self.items)

    @property
    def operators(self) -> "tuple[Operator, ...] | None":
        """The unitaries as operators, or None if they were given as matrices."""
        return None

    @property
    def is_wide(self) -> bool:
        """Whether the unitaries are operators that are better applied as gates than as matrices."""
        return self.operators is not None and is_wide_register(self.dimension)

    @property
    @abstractmethod
    def matrices(self) -> Tensor:
        """The unitaries as an array of shape (count, k, k)."""

    def as_given(self) -> list[Label]:
        """The unitaries one by one, with operators on the user's wires."""
        return list(self.items)

    @abstractmethod
    def take(self, positions: np.ndarray) -> Self:
        """The unitaries at some positions."""

    @abstractmethod
    def quotients(self, sources: np.ndarray, targets: np.ndarray) -> Self:
        """The product g_v g_u^dagger for each pair of a source u and a target v."""

    @abstractmethod
    def interleaved(self) -> Self:
        """Twice as many unitaries: an identity before each of these."""

    @abstractmethod
    def are_inverse(self, first: int, second: int) -> bool:
        """Whether two of the unitaries undo each other, up to rounding."""

"""Operations that look their action up in a table."""

from collections.abc import Hashable, Mapping

import numpy as np
import pennylane as qp

from qml_transport.autodiff import Tensor
from qml_transport.circuits import parities, synthesis
from qml_transport.circuits.leaves import Entries, block_entries
from qml_transport.circuits.lowering import untraced
from qml_transport.circuits.steps import Condition, Register, Step, Where, Within, holds
from qml_transport.circuits.template import Template

_WIDEST_DENSE_PAIR = 4


class Table(Template):
    """A template that the kernel applies as one sparse matrix."""

    is_inlined = True

    def table(self) -> Entries:
        """The matrix without controls or inversion."""
        raise NotImplementedError

    def entries(self) -> Entries:
        rows, columns, values = self.table()
        controls = self._definition.control_values
        first = int("".join(map(str, (0, *controls))), 2) << (len(self.wires) - len(controls))
        if self._definition.inverse:
            rows, columns, values = columns, rows, qp.math.conj(values)
        return Entries(first + rows, first + columns, values)


class Multiplexer(Table):
    """Apply ``blocks[i]`` to the target where the select register holds ``addresses[i]``."""

    symbol = "Mux"
    blocks: Tensor
    addresses: np.ndarray

    def __init__(
        self, blocks: Tensor, addresses: np.ndarray, select: Register, target: Register
    ) -> None:
        sizes = {"select": len(select), "target": len(target)}
        super().__init__(sizes, [*select, *target], blocks=blocks, addresses=addresses)

    def table(self) -> Entries:
        return block_entries(self.blocks, self.addresses)

    def circuit(self) -> Step:
        select, target = self.registers.values()
        if synthesis.is_sparse(len(self.addresses), select):
            return [
                Where(holds(select, address), synthesis.unitaries(block[None], [], target))
                for address, block in zip(
                    self.addresses.tolist(), untraced(self.blocks), strict=True
                )
            ]
        blocks = np.tile(np.eye(2 ** len(target), dtype=complex), (2 ** len(select), 1, 1))
        blocks[self.addresses] = untraced(self.blocks)
        return synthesis.unitaries(blocks, select, target)


class Exchange(Table):
    """Exchange the two basis states in each row of ``pairs``. No state is in two rows."""

    symbol = "Exchange"
    pairs: np.ndarray

    def __init__(self, pairs: np.ndarray, register: Register) -> None:
        super().__init__({"register": len(register)}, register, pairs=pairs)

    def table(self) -> Entries:
        ones = np.ones(self.pairs.size, dtype=complex)
        return Entries(self.pairs.ravel(), self.pairs[:, ::-1].ravel(), ones)

    def circuit(self) -> Step:
        return [exchange(self.registers["register"], *pair) for pair in self.pairs.tolist()]


def exchange(register: Register, first: int, second: int) -> Step:
    """Exchange two basis states: make them differ in one bit, and flip that bit."""
    cnots, pivot, condition = adjacent(register, first, second)
    return Within(cnots, Where(condition, qp.X(pivot)))


def adjacent(register: Register, first: int, second: int) -> tuple[Step, Hashable, Condition]:
    """CNOTs after which two states differ on one wire, that wire, and what the others then hold."""
    one, other = holds(register, first), holds(register, second)
    pivot, *differing = (wire for wire in register if one[wire] != other[wire])
    with_pivot_clear = other if one[pivot] else one
    condition = {wire: with_pivot_clear[wire] for wire in register if wire != pivot}
    return [qp.CNOT([pivot, wire]) for wire in differing], pivot, condition


def two_rotations_up_to_signs(
    angles: Mapping[int, float], select: Register, target: Hashable
) -> Step:
    """Turn ``target`` about Y where ``select`` holds either key, as the compute step of a diagonal.

    Signs are left on the basis states, and CNOTs on ``select``, so the body must not read it.
    """
    if len(select) <= _WIDEST_DENSE_PAIR:
        table = [angles.get(value, 0.0) for value in range(2 ** len(select))]
        return parities.unclosed("Y", table, select, target, qp.CZ).gates
    cnots, pivot, condition = adjacent(select, *angles)
    halves = [angles[value] / 2 for value in sorted(angles)]
    half = parities.unclosed("Y", halves, [pivot], target, qp.CZ).gates
    return [cnots, Within(half, Where(condition, qp.Z(target)))]

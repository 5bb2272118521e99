"""The small sparse matrices at the bottom of a description, and their product."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from scipy import sparse

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.circuits.steps import Condition, Loop, Placed, Register, Repeat, Step, flatten
from qml_transport.errors import TransportError
from qml_transport.graphs.labels import operator_matrix

_WIDEST_DENSE_GATE = 3


class Entries(NamedTuple):
    """A unitary on some wires. It is the identity on the basis states that no row names."""

    rows: np.ndarray
    columns: np.ndarray
    values: Tensor


class Described(ABC):
    """An operator that is defined by a description."""

    @abstractmethod
    def steps(self) -> Step:
        """The description, controls and inversion included."""

    @abstractmethod
    def unfolded(self) -> list[Operator | Repeat]:
        """The description as standard gates, inner templates and repetitions."""

    @abstractmethod
    def entries(self) -> Entries | None:
        """The matrix, if it is quicker to write down than to multiply out of the steps."""

    @abstractmethod
    def modified(self, condition: Condition, inverse: bool) -> Self:
        """The operator with further controls, and inverted if asked."""


class Leaf(NamedTuple):
    """A matrix on some wires, applied under a condition, as it is or inverted."""

    entries: Entries
    wires: Register
    condition: Condition
    inverse: bool


def leaves(step: Step, condition: Condition, inverse: bool) -> Iterator[Leaf | Placed]:
    """The leaves of a description in time order, with repetitions and loops kept whole."""
    for placed in flatten(step, condition, inverse, control_all=True):
        item, where, undo = placed
        if isinstance(item, Repeat | Loop):
            yield placed
        elif (entries := _entries(item)) is not None:
            yield Leaf(entries, list(item.wires), where, undo)
        else:
            inner = item.steps() if isinstance(item, Described) else item.decomposition()
            yield from leaves(inner, where, undo)


def block_entries(blocks: Tensor, addresses: np.ndarray) -> Entries:
    """The block-diagonal matrix with ``blocks[i]`` at block position ``addresses[i]``."""
    size = blocks.shape[-1]
    block, row, column = np.indices(tuple(blocks.shape)).reshape(3, -1)
    first = addresses[block] * size
    values = qp.math.reshape(autodiff.as_complex(blocks), (-1,))
    keep = slice(None) if autodiff.is_traced(values) else values != 0
    return Entries((first + row)[keep], (first + column)[keep], values[keep])


def _entries(operator: Operator) -> Entries | None:
    """The matrix of an operator, or None if it is better taken apart."""
    if isinstance(operator, Described):
        return operator.entries()
    if isinstance(operator, qp.SelectPauliRot) and not autodiff.is_traced(operator.data[0]):
        rotation = getattr(qp, "R" + operator.hyperparameters["rot_axis"])
        angles = np.asarray(operator.data[0])
        return block_entries(rotation.compute_matrix(angles[angles != 0]), np.flatnonzero(angles))
    if isinstance(operator, qp.GlobalPhase) and not len(operator.wires):
        phase = qp.math.exp(-1j * autodiff.as_complex(operator.data[0]))
        return block_entries(qp.math.reshape(phase, (1, 1, 1)), np.zeros(1, dtype=int))
    wide = len(operator.wires) > _WIDEST_DENSE_GATE and not isinstance(operator, qp.QubitUnitary)
    if operator.has_decomposition and (wide or not operator.has_matrix):
        return None
    if not operator.has_matrix:
        raise TransportError(f"{operator.name} has neither gates nor a matrix; use a unitary gate.")
    return block_entries(operator_matrix(operator)[None], np.zeros(1, dtype=int))


def bit_places(wires: Register, order: Register) -> np.ndarray:
    """The value that each of ``wires`` has as a bit of a basis state of ``order``."""
    return np.array([1 << (len(order) - 1 - order.index(wire)) for wire in wires], dtype=np.int64)


def spread(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Move the bits of each value to the given places, most significant first."""
    result = np.zeros(len(values), dtype=np.int64)
    for shift, place in enumerate(places[::-1]):
        result |= (values >> shift & 1) * place
    return result


def matching_states(condition: Condition, order: Register) -> np.ndarray:
    """The basis states of ``order`` that meet the condition, ascending."""
    free = bit_places([wire for wire in order if wire not in condition], order)
    fixed = bit_places([wire for wire, bit in condition.items() if bit], order).sum()
    return spread(np.arange(2 ** len(free)), free) | fixed


def sparse_matrix(
    step: Step, order: Register, condition: Condition, inverse: bool
) -> sparse.csr_array:
    """The matrix of a description on the wires ``order``."""
    product = sparse.eye_array(2 ** len(order), dtype=complex, format="csr")
    for leaf in leaves(step, condition, inverse):
        if isinstance(leaf, Leaf):
            factor = _embedded(leaf, order)
        elif isinstance(leaf.step, Repeat):
            once = sparse_matrix(leaf.step.body, order, leaf.condition, leaf.inverse)
            factor = sparse.linalg.matrix_power(once, leaf.step.times)
        else:
            factor = sparse_matrix(leaf.step.unrolled(), order, leaf.condition, leaf.inverse)
        product = factor @ product
        # Gates that cancel leave rounding errors, which would fill the matrix in.
        product.data[np.abs(product.data) < 1e-15] = 0
        product.eliminate_zeros()
    return product


def _embedded(leaf: Leaf, order: Register) -> sparse.csr_array:
    values = autodiff.plain(leaf.entries.values, "The matrix of a template")
    places = bit_places(leaf.wires, order)
    bases = matching_states({**leaf.condition, **dict.fromkeys(leaf.wires, 0)}, order)[:, None]
    rows = (bases | spread(leaf.entries.rows, places)).ravel()
    columns = (bases | spread(leaf.entries.columns, places)).ravel()
    untouched = np.ones(2 ** len(order))
    untouched[rows] = 0
    shape = (len(untouched), len(untouched))
    matrix = sparse.csr_array((np.tile(values, len(bases)), (rows, columns)), shape=shape)
    matrix = matrix + sparse.diags_array(untouched)
    return (matrix.conj().T if leaf.inverse else matrix).tocsr()

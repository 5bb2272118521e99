"""Unitaries given as PennyLane operators, whose matrices are formed only on demand."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Self

import numpy as np
from autograd.tracer import isbox

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.deferred import is_operator, qp, unrecorded
from qml_transport.errors import TransportError
from qml_transport.graphs.labels.dense import operator_matrix
from qml_transport.graphs.labels.gate_lists import gates_of
from qml_transport.graphs.labels.interface import ROUNDING, Label, Labels, Namer, is_wide_register
from qml_transport.graphs.labels.lightning import displacement
from qml_transport.graphs.labels.matrices import MatrixLabels, are_inverse, unitarity_defect
from qml_transport.graphs.labels.pinning import LARGEST_COMPARED, pinned
from qml_transport.graphs.labels.products import product
from qml_transport.graphs.labels.rewriting import in_double_precision, rebindable
from qml_transport.parameters import batch_item, batch_size, frozen, require_single

if TYPE_CHECKING:
    from pennylane.operation import Operator

_LARGEST_CHECKED_OPERATOR = 8
_WIDEST_PROBED = 24


class OperatorLabels(Labels):
    """A tuple of operators on wires 0, 1, ..., whose parameters may be traced."""

    derived = ("matrices",)

    @classmethod
    def checked(
        cls, labels: Sequence[Label], name: Namer, wires: Iterable[Hashable] | None
    ) -> Self:
        """Check operators, and any matrices among them, and move them to the wires 0, 1, ..."""
        operators = list(filter(is_operator, labels))
        for operator in operators:
            qp.QueuingManager.remove(operator)
        order = wire_order(operators) if wires is None else qp.wires.Wires(list(wires)).tolist()
        with unrecorded():
            placed = tuple(on_wires(label, order, name(i)) for i, label in enumerate(labels))
        batch_size(placed)
        return cls(placed, 2 ** len(order), order)

    @property
    def operators(self) -> tuple[Operator, ...]:
        return self.items

    @cached_property
    def matrices(self) -> Tensor:
        require_single(self, "Forming the label matrices")
        checks.require_memory(
            32 * len(self) * self.dimension**2,
            f"Forming {len(self)} label matrices of size {self.dimension}",
            "Templates and estimate_resources work without them.",
        )
        if not self.items:
            return np.zeros((0, self.dimension, self.dimension))
        order = range(len(self.wires))
        with unrecorded():
            return autodiff.stack([operator_matrix(label, order) for label in self.items])

    def as_given(self) -> list[Label]:
        with unrecorded():
            return [label.map_wires(dict(enumerate(self.wires))) for label in self.items]

    def take(self, positions: np.ndarray) -> Self:
        return self._replace(items=tuple(self.items[i] for i in positions))

    def quotients(self, sources: np.ndarray, targets: np.ndarray) -> Self:
        g, pairs = self.items, zip(sources, targets, strict=True)
        with unrecorded():
            return self._replace(items=tuple(product([qp.adjoint(g[u]), g[v]]) for u, v in pairs))

    def interleaved(self) -> Self:
        with unrecorded():
            pairs = [(qp.Identity(0), label) for label in self.items]
        return self._replace(items=tuple(half for pair in pairs for half in pair))

    def are_inverse(self, first: int, second: int) -> bool:
        pair = self.take(np.array([first, second]))
        if size := batch_size(pair):
            return all(batch_item(pair, item).are_inverse(0, 1) for item in range(size))
        there, back = self.items[first], self.items[second]
        wires = list(there.wires + back.wires) or [0]
        with unrecorded():
            if len(self.wires) > _WIDEST_PROBED and len(wires) > LARGEST_COMPARED:
                return bool(qp.equal(qp.simplify(qp.adjoint(there)), qp.simplify(back)))
            if is_wide_register(2 ** len(wires)) and len(self.wires) <= _WIDEST_PROBED:
                if any(autodiff.concrete(value) is None for value in pair.parameters):
                    return True
                gates = [gate for label in frozen(pair).items for gate in gates_of(label)]
                return displacement(gates, len(self.wires)) <= ROUNDING * np.sqrt(1 + len(gates))
            return are_inverse(operator_matrix(there, wires), operator_matrix(back, wires))


def wire_order(operators: Sequence[Operator]) -> list[Hashable]:
    """The wires of some operators, in an order that does not depend on that of the operators.

    Named wires keep the order in which every operator lists them, if there is one. Otherwise
    they are sorted, as integers always are: ``"q2"`` comes before ``"q10"``.
    """
    lists = [operator.wires.tolist() for operator in operators]
    used, longest = {wire for wires in lists for wire in wires}, max(lists, key=len)
    named = not all(isinstance(wire, Integral) for wire in used)
    if named and all(wires == longest[: len(wires)] for wires in lists):
        return list(longest)
    return sorted(used, key=_sort_key) or [0]


def _sort_key(wire: Hashable) -> tuple:
    if isinstance(wire, Integral):
        return 0, int(wire)
    pieces = re.split(r"([0-9]+)", str(wire))
    return 1, [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], repr(wire)


def register_for(operators: Sequence[Operator], names: Sequence[Hashable]) -> list[Hashable]:
    """The wires that states or a gauge mean: those that the labels name, or else 0, 1, ..."""
    used = {wire for operator in operators for wire in operator.wires}
    positions = range(len(names))
    return list(positions if not used <= set(names) and used <= set(positions) else names)


def on_wires(label: Label, order: Sequence[Hashable], name: str) -> Operator:
    """Check one unitary on the wires ``order``, and return it as an operator on 0, 1, ..."""
    if not is_operator(label):
        given = MatrixLabels.checked([label], lambda _: name)
        if given.dimension != 2 ** len(order):
            raise TransportError(
                f"Mixed sizes: {name} has size {given.dimension}, but the operators act on "
                f"{len(order)} wires. Give every label size {2 ** len(order)}."
            )
        return qp.QubitUnitary(given.matrices[0], wires=range(len(order)))
    if outside := [wire for wire in label.wires if wire not in order]:
        raise TransportError(
            f"Wire {outside[0]!r} of {name} is not among the wires {list(order)}; "
            "move the operator there, or list more wires in label_wires."
        )
    operator = checked_operator(label, name)
    return operator.map_wires({wire: order.index(wire) for wire in operator.wires})


def checked_operator(operator: Operator, name: str) -> Operator:
    """Refuse an operator that is not unitary, and make it the same unitary on every device."""
    operator = in_double_precision(rebindable(operator))
    if operator.batch_size is not None:
        return _checked_batch(operator, name)
    values = [value for value in map(autodiff.concrete, operator.data) if value is not None]
    if not all(np.isfinite(value).all() for value in values):
        raise TransportError(f"The parameters of {name} hold NaN or infinity; give finite ones.")
    if isinstance(operator, qp.SpecialUnitary) and isbox(operator.data[0]):
        raise TransportError(
            f"Autograd cannot differentiate the SpecialUnitary of {name}; use JAX or PyTorch, "
            "rotation gates, or a Parametrisation."
        )
    if isinstance(operator, qp.operation.StatePrepBase):
        raise _no_gate(operator, name)
    operator = pinned(operator, name)
    _require_unitary(operator, name)
    return operator


def _require_unitary(operator: Operator, name: str) -> None:
    """Check an operator by its matrix if that is small, and otherwise factor by factor."""
    if isinstance(operator, qp.operation.Channel):
        raise _no_gate(operator, name)
    # Gates with real angles are unitary by construction; sums and matrices may not be.
    if isinstance(operator, qp.operation.Operation) and not operator.arithmetic_depth:
        values = (value for value in map(autodiff.concrete, operator.data) if value is not None)
        if all(value.ndim == 0 and np.isrealobj(value) for value in values):
            return
    if len(operator.wires) <= _LARGEST_CHECKED_OPERATOR and operator.has_matrix:
        if all(autodiff.concrete(value) is not None for value in operator.data):
            matrix = autodiff.concrete(operator_matrix(frozen(operator)))
            unitarity_defect(np.asarray(matrix)[None], lambda _: name)
    elif isinstance(operator, qp.ops.Prod | qp.ops.ChangeOpBasis):
        for factor in operator.operands:
            _require_unitary(factor, name)
    elif isinstance(operator, qp.ops.SProd) and not isinstance(operator.base, qp.ops.Sum):
        if (scalar := autodiff.concrete(operator.scalar)) is not None:
            unitarity_defect(scalar.reshape(1, 1, 1), lambda _: f"a factor of {name}")
        _require_unitary(operator.base, name)
    elif isinstance(operator, qp.ops.Adjoint | qp.ops.Controlled | qp.ops.Pow):
        _require_unitary(operator.base, name)


def _no_gate(operator: Operator, name: str) -> TransportError:
    return TransportError(f"The operator {operator.name} of {name} is not unitary; use a gate.")


def _checked_batch(operator: Operator, name: str) -> Operator:
    """Check each item of a batch. None may need replacing, since the batch must stay whole."""
    if not operator.batch_size:
        raise TransportError(f"The batch of parameters of {name} is empty; give at least one.")
    with unrecorded():
        for index in range(operator.batch_size):
            item = batch_item(operator, index)
            if item.batch_size is not None or checked_operator(item, name) is not item:
                raise TransportError(
                    f"The {operator.name} in {name} cannot take a batch, since devices could "
                    "disagree on it. Write it as plain gates."
                )
    return operator

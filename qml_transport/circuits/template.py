"""PennyLane's operator protocol, written once for every template."""

import copy
import importlib
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pennylane as qp
from pennylane.operation import Operation, Operator
from pennylane.wires import Wires
from scipy import sparse

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.circuits import compiled, decomposition_rules, leaves, lowering
from qml_transport.circuits.definition import Definition
from qml_transport.circuits.registers import WiresLike, allocate, split
from qml_transport.circuits.steps import (
    Condition,
    Inverse,
    Repeat,
    Step,
    Where,
    moved,
    to_positions,
)
from qml_transport.errors import TransportError
from qml_transport.parameters import batch_item, batch_size, bind_parameters, require_single

_WIDEST_DENSE_MATRIX = 8
_DERIVED = "decomposition", "compute_decomposition", "matrix", "compute_matrix"


class Template(Operation, leaves.Described):
    """An operation that is defined by its :meth:`circuit`.

    A subclass passes the sizes of its registers and its arguments, which become attributes.
    Their trainable arrays are the operation's parameters. Controls and inversion are carried
    inside the operation, so that decompositions can leave controls off the gates that cancel.
    """

    symbol: ClassVar[str]
    """The name in drawings."""

    is_inlined: ClassVar[bool] = False
    """Whether an outer decomposition lists this one's gates. Plugins go only ten levels deep."""

    grad_method = None
    resource_keys: ClassVar[set[str]] = {"definition"}

    def __new__(cls, *_: Any, **__: Any) -> Self:
        # The one import that points upwards. It is here because unpickling passes here too.
        importlib.import_module("qml_transport.runtime.patches.install")
        return super().__new__(cls)

    def __init__(self, sizes: Mapping[str, int], wires: WiresLike, **arguments: Any) -> None:
        definition = Definition(type(self), sizes, arguments)
        batch_size(definition)
        self._define(definition, allocate(sizes, wires), None)

    @abstractmethod
    def circuit(self) -> Step:
        """The steps of the operation, on :attr:`registers`."""

    @property
    def registers(self) -> dict[str, Wires]:
        """The wires of each register, by name."""
        controls = len(self._definition.control_values)
        return split(dict(self._definition.sizes), self.wires.labels[controls:])

    @property
    def is_query(self) -> bool:
        """Whether the operation is a call to an oracle of the original problem."""
        return False

    @property
    def is_plain(self) -> bool:
        """Whether the operation is neither controlled nor inverted."""
        return not (self._definition.control_values or self._definition.inverse)

    @property
    def data(self) -> tuple[Tensor, ...]:
        """The parameters. Containers such as ``qp.Select`` bind new ones by assigning them."""
        return tuple(self.__dict__["data"])

    @data.setter
    def data(self, values: Sequence[Tensor]) -> None:
        old = self.__dict__.pop("data", values)
        if all(before is after for before, after in zip(old, values, strict=True)):
            self.__dict__["data"] = values
            return
        with qp.QueuingManager.stop_recording():
            self._define(self._definition, self.wires, values)

    @property
    def ndim_params(self) -> tuple[int, ...]:
        pairs = zip(self._definition.parameters, self._definition.batched, strict=True)
        return tuple(qp.math.ndim(data) - batch for data, batch in pairs)

    def _define(self, definition: Definition, wires: Wires, data: Sequence[Tensor] | None) -> None:
        # PennyLane may bind constants to the parameters and later traced arrays again, so the
        # first definition is kept: it alone knows where the parameters go.
        self._definition = definition
        self._bound = definition if data is None else bind_parameters(definition, iter(data))
        self._hyperparameters = {"definition": definition}
        self._memory: dict[str, list] = {}
        for name, value in self._bound.arguments:
            setattr(self, name, value)
        super().__init__(*(definition.parameters if data is None else data), wires=wires)

    def steps(self) -> Step:
        condition = dict(zip(self.wires, self._definition.control_values, strict=False))
        with qp.QueuingManager.stop_recording():
            body = self.circuit()
        return Where(condition, Inverse(body) if self._definition.inverse else body)

    def entries(self) -> leaves.Entries | None:
        return None

    def modified(self, condition: Condition, inverse: bool) -> Self:
        definition = self._bound._replace(
            control_values=(*condition.values(), *self._bound.control_values),
            inverse=self._bound.inverse != inverse,
        )
        return definition.build([*condition, *self.wires])

    def adjoint(self) -> Self:
        return self.modified({}, True)

    def repeated(self, times: int) -> "Template":
        """The operation applied a number of times, or its inverse if that is negative."""
        with qp.QueuingManager.stop_recording():
            base = self.adjoint() if times < 0 else copy.copy(self)
        return base.queue() if abs(times) == 1 else Power(base, abs(times))

    def pow(self, z: float) -> list[Operator]:
        if not isinstance(z, Integral):
            raise qp.exceptions.PowUndefinedError
        return [self.repeated(int(z))] if z else []

    def _controlled(self, wire: Hashable) -> Self:
        return self.modified({wire: 1}, False)

    def lowered(self) -> list[Operator | Repeat]:
        """One level of the decomposition, with repetitions kept whole."""
        return self._remembered("lowered", lambda: lowering.lower(self.steps(), {}, False))

    def unfolded(self) -> list[Operator | Repeat]:
        """:meth:`lowered` with inlined templates taken apart, and idle wires lent to wide gates."""

        def unfold(items: list[Operator | Repeat]) -> Iterator[Operator | Repeat]:
            for item in items:
                if isinstance(item, Repeat):
                    yield Repeat(item.times, list(unfold(item.body)))
                elif isinstance(item, Template) and item.is_inlined:
                    yield from unfold(item.lowered())
                elif isinstance(item, Template):
                    yield item._borrowing(self.wires)
                else:
                    yield lowering.borrowing(item, self.wires)

        return self._remembered("unfolded", lambda: unfold(self.lowered()))

    def _borrowing(self, wires: Wires) -> Self:
        """The operation with one idle wire more, if it has so many controls that gates need one."""
        if len(self._bound.control_values) < 3 or self._bound.borrowed:
            return self
        idle = [wire for wire in wires if wire not in self.wires][:1]
        return self._bound._replace(borrowed=len(idle)).build([*self.wires, *idle])

    def _remembered(self, name: str, make: Callable[[], Iterable]) -> list:
        if name in self._memory:
            return self._memory[name]
        with qp.QueuingManager.stop_recording():
            items = list(make())
        if not self.data:
            # Copies share the memory, so the K calls of a conversion are lowered only once.
            self._memory[name] = items
        return items

    def decomposition(self) -> list[Operator]:
        lowered = self.unfolded()
        if compiled.is_compiling():
            return compiled.as_loops(lowered)
        count = sum(times for _, times in lowering.tallied(lowered))
        checks.require_memory(
            1000 * count,
            f"Decomposing {self.name} into {count} operations",
            "Make fewer calls, or run it whole on transport.qubit.",
        )
        return [copy.copy(operator).queue() for operator in lowering.unrolled(lowered)]

    @staticmethod
    def compute_decomposition(*data: Tensor, wires: Wires, definition: Definition) -> list:
        with qp.QueuingManager.stop_recording():
            template = definition.build(wires, data)
        return list(template.decomposition())

    @property
    def resource_params(self) -> dict[str, Definition]:
        return {"definition": self._bound}

    def sparse_matrix(
        self, wire_order: Iterable[Hashable] | None = None, format: str = "csr"
    ) -> sparse.spmatrix:
        require_single(self, "sparse_matrix")
        order = list(self.wires if wire_order is None else wire_order)
        checks.require_memory(
            256 * 2 ** len(order),
            f"The matrix of {self.name} on {len(order)} wires",
            "Apply the template in a QNode instead.",
        )
        with qp.QueuingManager.stop_recording():
            matrix = leaves.sparse_matrix(self, order, {}, False)
        return sparse.csr_matrix(matrix).asformat(format)

    @property
    def has_matrix(self) -> bool:
        return len(self.wires) <= _WIDEST_DENSE_MATRIX

    def matrix(self, wire_order: Iterable[Hashable] | None = None) -> np.ndarray:
        if not self.has_matrix:
            raise qp.exceptions.MatrixUndefinedError(f"{self.name} is wide; use sparse_matrix().")
        if self.batch_size is not None:
            return np.stack(
                [batch_item(self, b).matrix(wire_order) for b in range(self.batch_size)]
            )
        return np.asarray(self.sparse_matrix(wire_order).toarray())

    def label(
        self, decimals: int | None = None, base_label: str | None = None, cache: Any = None
    ) -> str:
        control = "c-" if self._definition.control_values else ""
        return control + (base_label or self.symbol) + ("†" if self._definition.inverse else "")

    def map_wires(self, wire_map: Mapping[Hashable, Hashable]) -> Self:
        other = copy.copy(self)
        other._wires = Wires([wire_map.get(wire, wire) for wire in self.wires])
        other._memory = {}
        return other

    @property
    def hash(self) -> int:
        # The default hashes the printed parameters, and printing abridges large arrays.
        values = [autodiff.concrete(value) for value in self.data]
        keys = (id(d) if v is None else v.tobytes() for d, v in zip(self.data, values, strict=True))
        return hash((self._definition, self.wires, *keys))

    def __repr__(self) -> str:
        return f"{self.name}(wires={self.wires.tolist()})"

    def __deepcopy__(self, memo: dict) -> Self:
        return copy.copy(self)

    def _flatten(self) -> tuple[tuple, tuple[Wires, Definition]]:
        return self.data, (self.wires, self._definition)

    @classmethod
    def _unflatten(cls, data: Sequence[Tensor], metadata: tuple[Wires, Definition]) -> Any:
        wires, definition = metadata
        if qp.capture.enabled():
            return cls._primitive.bind(*data, wires=wires.labels, definition=definition)
        return definition.build(wires, data)

    @classmethod
    def _primitive_bind_call(cls, *args: Any, **kwargs: Any) -> Any:
        with qp.capture.pause():
            template = type.__call__(cls, *args, **kwargs)
        return cls._unflatten(*template._flatten())

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if own := [name for name in _DERIVED if name in vars(cls)]:
            raise TransportError(
                f"{cls.__name__} overrides {own[0]}(), which only some devices would follow. "
                "Override circuit() instead: all else is derived from it."
            )
        decomposition_rules.register(cls)
        if cls._primitive is not None:
            cls._primitive.def_impl(lambda *data, wires, definition: definition.build(wires, data))


class Power(Template):
    """A template applied a number of times, which stays one repetition when it is lowered."""

    symbol = "Power"
    is_inlined = True
    operand: Template
    times: int

    def __init__(self, template: Template, times: int) -> None:
        inner = to_positions(template, template.wires)
        super().__init__({"system": len(inner.wires)}, template.wires, operand=inner, times=times)

    def circuit(self) -> Step:
        return Repeat(self.times, moved(self.operand, self.registers["system"]))


@qp.ops.functions.bind_new_parameters.register
def _bind(template: Template, data: Sequence[Tensor]) -> Template:
    return template._definition.build(template.wires, data)

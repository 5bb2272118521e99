"""What identifies a template."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pennylane.wires import Wires

from qml_transport.autodiff import Tensor
from qml_transport.parameters import Composite

if TYPE_CHECKING:
    from qml_transport.circuits.template import Template


class Definition(Composite):
    """All that a template is, apart from its wire labels and the values of its parameters."""

    parts = ("kind", "sizes", "arguments", "control_values", "inverse", "borrowed")

    def __init__(
        self, kind: type["Template"], sizes: Mapping[str, int], arguments: Mapping[str, Any]
    ) -> None:
        self.kind = kind
        self.sizes = tuple(sizes.items())
        self.arguments = tuple(arguments.items())
        self.control_values: tuple[int, ...] = ()
        self.inverse = False
        self.borrowed = 0
        """The idle wires after the registers, which wide gates may borrow."""

    @property
    def num_wires(self) -> int:
        return len(self.control_values) + sum(size for _, size in self.sizes) + self.borrowed

    def build(self, wires: Iterable[Hashable], data: Sequence[Tensor] | None = None) -> Any:
        """The template on some wires, with other values of its parameters if given."""
        template = self.kind.__new__(self.kind)
        template._define(self, Wires(list(wires)), data)
        return template

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Definition) and self.digest == other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{self.kind.__name__} {self.digest.hex()}>"
